// 01000000aabbcc -> 01bb0000bbcc
// 00000000aabbcc -> 00aa0100aabbcc
#include "harness.p4"

header peek_t { bit<8> first; bit<8> second; }
parser Read(packet_in p, out one_t o) {
    state start {
        p.extract(o.h);
        peek_t peek = p.lookahead<peek_t>();
        if (o.h.a == 1) { p.advance(8); o.h.b = peek.second; } else { o.h.b = peek.first; o.h.c = 1; }
        transition accept;
    }
}
control Test(inout one_t o, inout standard_metadata_t s) { apply {} }
PIPELINE(one_t, Read, Test)
