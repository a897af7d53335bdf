// 020506 -> 020507
// 010506 -> 010606
#include "harness.p4"

header cell_t { bit<8> value; }
struct cells_t { cell_t[3] cells; }
parser Read(packet_in p, out cells_t h) {
    state start {
        p.extract(h.cells.next); p.extract(h.cells.next); p.extract(h.cells.next);
        transition accept;
    }
}
control Test(inout cells_t h, inout standard_metadata_t s) {
    apply { h.cells[h.cells[0].value].value = h.cells[h.cells[0].value].value + 1; }
}
PIPELINE(cells_t, Read, Test)
