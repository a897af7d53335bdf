#include "harness.p4"

control Test(inout bytes_t h) {
    @id(7) table first { actions = { NoAction; } }
    @id(7) table second { actions = { NoAction; } } //~ `@id(7)` is given twice
    apply { first.apply(); second.apply(); }
}
BYTES(Test)
