# A Paxos coordinator. It turns each client's request into a proposal with the next instance number.
# The number lives in a register, which p4weave carries across every change of pipeline.
apiVersion: p4weave.dev/v1alpha1
kind: P4Program
metadata: {name: coordinator}
spec:
  source:
    inline: |
      #include <core.p4>
      #include <v1model.p4>

      const bit<16> PAXOS_PORT = 0x8888;
      enum bit<16> Kind { Request = 0, Proposal = 2 }

      header Ethernet { bit<96> addresses; bit<16> type; }
      header Ipv4 {
          bit<4> version; bit<4> ihl; bit<43> tos_to_flags; bit<13> offset; bit<8> ttl;
          bit<8> protocol; bit<80> checksum_and_addresses;
      }
      header Options { varbit<320> bytes; }
      header Udp { bit<16> src; bit<16> dst; bit<16> length; bit<16> checksum; }
      header Paxos { Kind kind; bit<32> instance; bit<16> round; }
      struct Packet { Ethernet ethernet; Ipv4 ipv4; Options options; Udp udp; Paxos paxos; }
      struct Nothing {}

      parser Read(packet_in wire, out Packet p, inout Nothing n, inout standard_metadata_t s) {
          state start {
              wire.extract(p.ethernet);
              transition select(p.ethernet.type) { 0x0800: ipv4; default: accept; }
          }
          state ipv4 {
              wire.extract(p.ipv4);
              verify(p.ipv4.ihl >= 5, error.HeaderTooShort);
              wire.extract(p.options, ((bit<32>) p.ipv4.ihl - 5) * 32);
              transition select(p.ipv4.offset, p.ipv4.protocol) { (0, 17): udp; default: accept; }
          }
          state udp {
              wire.extract(p.udp);
              transition select(p.udp.dst) { PAXOS_PORT: paxos; default: accept; }
          }
          state paxos { wire.extract(p.paxos); transition accept; }
      }

      control Coordinator(inout Packet p, inout Nothing n, inout standard_metadata_t s) {
          register<bit<32>>(1) last_instance;

          action propose(bit<16> round) {
              last_instance.read(p.paxos.instance, 0);
              p.paxos.instance = p.paxos.instance + 1;
              last_instance.write(0, p.paxos.instance);
              p.paxos.kind = Kind.Proposal;
              p.paxos.round = round;
              p.udp.checksum = 0;
          }
          table roles {
              key = { p.paxos.kind: exact; }
              actions = { propose; NoAction; }
              size = 8;
          }
          apply {
              if (p.paxos.isValid()) { roles.apply(); }
          }
      }

      control Leave(inout Packet p, inout Nothing n, inout standard_metadata_t s) { apply {} }
      control Trust(inout Packet p, inout Nothing n) { apply {} }
      control Write(packet_out wire, in Packet p) { apply { wire.emit(p); } }

      V1Switch(Read(), Trust(), Coordinator(), Leave(), Trust(), Write()) main;
  entries:
  - {table: roles, match: {p.paxos.kind: 0}, action: propose, params: {round: 1}}
  tests:
  - name: the first request becomes instance 1
    send: &request
      port: 1
      layers: [{ethernet: {}}, {ipv4: {}}, {udp: {dstPort: 0x8888}}, {hex: 0000 00000000 0000}]
    expect:
    - layers: [{ethernet: {}}, {ipv4: {}}, {udp: {dstPort: 0x8888, checksum: 0}}, {hex: 0002 00000001 0001}]
  - name: the next becomes instance 2
    send: *request
    expect:
    - layers: [{ethernet: {}}, {ipv4: {}}, {udp: {dstPort: 0x8888, checksum: 0}}, {hex: 0002 00000002 0001}]
