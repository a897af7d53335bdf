// 01000000 -> 03030001
#include "harness.p4"

bit<8> bump(inout bit<8> x) { x = x + 1; return x; }
control Test(inout bytes_t h) {
    apply {
        h.b = h.a + bump(h.a);
        if (h.c != 0 && bump(h.c) != 0 || bump(h.a) == 3) { h.d = 1; }
    }
}
BYTES(Test)
