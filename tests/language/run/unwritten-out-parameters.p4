// 01020304 -> 01000304
// 00020304 -> 00070300
#include "harness.p4"

bit<8> forget(out bit<8> x) { return 7; }

control Test(inout bytes_t h) {
    action skip(out bit<8> x) {}
    apply {
        if (h.a == 1) { skip(h.b); } else { h.b = forget(h.d); }
    }
}
BYTES(Test)
