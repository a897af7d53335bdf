// f0010000 -> fc01ff00
// 10ff0000 -> 04000001
#include "harness.p4"

control Test(inout bytes_t h) {
    apply {
        int<8> a = (int<8>)h.a;
        int<16> wide = (int<16>)a;
        h = { (bit<8>)(a >> 2), a < (int<8>)h.b ? 8w1 : 0, wide[15:8], (bit<8>)(bit<1>)(a > 0) };
    }
}
BYTES(Test)
