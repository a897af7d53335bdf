// 01020304 -> 00070000
#include "harness.p4"

control Test(inout bytes_t h) {
    apply { h = { b = 7, ... }; }
}
BYTES(Test)
