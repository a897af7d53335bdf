// Sends a frame to a next hop, whichever module found it.
#include "types.p4"

struct headers_t { ethernet_t ethernet; }

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta,
             inout standard_metadata_t standard) {
    state start { packet.extract(hdr.ethernet); transition accept; }
}

control Process(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard) {
    action drop() { mark_to_drop(standard); }
    action rewrite(bit<48> src, bit<48> dst, bit<9> port) {
        hdr.ethernet.src = src;
        hdr.ethernet.dst = dst;
        standard.egress_spec = port;
    }
    table neighbours {
        key = { meta.nexthop: exact; }
        actions = { rewrite; drop; }
        default_action = drop();
    }
    apply { neighbours.apply(); }
}

#include "module.p4"
