// Not p4c: `compiled:` refuses the extract at a computed index that it writes.
// An extract at a computed index past the end of a stack is a parser error.
// 000100 -> 000100
// 00000007 -> 2:00000007
#include "harness.p4"

header label_t { bit<8> last; }
struct headers_t { label_t[2] labels; }

parser P(packet_in p, out headers_t h) {
    bit<32> index = 0;
    state start { transition label; }
    state label {
        p.extract(h.labels[index]);
        index = index + 1;
        transition select(h.labels[index - 1].last) { 1: accept; default: label; }
    }
}

control C(inout headers_t h, inout standard_metadata_t s) {
    apply { if (s.parser_error == error.StackOutOfBounds) { s.egress_spec = 2; } }
}

PIPELINE(headers_t, P, C)
