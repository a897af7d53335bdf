#include "harness.p4"

control Unused(inout bytes_t h) { apply { h.a = true; } } //~ found `bool`
control Test(inout bytes_t h) {
    action never() { h.x = 1; } //~ no field `x`
    table idle { actions = { missing; } } //~ cannot find the action `missing`
    apply {
        if (false) { h.y = 1; } //~ no field `y`
        exit;
        h.z = 1; //~ no field `z`
    }
}
BYTES(Test)
