// Not p4c: it leaves a header invalid when it is assigned a list that reads it.
// f0207f80 -> ff007f80
// 01020304 -> 030104ff
#include "harness.p4"

control Test(inout bytes_t h) {
    apply {
        h = { h.a |+| h.b, h.b |-| h.a,
              (bit<8>)((int<8>)h.c |+| 1), (bit<8>)((int<8>)h.d |-| 5) };
    }
}
BYTES(Test)
