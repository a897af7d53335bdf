// 12050300 -> 12050301
// 12090300 -> 12090302
// 22050400 -> 22050409
#include "harness.p4"

control Test(inout bytes_t h) {
    action set(bit<8> to) { h.d = to; }
    table t {
        key = { h.a: ternary; h.b: range; h.c: optional; h.isValid(): exact; }
        actions = { set; }
        default_action = set(9);
        const entries = {
            (0x10 &&& 0xf0, 4 .. 6, 3, true): set(1);
            (_, _, 3, true): set(2);
        }
    }
    apply { t.apply(); }
}
BYTES(Test)
