// The interface of the v1model architecture. Programs pass arguments by name and by position, so
// the names and the order of parameters, fields and members are part of it.
#ifndef _V1_MODEL_P4_
#define _V1_MODEL_P4_
#include <core.p4>

#ifndef V1MODEL_VERSION
#define V1MODEL_VERSION 20180101
#endif
#define V1MODEL_METER_COLOR_GREEN 0
#define V1MODEL_METER_COLOR_YELLOW 1
#define V1MODEL_METER_COLOR_RED 2
const bit<32> __v1model_version = V1MODEL_VERSION;

match_kind { range, optional, selector }
enum CloneType { I2E, E2E }
enum CounterType { packets, bytes, packets_and_bytes }
enum HashAlgorithm { crc32, crc32_custom, crc16, crc16_custom, random, identity, csum16, xor16 }
enum MeterType { packets, bytes }

struct standard_metadata_t {
    bit<9> ingress_port; bit<9> egress_spec; bit<9> egress_port;
    bit<32> instance_type; bit<32> packet_length;
    bit<32> enq_timestamp; bit<19> enq_qdepth; bit<32> deq_timedelta; bit<19> deq_qdepth;
    bit<48> ingress_global_timestamp; bit<48> egress_global_timestamp;
    bit<16> mcast_grp; bit<16> egress_rid;
    bit<1> checksum_error; error parser_error; bit<3> priority;
}

// Later versions let a program choose the type of an array's index.
#if V1MODEL_VERSION >= 20200408
typedef bit<9> PortId_t;
#define __INDEX Index
extern counter<Index> {
#else
#define __INDEX bit<32>
extern counter {
#endif
    counter(bit<32> size, CounterType type);
    void count(in __INDEX index);
}
#if V1MODEL_VERSION >= 20200408
extern meter<Index> {
#else
extern meter {
#endif
    meter(bit<32> size, MeterType type);
    void execute_meter<Colour>(in __INDEX index, out Colour result);
}
#if V1MODEL_VERSION >= 20200408
extern register<Cell, Index> {
#else
extern register<Cell> {
#endif
    register(bit<32> size);
    void read(out Cell result, in __INDEX index);
    void write(in __INDEX index, in Cell value);
}
#undef __INDEX

// What a table's properties can name.
extern action_profile { action_profile(bit<32> size); }
extern action_selector { action_selector(HashAlgorithm algorithm, bit<32> size, bit<32> outputWidth); }
extern direct_counter { direct_counter(CounterType type); void count(); }
extern direct_meter<Colour> { direct_meter(MeterType type); void read(out Colour result); }

// Where the packet goes.
extern void clone(in CloneType type, in bit<32> session);
extern void clone_preserving_field_list(in CloneType type, in bit<32> session, bit<8> index);
extern void digest<Data>(in bit<32> receiver, in Data data);
extern void mark_to_drop(inout standard_metadata_t standard_metadata);
extern void recirculate_preserving_field_list(bit<8> index);
extern void resubmit_preserving_field_list(bit<8> index);
extern void truncate(in bit<32> length);

// Calculations.
extern void hash<Sum, Base, Data, Max>(out Sum result, in HashAlgorithm algo, in Base base, in Data data, in Max max);
extern void random<Value>(out Value result, in Value lo, in Value hi);
extern void update_checksum<Data, Sum>(in bool condition, in Data data, inout Sum checksum, HashAlgorithm algo);
extern void update_checksum_with_payload<Data, Sum>(in bool condition, in Data data, inout Sum checksum, HashAlgorithm algo);
extern void verify_checksum<Data, Sum>(in bool condition, in Data data, in Sum checksum, HashAlgorithm algo);
extern void verify_checksum_with_payload<Data, Sum>(in bool condition, in Data data, in Sum checksum, HashAlgorithm algo);

// Debugging.
extern void assert(in bool check);
extern void assume(in bool check);
extern void log_msg(string msg);
extern void log_msg<Data>(string msg, in Data data);

// Superseded, and still found in older programs.
extern Checksum16 { Checksum16(); bit<16> get<Data>(in Data data); }
extern void clone3<Data>(in CloneType type, in bit<32> session, in Data data);
extern void mark_to_drop();
extern void recirculate<Data>(in Data data);
extern void resubmit<Data>(in Data data);

// The six blocks, in the order in which a packet meets them.
parser Parser<Headers, Meta>(packet_in b, out Headers parsedHdr, inout Meta meta, inout standard_metadata_t standard_metadata);
control VerifyChecksum<Headers, Meta>(inout Headers hdr, inout Meta meta);
control Ingress<Headers, Meta>(inout Headers hdr, inout Meta meta, inout standard_metadata_t standard_metadata);
control Egress<Headers, Meta>(inout Headers hdr, inout Meta meta, inout standard_metadata_t standard_metadata);
control ComputeChecksum<Headers, Meta>(inout Headers hdr, inout Meta meta);
control Deparser<Headers>(packet_out b, in Headers hdr);
package V1Switch<Headers, Meta>(
    Parser<Headers, Meta> p, VerifyChecksum<Headers, Meta> vr, Ingress<Headers, Meta> ig,
    Egress<Headers, Meta> eg, ComputeChecksum<Headers, Meta> ck, Deparser<Headers> dep);

#endif
