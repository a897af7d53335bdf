// Not p4c: it leaves out of its JSON a union that only a sub-parser extracts.
// 01ee -> 0102ee
// 0203ee -> 02ee
#include "harness.p4"

header narrow_t { bit<8> value; }
header wide_t { bit<16> value; }
header_union either_t { narrow_t narrow; wide_t wide; }
struct held_t { either_t either; }
parser Read(packet_in p, out held_t h) {
    state start { transition select(p.lookahead<bit<8>>()) { 1: narrow; default: wide; } }
    state narrow { p.extract(h.either.narrow); transition accept; }
    state wide { p.extract(h.either.wide); transition accept; }
}
control Test(inout held_t h, inout standard_metadata_t s) {
    apply {
        if (h.either.narrow.isValid()) { h.either.wide = { 0x0102 }; }
        else if (h.either.isValid()) { h.either.narrow = { 2 }; }
    }
}
PIPELINE(held_t, Read, Test)
