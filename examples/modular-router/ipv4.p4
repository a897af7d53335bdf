// Finds the next hop of an IPv4 packet. It knows nothing of ports or MAC addresses.
#include "types.p4"

header ipv4_t {
    bit<8> version_ihl; bit<8> tos; bit<16> length; bit<16> id; bit<16> fragment;
    bit<8> ttl; bit<8> protocol; bit<16> checksum; bit<32> src; bit<32> dst;
}
struct headers_t { ethernet_t ethernet; ipv4_t ipv4; }

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta,
             inout standard_metadata_t standard) {
    state start {
        packet.extract(hdr.ethernet);
        transition select(hdr.ethernet.ether_type) { 0x0800: ipv4; default: accept; }
    }
    state ipv4 { packet.extract(hdr.ipv4); transition accept; }
}

control Process(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard) {
    action via(bit<16> nexthop) {
        meta.nexthop = nexthop;
        hdr.ipv4.ttl = hdr.ipv4.ttl - 1;
    }
    table routes {
        key = { hdr.ipv4.dst: lpm; }
        actions = { via; }
    }
    apply {
        if (hdr.ipv4.isValid() && hdr.ipv4.ttl > 1) { routes.apply(); }
    }
}

#define CHECKSUM update_checksum(hdr.ipv4.isValid(), \
    { hdr.ipv4.version_ihl, hdr.ipv4.tos, hdr.ipv4.length, hdr.ipv4.id, hdr.ipv4.fragment, \
      hdr.ipv4.ttl, hdr.ipv4.protocol, hdr.ipv4.src, hdr.ipv4.dst }, \
    hdr.ipv4.checksum, HashAlgorithm.csum16)
#include "module.p4"
