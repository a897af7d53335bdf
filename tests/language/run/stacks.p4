// 010280 -> 7f0102
// 81 -> 7f81
#include "harness.p4"

header label_t { bit<1> bottom; bit<7> value; }
struct labels_t { label_t[3] labels; }
parser Read(packet_in p, out labels_t h) {
    state start {
        p.extract(h.labels.next);
        transition select(h.labels.last.bottom) { 0: start; 1: accept; }
    }
}
control Test(inout labels_t h, inout standard_metadata_t s) {
    apply { h.labels.push_front(1); h.labels[0] = { 0, 0x7f }; }
}
PIPELINE(labels_t, Read, Test)
