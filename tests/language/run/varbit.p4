// 02aabbcc -> 02aabbaabbcc
#include "harness.p4"

header length_t { bit<8> bytes; }
header text_t { varbit<32> text; }
struct texts_t { length_t length; text_t first; text_t second; }
parser Read(packet_in p, out texts_t h) {
    state start {
        p.extract(h.length);
        p.extract(h.first, (bit<32>)h.length.bytes * 8);
        transition accept;
    }
}
control Test(inout texts_t h, inout standard_metadata_t s) {
    apply { h.second = h.first; }
}
PIPELINE(texts_t, Read, Test)
