#include "harness.p4"

header nested_t { bytes_t inner; } //~ a header cannot have a field of type `bytes_t`
header loose_t { varbit<8> x; varbit<8> y; } //~ only one `varbit`
enum bit<2> Small { Big = 4 } //~ 4 does not fit in `bit<2>`
bit<8> global; //~ a variable cannot be global
control Test(inout bytes_t h) {
    register<bit<8>, bit<8>>(1) cells; //~ V1MODEL_VERSION
    apply { const bit<8> NOW = h.a; } //~ must be known at compile time
}
BYTES(Test)
