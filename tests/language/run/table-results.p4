// 01000000 -> 01010100
// 02000000 -> 02020001
// 03000000 -> 03030001
#include "harness.p4"

control Test(inout bytes_t h) {
    action one() {}
    action two() {}
    table which { key = { h.a: exact; } actions = { one; two; } const entries = { 1: one; 2: two; } }
    table known { key = { h.a: exact; } actions = { one; } const entries = { 1: one; } }
    apply {
        switch (which.apply().action_run) {
            one: { h.b = 1; }
            two: { h.b = 2; }
            default: { h.b = 3; }
        }
        bool found = known.apply().hit;
        if (found) { h.c = 1; } else { h.d = 1; }
    }
}
BYTES(Test)
