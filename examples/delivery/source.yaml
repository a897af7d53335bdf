# The forwarder's source. Its versions differ in the macros that their P4Programs define.
apiVersion: v1
kind: ConfigMap
metadata: {name: forwarder}
data:
  main.p4: |
    #include <core.p4>
    #include <v1model.p4>

    #ifndef TTL_STEP
    #define TTL_STEP 1
    #endif

    header link_h { bit<96> macs; bit<16> ether_type; }
    header ip_h {
        bit<32> version_to_length; bit<16> id; bit<16> fragment; bit<8> ttl; bit<8> protocol;
        bit<16> checksum; bit<32> src; bit<32> dst;
    }
    struct frame_t { link_h link; ip_h ipv4; }
    struct none_t {}

    parser In(packet_in b, out frame_t f, inout none_t x, inout standard_metadata_t m) {
        state start {
            b.extract(f.link);
            transition select(f.link.ether_type) { 0x0800: ipv4; default: accept; }
        }
        state ipv4 { b.extract(f.ipv4); transition accept; }
    }

    control Forward(inout frame_t f, inout none_t x, inout standard_metadata_t m) {
        register<bit<32>>(1) forwarded;
        counter(1, CounterType.packets) expired;
        apply {
            if (!f.ipv4.isValid()) { return; }
            if (f.ipv4.ttl <= TTL_STEP) { expired.count(0); mark_to_drop(m); return; }
    #ifdef LOSSY
            if (f.ipv4.src[1:0] == 1) { mark_to_drop(m); return; }
    #endif
            f.ipv4.ttl = f.ipv4.ttl - TTL_STEP;
            // Each hop signs the packet, so a receiver can tell which versions it met.
            f.ipv4.id = f.ipv4.id << 4 | VERSION;
            bit<32> count;
            forwarded.read(count, 0);
            forwarded.write(0, count + 1);
        }
    }

    control Sum(inout frame_t f, inout none_t x) {
        apply {
            update_checksum(f.ipv4.isValid(),
                            {f.ipv4.version_to_length, f.ipv4.id, f.ipv4.fragment, f.ipv4.ttl,
                             f.ipv4.protocol, f.ipv4.src, f.ipv4.dst},
                            f.ipv4.checksum, HashAlgorithm.csum16);
        }
    }
    control Accept(inout frame_t f, inout none_t x) { apply {} }
    control Idle(inout frame_t f, inout none_t x, inout standard_metadata_t m) { apply {} }
    control Out(packet_out b, in frame_t f) { apply { b.emit(f); } }

    V1Switch(In(), Accept(), Forward(), Idle(), Sum(), Out()) main;
