# In-band telemetry. Each switch that runs it puts a record in front of the packet's IPv4 options:
# which switch it is, and by which ports the packet came and went.
apiVersion: p4weave.dev/v1alpha1
kind: P4Program
metadata: {name: telemetry}
spec:
  source:
    inline: |
      #include <core.p4>
      #include <v1model.p4>

      const bit<8> EXPERIMENTAL_OPTION = 94;

      header ethernet_t { bit<48> dst; bit<48> src; bit<16> type; }
      header ipv4_t {
          bit<4> version; bit<4> ihl; bit<8> tos; bit<16> length; bit<48> id_to_protocol;
          bit<16> checksum; bit<64> addresses;
      }
      header record_t {
          bit<8> option; bit<8> length; bit<16> switch_id; bit<16> entered; bit<16> left;
      }
      struct headers { ethernet_t ethernet; ipv4_t ipv4; record_t record; }
      struct metadata {}

      parser Frames(packet_in in_packet, out headers h, inout metadata m,
                    inout standard_metadata_t sm) {
          state start {
              in_packet.extract(h.ethernet);
              transition select(h.ethernet.type) { 0x0800: ip; default: accept; }
          }
          state ip { in_packet.extract(h.ipv4); transition accept; }
      }

      control Pass(inout headers h, inout metadata m, inout standard_metadata_t sm) { apply {} }

      control Telemetry(inout headers h, inout metadata m, inout standard_metadata_t sm) {
          action record(bit<16> switch_id) {
              h.record = {EXPERIMENTAL_OPTION, 8, switch_id,
                          (bit<16>) sm.ingress_port, (bit<16>) sm.egress_port};
              h.ipv4.ihl = h.ipv4.ihl + 2;
              h.ipv4.length = h.ipv4.length + 8;
              // 0x0208 is what the two lengths have added to the header's sum.
              hash(h.ipv4.checksum, HashAlgorithm.csum16, 16w0,
                   {~h.ipv4.checksum, 16w0x0208, h.record.option, h.record.length,
                    h.record.switch_id, h.record.entered, h.record.left}, 32w65536);
          }
          table identity {
              actions = { record; }
              default_action = record(0);
          }
          apply {
              if (h.ipv4.isValid() && h.ipv4.ihl >= 5 && h.ipv4.ihl <= 13) { identity.apply(); }
          }
      }

      control Unchecked(inout headers h, inout metadata m) { apply {} }
      control Emit(packet_out out_packet, in headers h) { apply { out_packet.emit(h); } }

      V1Switch(Frames(), Unchecked(), Pass(), Telemetry(), Unchecked(), Emit()) main;
  entries:
  - {table: identity, switches: [s1], default: true, action: record, params: {switch_id: 1}}
  - {table: identity, switches: [s2], default: true, action: record, params: {switch_id: 2}}
  - {table: identity, switches: [s3], default: true, action: record, params: {switch_id: 3}}
  tests:
  - name: a record is added, and the checksum stays right
    send:
      port: 7
      layers: [{ethernet: {}}, {ipv4: {src: 10.0.1.1, dst: 10.0.2.1, protocol: 253}}]
    expect:
    - layers:
      - ethernet: {etherType: 0x0800}
      - hex: 4700 001c 0000 0000 40fd 02d5 0a000101 0a000201
      - hex: 5e08 0000 0007 0000
