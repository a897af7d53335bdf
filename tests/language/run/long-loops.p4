// The sum of 1 to a goes into a, and b times b into c and d.
// 0aff0000 -> 37fffe01
// fe030000 -> 81030009
// 00000000 -> 00000000
#include "harness.p4"

control Test(inout bytes_t h) {
    action sum() {
        bit<8> total = 0;
        for (bit<8> i = 1; i <= h.a; i = i + 1) { total = total + i; }
        h.a = total;
    }
    action square() {
        bit<16> product = 0;
        for (bit<8> i = 0; i < h.b; i = i + 1) {
            for (bit<8> j = 0; j < h.b; j = j + 1) { product = product + 1; }
        }
        h.c = product[15:8];
        h.d = product[7:0];
    }
    table squares { actions = { square; } default_action = square(); }
    apply { sum(); squares.apply(); }
}
BYTES(Test)
