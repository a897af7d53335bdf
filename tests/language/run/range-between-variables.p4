// Not p4c: it has no `for` … `in` for bmv2.
// 02050000 -> 0205040e
// feff0000 -> feff02fd
// 05020000 -> 05020000
#include "harness.p4"

control Test(inout bytes_t h) {
    action walk() {
        for (bit<8> i in h.a .. h.b) { h.c = h.c + 1; h.d = h.d + i; }
    }
    apply { walk(); }
}
BYTES(Test)
