#include <v1model.p4>

header h_t { bit<32> dst; bit<16> port; bit<8> kind; bit<8> mark; }
struct H { h_t h; }
struct M {}

parser P(packet_in p, out H h, inout M m, inout standard_metadata_t s) {
    state start { p.extract(h.h); transition accept; }
}
control Twin(inout H h) {
    table twin { key = { h.h.dst: exact; } actions = { NoAction; } }
    apply { twin.apply(); }
}
control I(inout H h, inout M m, inout standard_metadata_t s) {
    Twin() a;
    Twin() b;
    meter(4, MeterType.packets) rate;
    action to(bit<9> port) { s.egress_spec = port; }
    table routes { key = { h.h.dst: lpm; } actions = { to; } }
    table acl { key = { h.h.dst: ternary; h.h.port: range; h.h.kind: optional; } actions = { to; } }
    table fixed { key = { h.h.kind: exact; } actions = { to; } const entries = { 1: to(1); } }
    table seeded { key = { h.h.kind: exact; } actions = { to; } entries = { 1: to(1); 2: to(2); } }
    table spread {
        key = { h.h.kind: exact; h.h.port: selector; }
        actions = { to; }
        implementation = action_selector(HashAlgorithm.crc16, 16, 8);
    }
    apply {
        a.apply(h); b.apply(h);
        routes.apply(); acl.apply(); fixed.apply(); seeded.apply(); spread.apply();
        rate.execute_meter(0, h.h.mark);
    }
}
control E(inout H h, inout M m, inout standard_metadata_t s) { apply {} }
control C(inout H h, inout M m) { apply {} }
control D(packet_out p, in H h) { apply { p.emit(h); } }
V1Switch(P(), C(), I(), E(), C(), D()) main;
