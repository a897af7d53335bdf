#include "harness.p4"

control Test(inout bytes_t h) {
    apply {
        @unroll for (bit<8> i = 0; i <= h.a; i += 1) {} //~ cannot be unrolled
    }
}
BYTES(Test)
