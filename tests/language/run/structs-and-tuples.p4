// 01020000 -> 02010109
#include "harness.p4"

struct pair_t { bit<8> x; bit<8> y; }
control Test(inout bytes_t h) {
    apply {
        pair_t pair = { y = h.b, x = h.a };
        pair = { pair.y, pair.x };
        tuple<bit<8>, bool> both = { 9, pair == { 2, 1 } };
        h = { pair.x, pair.y, (bit<8>)(bit<1>)both[1], both[0] };
    }
}
BYTES(Test)
