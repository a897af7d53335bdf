// 00000000 -> 0aff0f21
#include "harness.p4"

const int BASE = 1 << 5;
const bit<8> NEXT = BASE + 1;
control Test(inout bytes_t h) {
    apply { h = { 0b1_010, (bit<8>)(-8s1), 0o17, NEXT }; }
}
BYTES(Test)
