// 01090000 -> 01090900
// 09010000 -> 09010901
#include "harness.p4"

bit<8> larger(in bit<8> x, in bit<8> y, inout bit<8> swaps) {
    if (x < y) { return y; }
    swaps = swaps + 1;
    return x;
}
control Test(inout bytes_t h) {
    action pick() { h.c = larger(h.a, h.b, h.d); }
    table t { actions = { pick; } default_action = pick; }
    apply { t.apply(); }
}
BYTES(Test)
