// A router with a large table, and a register of CELLS cells. VERSION changes what it writes there.
#include <core.p4>
#include <v1model.p4>

header front_t { bit<240> before; bit<32> dst; }
struct parsed_t { front_t front; }
struct unused_t {}

parser Front(packet_in frame, out parsed_t p, inout unused_t u, inout standard_metadata_t std) {
    state start { frame.extract(p.front); transition accept; }
}

control Route(inout parsed_t p, inout unused_t u, inout standard_metadata_t std) {
    register<bit<32>>(CELLS) seen;
    action to(bit<9> port) { std.egress_spec = port; }
    table routes { key = { p.front.dst: lpm; } actions = { to; } size = 131072; }
    apply {
        routes.apply();
        seen.write(0, VERSION);
    }
}

control Late(inout parsed_t p, inout unused_t u, inout standard_metadata_t std) { apply {} }
control Sums(inout parsed_t p, inout unused_t u) { apply {} }
control Back(packet_out frame, in parsed_t p) { apply { frame.emit(p); } }

V1Switch(Front(), Sums(), Route(), Late(), Sums(), Back()) main;
