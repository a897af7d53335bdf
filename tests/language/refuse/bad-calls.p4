#include "harness.p4"

void set(out bit<8> to, in bit<8> value) { value = 1; } //~ this cannot be written to
bit<8> maybe(in bool yes) { if (yes) { return 1; } } //~ can end without a `return`
control Test(inout bytes_t h) {
    apply {
        set(h.a); //~ needs an argument for `value`
        set(h.a, 1, 2); //~ takes 2 arguments, but is given 3
        set(h.a + 1, 2); //~ this cannot be written to
        set(to = h.a, valu = 2); //~ did you mean `value`?
        break; //~ belong in a loop
        verify(true, error.NoMatch); //~ only in a parser
    }
}
BYTES(Test)
