// Uses every kind of thing that a controller can write, and so every kind that can drift.
#include <core.p4>
#include <v1model.p4>

header bytes_t { bit<96> macs; bit<16> kind; bit<32> value; }
struct all_t { bytes_t bytes; }
struct notes_t { bit<2> colour; bit<16> seed; }
struct learnt_t { bit<32> value; }

parser Cut(packet_in p, out all_t a, inout notes_t n, inout standard_metadata_t s) {
    state start { p.extract(a.bytes); transition accept; }
}

control Choose(inout all_t a, inout notes_t n, inout standard_metadata_t s) {
    direct_meter<bit<2>>(MeterType.packets) pace;
    direct_counter(CounterType.packets) hits;
    meter(4, MeterType.bytes) budget;
    action_selector(HashAlgorithm.crc16, 16, 8) ways;

    action flood(bit<16> group) { s.mcast_grp = group; }
    action copy(bit<32> session) { clone(CloneType.I2E, session); s.egress_spec = 1; }
    action out_by(bit<9> port) { s.egress_spec = port; }
    action paced() { pace.read(n.colour); }
    action learn() { digest<learnt_t>(1, {a.bytes.value}); }

    table kinds {
        key = { a.bytes.kind: exact; }
        actions = { flood; copy; out_by; learn; }
        default_action = out_by(7);
        counters = hits;
    }
    table prefixes { key = { a.bytes.value: lpm; } actions = { NoAction; } size = 4096; }
    table masks {
        key = { a.bytes.value: ternary; a.bytes.kind: range; }
        actions = { paced; NoAction; }
        meters = pace;
    }
    table spread {
        key = { a.bytes.value: exact; n.seed: selector; }
        actions = { out_by; }
        implementation = ways;
    }
    table fixed {
        key = { a.bytes.kind: exact; }
        actions = { NoAction; }
        const entries = { 5: NoAction(); }
    }
    apply {
        prefixes.apply();
        masks.apply();
        fixed.apply();
        budget.execute_meter(0, n.colour);
        if (spread.apply().miss) { kinds.apply(); }
    }
}

control After(inout all_t a, inout notes_t n, inout standard_metadata_t s) { apply {} }
control Nil(inout all_t a, inout notes_t n) { apply {} }
control Join(packet_out p, in all_t a) { apply { p.emit(a); } }

V1Switch(Cut(), Nil(), Choose(), After(), Nil(), Join()) main;
