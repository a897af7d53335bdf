#include "harness.p4"

extern Gadget { Gadget(); void go(); }
extern void magic();
control Test(inout bytes_t h) {
    Gadget() gadget; //~ the extern `Gadget` is not supported; if p4c accepts this program
    register<one_t>(1) records; //~ a register of `one_t` is not supported
    apply {
        magic(); //~ the extern function `magic` is not supported
        clone(CloneType.E2E, 1); //~ outside egress
        static_assert(1 > 2, "arithmetic"); //~ this assertion fails: arithmetic
    }
}
BYTES(Test)
