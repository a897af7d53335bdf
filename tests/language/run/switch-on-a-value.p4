// 02000000 -> 030a0000
// 03000000 -> 030b0000
// 04000000 -> 040c0000
#include "harness.p4"

control Test(inout bytes_t h) {
    apply {
        switch (h.a) {
            1:
            2: { h.a = 3; h.b = 10; }
            3: { h.b = 11; }
            default: { h.b = 12; }
        }
    }
}
BYTES(Test)
