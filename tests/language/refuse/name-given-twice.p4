#include "harness.p4"

control Test(inout bytes_t h) {
    table first { actions = { NoAction; } }
    @name("first") table second { actions = { NoAction; } } //~ two objects have the control-plane name
    apply { first.apply(); second.apply(); }
}
BYTES(Test)
