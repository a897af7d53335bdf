#include "harness.p4"

control Test(inout bytes_t h) {
    bit<8> count;
    bytes_tt other; //~ did you mean `bytes_t`?
    action early() { late = 1; } //~ cannot find the name `late`
    bit<8> late;
    apply {
        cont = 1; //~ did you mean `count`?
        h.e = 1; //~ `bytes_t` has no field `e`
        h.setvalid(); //~ did you mean `setValid`?
        other.a = 1;
    }
}
BYTES(Test)
