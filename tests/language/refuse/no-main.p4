#include <v1model.p4>
header lonely_t {} //~ the program has no `main`
