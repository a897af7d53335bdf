// 010280ff -> 030840ff
#include "harness.p4"

control Test(inout bytes_t h) {
    apply { h.a += h.b; h.b <<= 2; h.c >>= 1; h.d |+|= 9; }
}
BYTES(Test)
