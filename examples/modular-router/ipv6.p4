// Finds the next hop of an IPv6 packet.
#include "types.p4"

header ipv6_t {
    bit<32> version_class_label; bit<16> length; bit<8> next_header; bit<8> hop_limit;
    bit<128> src; bit<128> dst;
}
struct headers_t { ethernet_t ethernet; ipv6_t ipv6; }

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta,
             inout standard_metadata_t standard) {
    state start {
        packet.extract(hdr.ethernet);
        transition select(hdr.ethernet.ether_type) { 0x86dd: ipv6; default: accept; }
    }
    state ipv6 { packet.extract(hdr.ipv6); transition accept; }
}

control Process(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard) {
    action via(bit<16> nexthop) {
        meta.nexthop = nexthop;
        hdr.ipv6.hop_limit = hdr.ipv6.hop_limit - 1;
    }
    table routes {
        key = { hdr.ipv6.dst: lpm; }
        actions = { via; }
    }
    apply {
        if (hdr.ipv6.isValid() && hdr.ipv6.hop_limit > 1) { routes.apply(); }
    }
}

#include "module.p4"
