#include "harness.p4"

header ragged_t { bit<3> bits; }
parser Read(packet_in p, out one_t o) {
    ragged_t ragged;
    state start {
        p.extract(o.h.a); //~ expected a header
        p.extract(o.h, 8); //~ has no `varbit` field
        p.extract(ragged); //~ add 5 bits of padding
        exit; //~ only a control or an action can `exit`
        transition select(o.h.a) {
            o.h.b: accept; //~ `compiled:`
            default: acept; //~ did you mean `accept`?
        }
    }
}
control Test(inout one_t o, inout standard_metadata_t s) { apply {} }
PIPELINE(one_t, Read, Test)
