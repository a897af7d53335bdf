// 05000000 -> 05040300
#include "harness.p4"

bit<8> less(in bit<8> from, in bit<8> by = 1) { return from - by; }
control Test(inout bytes_t h) {
    apply { h.b = less(h.a); h.c = less(by = 2, from = h.a); }
}
BYTES(Test)
