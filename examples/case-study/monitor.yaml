# A heavy-hitter monitor. It counts each pair of hosts in a count-min sketch, and marks the
# packets of those past a threshold as low priority.
apiVersion: p4weave.dev/v1alpha1
kind: P4Program
metadata: {name: monitor}
spec:
  source:
    inline: |
      #include <core.p4>
      #include <v1model.p4>

      #define CELLS 256
      const bit<6> LOW_PRIORITY = 8;

      header ethernet_t { bit<96> addresses; bit<16> type; }
      header ipv4_t {
          bit<8> version_ihl; bit<6> dscp; bit<2> ecn; bit<64> length_to_protocol;
          bit<16> checksum; bit<32> src; bit<32> dst;
      }
      struct headers_t { ethernet_t ethernet; ipv4_t ipv4; }
      struct meta_t { bit<32> threshold; }

      parser Parse(packet_in packet, out headers_t hdr, inout meta_t meta,
                   inout standard_metadata_t std) {
          state start {
              packet.extract(hdr.ethernet);
              transition select(hdr.ethernet.type) { 0x0800: ipv4; default: accept; }
          }
          state ipv4 { packet.extract(hdr.ipv4); transition accept; }
      }

      // One row of the sketch: counts the packet, and lowers the estimate to its own count.
      control Row(in ipv4_t ipv4, inout bit<32> estimate)(HashAlgorithm algorithm) {
          register<bit<32>>(CELLS) counts;
          apply {
              bit<32> cell;
              bit<32> count;
              hash(cell, algorithm, 32w0, {ipv4.src, ipv4.dst}, (bit<32>) CELLS);
              counts.read(count, cell);
              count = count |+| 1;
              counts.write(cell, count);
              if (count < estimate) { estimate = count; }
          }
      }

      control Monitor(inout headers_t hdr, inout meta_t meta, inout standard_metadata_t std) {
          Row(HashAlgorithm.crc16) first;
          Row(HashAlgorithm.crc32) second;
          counter(1, CounterType.packets) marked;

          action limit(bit<32> packets) { meta.threshold = packets; }
          table thresholds {
              key = { hdr.ipv4.src: lpm; }
              actions = { limit; }
              default_action = limit(1000);
              size = 256;
          }

          apply {
              if (!hdr.ipv4.isValid()) { return; }
              bit<32> estimate = 0xffffffff;
              first.apply(hdr.ipv4, estimate);
              second.apply(hdr.ipv4, estimate);
              thresholds.apply();
              if (estimate > meta.threshold) {
                  // The checksum is adjusted, not recomputed, so options need no parsing.
                  hash(hdr.ipv4.checksum, HashAlgorithm.csum16, 16w0,
                       {~hdr.ipv4.checksum, ~((bit<16>) hdr.ipv4.dscp << 2),
                        (bit<16>) LOW_PRIORITY << 2}, 32w65536);
                  hdr.ipv4.dscp = LOW_PRIORITY;
                  marked.count(0);
              }
          }
      }

      control Onward(inout headers_t hdr, inout meta_t meta, inout standard_metadata_t std) {
          apply {}
      }
      control NoChecksum(inout headers_t hdr, inout meta_t meta) { apply {} }
      control Deparse(packet_out packet, in headers_t hdr) { apply { packet.emit(hdr); } }

      V1Switch(Parse(), NoChecksum(), Monitor(), Onward(), NoChecksum(), Deparse()) main;
  entries:
  - {table: thresholds, match: {hdr.ipv4.src: 10.0.1.0/24}, action: limit, params: {packets: 200}}
  - {table: thresholds, match: {hdr.ipv4.src: 10.0.9.0/24}, action: limit, params: {packets: 1}}
  tests:
  - name: a host's first packet passes unchanged
    send: &probe
      port: 1
      layers: &plain [{ethernet: {}}, {ipv4: {src: 10.0.9.1, dst: 10.0.2.1}}, {udp: {dstPort: 9}}]
    expect: [{layers: *plain}]
  - name: a packet past the threshold is marked
    send: *probe
    expect:
    - layers: [{ethernet: {}}, {ipv4: {src: 10.0.9.1, dst: 10.0.2.1, dscp: 8}}, {udp: {dstPort: 9}}]
