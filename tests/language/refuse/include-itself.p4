#include "include-itself.p4" //~ nested too deeply
