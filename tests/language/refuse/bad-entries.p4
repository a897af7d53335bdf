#include "harness.p4"

control Test(inout bytes_t h) {
    action set(bit<8> to) { h.a = to; }
    table t {
        key = { h.a: exact; h.b: lpm; }
        actions = { set; }
        const entries = {
            (1, 2): set(1);
            (1, 2): set(2); //~ the same key as another
            (_, 2): set(1); //~ needs a single value
            (3, 0 &&& 0x0f): set(1); //~ ones, then zeros
            4: set(1); //~ 1 value, for 2 keys
            (5, 5): set(h.c); //~ must be known at compile time
        }
    }
    apply { t.apply(); }
}
BYTES(Test)
