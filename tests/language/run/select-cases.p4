// 05100000 -> 05100001
// 0c100000 -> 0c100002
// 05200000 -> 05200003
#include "harness.p4"

parser Read(packet_in p, out one_t o) {
    value_set<bit<8>>(4) none_yet;
    state start {
        p.extract(o.h);
        transition select(o.h.a, o.h.b) { (3 .. 11, 0x10 &&& 0xf0): one; (_, 0x10): two; _: set; }
    }
    state one { o.h.d = 1; transition accept; }
    state two { o.h.d = 2; transition accept; }
    state set { o.h.d = 3; transition select(o.h.a) { none_yet: one; default: accept; } }
}
control Test(inout one_t o, inout standard_metadata_t s) { apply {} }
PIPELINE(one_t, Read, Test)
