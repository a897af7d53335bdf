// Not p4c: it leaves a header invalid when it is assigned a list that reads it.
// 06030000 -> 010c0007
#include "harness.p4"

control Test(inout bytes_t h) {
    apply { h = { h.a & 2 == 2 ? 8w1 : 0, h.a + h.b * 2, h.c, h.a | h.b ^ h.a & 2 }; }
}
BYTES(Test)
