// 01000000 -> 01000000
// 02000000 -> 2:02000000
// 02 -> drop
#include "harness.p4"

error { Unwanted }
parser Read(packet_in p, out one_t o) {
    state start { p.extract(o.h); verify(o.h.a == 1, error.Unwanted); transition accept; }
}
control Test(inout one_t o, inout standard_metadata_t s) {
    apply {
        if (s.parser_error == error.Unwanted) { s.egress_spec = 2; }
        if (s.parser_error == error.PacketTooShort) { mark_to_drop(s); }
    }
}
PIPELINE(one_t, Read, Test)
