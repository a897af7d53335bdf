// Not p4c: it does not copy out after an `exit` in an action.
// 01000000 -> 01070000
// 00000000 -> 00080100
#include "harness.p4"

control Test(inout bytes_t h) {
    action stop(inout bit<8> x) {
        x = 7;
        if (h.a == 1) { exit; }
        x = h.b + 8;
    }
    apply { stop(h.b); h.c = 1; }
}
BYTES(Test)
