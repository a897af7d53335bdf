// Not p4c: it runs the body of a loop in an `apply` block once.
// b5030000 -> b5030509
// 00ff0000 -> 00ff0031
#include "harness.p4"

control Test(inout bytes_t h) {
    apply {
        @unroll for (bit<8> i = 0; i < 8; i += 1) {
            if ((h.a >> i) & 1 == 0) { continue; }
            h.c += 1;
        }
        @unroll for (bit<8> i in 1 .. 9) {
            if (i > h.b) { break; }
            h.d += i;
        }
        @unroll for (bit<8> x in { 8w1, 8w2 }) { h.d += h.b == 3 ? x : 2; }
    }
}
BYTES(Test)
