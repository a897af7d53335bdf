#include "harness.p4"

header odd_t { bit<8> a bit<8> b; } //~ expected `;`, found the keyword `bit`
contrl Other() { apply {} } //~ did you mean `control`?
control Test(inout bytes_t h) {
    apply {
        h.a = 1 //~ expected `;` after this
        h.b = (1 + ; //~ expected an expression, found `;`
        if (h.a = 1) {} //~ write `==`
        h.c = $; //~ the character `$`
        table t {} //~ declared before `apply`
    }
}
BYTES(Test)
