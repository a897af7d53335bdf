// A firewall, a DSCP marker and a router. Each is compiled in if its name is defined, so this is
// three small programs, and also the three written as one.
#include <v1model.p4>

header ethernet_t { bit<48> dst; bit<48> src; bit<16> ether_type; }
header ipv4_t {
    bit<4> version; bit<4> ihl; bit<6> dscp; bit<2> ecn; bit<16> length;
    bit<16> id; bit<3> flags; bit<13> offset;
    bit<8> ttl; bit<8> protocol; bit<16> checksum;
    bit<32> src; bit<32> dst;
}
header udp_t { bit<16> src; bit<16> dst; bit<16> length; bit<16> checksum; }

struct headers_t { ethernet_t ethernet; ipv4_t ipv4; udp_t udp; }
struct metadata_t {}

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta,
             inout standard_metadata_t standard) {
    state start {
        packet.extract(hdr.ethernet);
        transition select(hdr.ethernet.ether_type) { 0x0800: ipv4; default: accept; }
    }
    state ipv4 {
        packet.extract(hdr.ipv4);
#ifdef FIREWALL
        transition select(hdr.ipv4.protocol) { 17: udp; default: accept; }
    }
    state udp {
        packet.extract(hdr.udp);
#endif
        transition accept;
    }
}

control Verify(inout headers_t hdr, inout metadata_t meta) { apply {} }

control Process(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard) {
    action drop() { mark_to_drop(standard); }
#ifdef FIREWALL
    table rules {
        key = { hdr.ipv4.src: ternary; hdr.udp.dst: ternary; }
        actions = { drop; NoAction; }
    }
#endif
#ifdef MARKER
    action mark(bit<6> dscp) { hdr.ipv4.dscp = dscp; }
    table classes {
        key = { hdr.ipv4.protocol: exact; }
        actions = { mark; NoAction; }
    }
#endif
#ifdef ROUTER
    action forward(bit<48> mac, bit<9> port) {
        hdr.ethernet.src = hdr.ethernet.dst;
        hdr.ethernet.dst = mac;
        hdr.ipv4.ttl = hdr.ipv4.ttl - 1;
        standard.egress_spec = port;
    }
    table routes {
        key = { hdr.ipv4.dst: lpm; }
        actions = { forward; drop; }
        default_action = drop();
    }
#endif
    apply {
        if (hdr.ipv4.isValid()) {
#ifdef FIREWALL
            switch (rules.apply().action_run) { drop: { exit; } }
#endif
#ifdef MARKER
            classes.apply();
#endif
#ifdef ROUTER
            routes.apply();
#endif
        }
    }
}

control Leave(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard) {
    apply {}
}

control Update(inout headers_t hdr, inout metadata_t meta) {
    apply {
#if defined(MARKER) || defined(ROUTER)
        update_checksum(hdr.ipv4.isValid(),
            { hdr.ipv4.version, hdr.ipv4.ihl, hdr.ipv4.dscp, hdr.ipv4.ecn, hdr.ipv4.length,
              hdr.ipv4.id, hdr.ipv4.flags, hdr.ipv4.offset, hdr.ipv4.ttl, hdr.ipv4.protocol,
              hdr.ipv4.src, hdr.ipv4.dst },
            hdr.ipv4.checksum, HashAlgorithm.csum16);
#endif
    }
}

control Deparse(packet_out packet, in headers_t hdr) { apply { packet.emit(hdr); } }

V1Switch(Parse(), Verify(), Process(), Leave(), Update(), Deparse()) main;
