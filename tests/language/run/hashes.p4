// 31320000 -> 31320307
#include "harness.p4"

control Test(inout bytes_t h) {
    apply {
        hash(h.c, HashAlgorithm.identity, 8w1, { h.a, h.b }, 8w16);
        random(h.d, 8w7, 8w7);
    }
}
BYTES(Test)
