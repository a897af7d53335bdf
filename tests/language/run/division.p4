// Not p4c: it divides only by powers of two.
// 64070000 -> 0e021900
#include "harness.p4"

control Test(inout bytes_t h) {
    apply { h = { h.a / h.b, h.a % 7, h.a / 4, h.a / h.d }; }
}
BYTES(Test)
