// 05000000 -> 05050000
// ff000000 -> ff000101
#include "harness.p4"

control Test(inout bytes_t h) {
    action count() {
        for (bit<16> i = 0; i < 1024; i = i + 1) {
            if (h.b == h.a && h.a != 255) { exit; }
            h.b = h.b + 1;
        }
        h.c = 1;
    }
    apply { count(); h.d = 1; }
}
BYTES(Test)
