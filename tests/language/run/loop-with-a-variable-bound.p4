// 05000000 -> 050a0000
#include "harness.p4"

control Test(inout bytes_t h) {
    action sum() {
        for (bit<4> i = 0; i < h.a[3:0]; i = i + 1) { h.b = h.b + (bit<8>)i; }
    }
    apply { sum(); }
}
BYTES(Test)
