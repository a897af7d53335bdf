#include <v1model.p4>

header bytes_t { bit<8> a; bit<8> b; bit<8> c; bit<8> d; }
struct one_t { bytes_t h; }
struct nothing_t {}

// A pipeline from `parser P(packet_in, out H)` and `control C(inout H, inout standard_metadata_t)`.
// Packets leave on port 1 unless C says otherwise.
#define PIPELINE(H, P, C) \
    parser Parse(packet_in p, out H h, inout nothing_t m, inout standard_metadata_t s) { \
        state start { P.apply(p, h); transition accept; } \
    } \
    control Enter(inout H h, inout nothing_t m, inout standard_metadata_t s) { \
        apply { s.egress_spec = 1; C.apply(h, s); } \
    } \
    control Leave(inout H h, inout nothing_t m, inout standard_metadata_t s) { apply {} } \
    control Unchecked(inout H h, inout nothing_t m) { apply {} } \
    control Unsummed(inout H h, inout nothing_t m) { apply {} } \
    control Deparse(packet_out p, in H h) { apply { p.emit(h); } } \
    V1Switch(Parse(), Unchecked(), Enter(), Leave(), Unsummed(), Deparse()) main;

// A pipeline from `control C(inout bytes_t)`, over the first four bytes.
#define BYTES(C) \
    parser Four(packet_in p, out one_t o) { state start { p.extract(o.h); transition accept; } } \
    control Edit(inout one_t o, inout standard_metadata_t s) { apply { C.apply(o.h); } } \
    PIPELINE(one_t, Four, Edit)
