#include "harness.p4"

struct twice_t { bit<8> x; bit<8> x; } //~ `x` is declared twice
const bit<8> ONE = 1;
const bit<8> ONE = 1; //~ `ONE` is declared twice
void f(in bit<8> x, in bit<8> x) {} //~ `x` is declared twice
control Test(inout bytes_t h) { apply {} }
BYTES(Test)
