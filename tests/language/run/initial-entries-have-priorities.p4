// Not p4c: its bmv2 back end goes by the order of entries alone.
// 11000000 -> 11000002
#include "harness.p4"

control Test(inout bytes_t h) {
    action set(bit<8> to) { h.d = to; }
    table t {
        key = { h.a: ternary; }
        actions = { set; }
        entries = { priority = 5: 0x10 &&& 0xf0: set(1); priority = 9: 0x01 &&& 0x0f: set(2); }
    }
    apply { t.apply(); }
}
BYTES(Test)
