// 00000000 -> 20040000
#include "harness.p4"

control Test(inout bytes_t h) {
    apply { h.a = h.minSizeInBits(); h.b = bytes_t.maxSizeInBytes(); }
}
BYTES(Test)
