// 12000000 -> 12000002
// 19000000 -> 19000001
#include "harness.p4"

control Test(inout bytes_t h) {
    action set(inout bit<8> place, bit<8> to) { place = to; }
    table t {
        key = { h.a + h.b: lpm @name("sum"); }
        actions = { set(h.d); }
        const entries = { 0x10 &&& 0xf0: set(h.d, 1); 0x10 &&& 0xfc: set(h.d, 2); }
    }
    apply { t.apply(); }
}
BYTES(Test)
