#include "harness.p4"

control Test(inout bytes_t h) {
    table t { actions = { NoAction; } }
    apply {
        t.apply();
        t.apply(); //~ each table at most once
    }
}
BYTES(Test)
