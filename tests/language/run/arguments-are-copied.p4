// 01050000 -> 07050501
#include "harness.p4"

void twice(out bit<8> first, out bit<8> second) { second = 7; first = 6; }
control Test(inout bytes_t h) {
    action look(inout bit<8> x) { x = 9; h.c = h.b; x = h.c; }
    action keep(in bit<8> x) { h.a = 0; h.d = x; }
    apply { keep(h.a); twice(h.a, h.a); look(h.b); }
}
BYTES(Test)
