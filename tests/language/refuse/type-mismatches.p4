#include "harness.p4"

control Test(inout bytes_t h) {
    apply {
        bit<16> wide = h.a; //~ expected `bit<16>`, found `bit<8>`; cast it
        if (h.a) {} //~ compare it
        h.a = h.a + wide; //~ `+` needs one type
        h.b = (bit<8>)(int<16>)h.a; //~ in two casts
        h.c = h.a[8:1]; //~ has no bit 8
        h.c = h.a[0:7]; //~ runs backwards
        h.d = h.a / 0; //~ division by zero
        h.d = 1 << h.a; //~ needs a width
        h = { 1, 2 }; //~ has 4 fields, but is given 2
        h.d = 0xZZ; //~ is not a number
    }
}
BYTES(Test)
