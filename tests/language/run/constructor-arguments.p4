// 01010000 -> 030b0000
#include "harness.p4"

control Step(inout bit<8> x);
control Add(inout bit<8> x)(bit<8> amount) { apply { x = x + amount; } }
control Twice(inout bit<8> x)(Step step) { apply { step.apply(x); step.apply(x); } }
control Test(inout bytes_t h) {
    Add(2) two;
    Twice(Add(5)) ten;
    apply { two.apply(h.a); ten.apply(h.b); }
}
BYTES(Test)
