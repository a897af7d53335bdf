// Not p4c: it needs the same statement to follow each application.
// 00010100 -> 00090101
// 01010100 -> 01010902
#include "harness.p4"

control Lookup(inout bit<8> x) {
    action set(bit<8> to) { x = to; }
    table t { key = { x: exact; } actions = { set; } const entries = { 1: set(9); } }
    apply { t.apply(); }
}
control Test(inout bytes_t h) {
    Lookup() lookup;
    apply {
        if (h.a == 0) { lookup.apply(h.b); h.d = 1; } else { lookup.apply(h.c); h.d = 2; }
    }
}
BYTES(Test)
