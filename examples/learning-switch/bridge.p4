// An Ethernet bridge whose controller learns addresses and floods what it does not know.
#include <core.p4>
#include <v1model.p4>

const bit<9> CPU_PORT = 255;

@controller_header("packet_in")
header packet_in_t {
    bit<16> ingress_port;
}

@controller_header("packet_out")
header packet_out_t {
    bit<16> egress_port;
}

header ethernet_t {
    bit<48> destination;
    bit<48> source;
    bit<16> ether_type;
}

struct headers_t {
    packet_in_t  packet_in;
    packet_out_t packet_out;
    ethernet_t   ethernet;
}

struct metadata_t {}

struct station_t {
    bit<48> address;
    bit<9>  port;
}

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta,
             inout standard_metadata_t std) {
    state start {
        transition select(std.ingress_port) {
            CPU_PORT: from_controller;
            default:  ethernet;
        }
    }
    state from_controller {
        packet.extract(hdr.packet_out);
        transition ethernet;
    }
    state ethernet {
        packet.extract(hdr.ethernet);
        transition accept;
    }
}

control Bridge(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    direct_counter(CounterType.packets_and_bytes) forwarded;

    action learn() {
        digest<station_t>(1, { hdr.ethernet.source, std.ingress_port });
    }
    action forward(bit<9> port) {
        std.egress_spec = port;
    }
    action punt() {
        hdr.packet_in = { (bit<16>) std.ingress_port };
        std.egress_spec = CPU_PORT;
    }

    table blocked {
        key = { hdr.ethernet.source: exact; }
        actions = { NoAction; }
    }
    table sources {
        key = { hdr.ethernet.source: exact; }
        actions = { learn; NoAction; }
        default_action = learn;
    }
    table destinations {
        key = { hdr.ethernet.destination: exact; }
        actions = { forward; punt; }
        default_action = punt;
        counters = forwarded;
    }

    apply {
        if (hdr.packet_out.isValid()) {
            std.egress_spec = (bit<9>) hdr.packet_out.egress_port;
            hdr.packet_out.setInvalid();
        } else if (blocked.apply().hit) {
            mark_to_drop(std);
        } else {
            sources.apply();
            destinations.apply();
        }
    }
}

control NoEgress(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    apply {}
}

control NoChecksums(inout headers_t hdr, inout metadata_t meta) {
    apply {}
}

control Emit(packet_out packet, in headers_t hdr) {
    apply {
        packet.emit(hdr);
    }
}

V1Switch(Parse(), NoChecksums(), Bridge(), NoEgress(), NoChecksums(), Emit()) main;
