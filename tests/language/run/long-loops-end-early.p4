// b counts the odd numbers before the loop is left at 9: by break, or by return, which skips c.
// 01000000 -> 01040101
// 02000000 -> 02040001
// 00000000 -> 00f40101
#include "harness.p4"

control Test(inout bytes_t h) {
    action count() {
        for (bit<16> i = 0; i < 1000; i = i + 1) {
            if (i == 9 && h.a == 1) { break; }
            if (i == 9 && h.a == 2) { return; }
            if (i[0:0] == 0) { continue; }
            h.b = h.b + 1;
        }
        h.c = 1;
    }
    apply { count(); h.d = 1; }
}
BYTES(Test)
