// Not p4c: it leaves a header invalid when it is assigned a list that reads it.
// ff020305 -> 01fdfefb
#include "harness.p4"

control Test(inout bytes_t h) {
    apply { h = { h.a + h.b, h.b - h.d, h.a * h.b, -h.d }; }
}
BYTES(Test)
