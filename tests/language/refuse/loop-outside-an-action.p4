#include "harness.p4"

control Test(inout bytes_t h) {
    apply {
        for (bit<8> i in 1 .. 3) { h.a += i; } //~ without `@unroll`
    }
}
BYTES(Test)
