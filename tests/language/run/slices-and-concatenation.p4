// 12345678 -> 1423867f
#include "harness.p4"

control Test(inout bytes_t h) {
    apply {
        bit<16> both = h.a ++ h.b;
        h.a[3:0] = h.b[3:0];
        h.b = both[11:4];
        h.c[7:2][5:2] = h.d[0+:4];
        h.d[3:0] = 0xf;
    }
}
BYTES(Test)
