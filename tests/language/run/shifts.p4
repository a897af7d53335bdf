// Not p4c: it leaves a header invalid when it is assigned a list that reads it.
// 81010900 -> 02400000
#include "harness.p4"

control Test(inout bytes_t h) {
    apply { h = { h.a << h.b, h.a >> h.b, h.a << h.c, h.a >> 200 }; }
}
BYTES(Test)
