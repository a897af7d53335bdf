#include <v1modle.p4> //~ did you mean `v1model.p4`?
