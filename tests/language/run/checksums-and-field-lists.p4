// 0102fefd -> 0402fbfd
// 0102ffff -> drop
#include <v1model.p4>

header summed_t { bit<8> a; bit<8> b; bit<16> sum; }
struct headers_t { summed_t h; }
struct metadata_t { @field_list(1) bit<8> kept; bit<8> lost; }
parser Parse(packet_in p, out headers_t h, inout metadata_t m, inout standard_metadata_t s) {
    state start { p.extract(h.h); transition accept; }
}
control Verify(inout headers_t h, inout metadata_t m) {
    apply { verify_checksum(h.h.isValid(), { h.h.a, h.h.b }, h.h.sum, HashAlgorithm.csum16); }
}
control Enter(inout headers_t h, inout metadata_t m, inout standard_metadata_t s) {
    apply {
        s.egress_spec = 1;
        if (s.checksum_error == 1) {
            mark_to_drop(s);
        } else if (s.instance_type == 0) {
            m = { 3, 5 };
            resubmit_preserving_field_list(1);
        } else {
            h.h.a = h.h.a + m.kept + m.lost;
        }
    }
}
control Leave(inout headers_t h, inout metadata_t m, inout standard_metadata_t s) { apply {} }
control Update(inout headers_t h, inout metadata_t m) {
    apply { update_checksum(h.h.isValid(), { h.h.a, h.h.b }, h.h.sum, HashAlgorithm.csum16); }
}
control Deparse(packet_out p, in headers_t h) { apply { p.emit(h); } }
V1Switch(Parse(), Verify(), Enter(), Leave(), Update(), Deparse()) main;
