// Drops the packets of listed senders. The route sends it only IPv4, and says where the rest go.
#include <v1model.p4>

header front_t { bit<208> before; bit<32> sender; }
struct H { front_t front; }
struct M {}

parser P(packet_in p, out H h, inout M m, inout standard_metadata_t s) {
    state start { p.extract(h.front); transition accept; }
}
control Filter(inout H h, inout M m, inout standard_metadata_t s) {
    action block() { mark_to_drop(s); }
    table senders { key = { h.front.sender: lpm; } actions = { block; } size = 1000; }
    apply { senders.apply(); }
}
control E(inout H h, inout M m, inout standard_metadata_t s) { apply {} }
control C(inout H h, inout M m) { apply {} }
control D(packet_out p, in H h) { apply { p.emit(h); } }
V1Switch(P(), C(), Filter(), E(), C(), D()) main;
