// Signs each packet with SIGN, and sends it where its entries say. With COUNTS it numbers them too.
#include <core.p4>
#include <v1model.p4>

header probe_t { bit<48> key; bit<48> source; bit<16> type; bit<32> id; bit<32> number; bit<128> trail; }
struct probes_t { probe_t probe; }
struct empty_t {}

parser Take(packet_in packet, out probes_t h, inout empty_t e, inout standard_metadata_t s) {
    state start { packet.extract(h.probe); transition accept; }
}

control Sign(inout probes_t h, inout empty_t e, inout standard_metadata_t s) {
    counter(1, CounterType.packets) signed;
#ifdef COUNTS
    register<bit<32>>(1) last;
#endif
    action send(bit<9> port) { s.egress_spec = port; }
    table next {
        key = { h.probe.key: exact; }
        actions = { send; }
        default_action = send(9);
        size = 4;
    }
    apply {
        h.probe.trail = h.probe.trail << 8 | SIGN;
        signed.count(0);
        next.apply();
#ifdef COUNTS
        last.read(h.probe.number, 0);
        h.probe.number = h.probe.number + 1;
        last.write(0, h.probe.number);
#endif
#ifdef DROPS
        mark_to_drop(s);
#endif
    }
}

control Rest(inout probes_t h, inout empty_t e, inout standard_metadata_t s) { apply {} }
control Skip(inout probes_t h, inout empty_t e) { apply {} }
control Give(packet_out packet, in probes_t h) { apply { packet.emit(h); } }

V1Switch(Take(), Skip(), Sign(), Rest(), Skip(), Give()) main;
