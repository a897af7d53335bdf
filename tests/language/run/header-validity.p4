// 01020304 -> 01020304aa
// 00020304ff -> ff
#include "harness.p4"

header tail_t { bit<8> value; }
struct two_t { bytes_t h; tail_t tail; }
parser Read(packet_in p, out two_t h) { state start { p.extract(h.h); transition accept; } }
control Test(inout two_t h, inout standard_metadata_t s) {
    apply {
        if (h.h.a == 0) { h.h = {#}; } else if (!h.tail.isValid()) { h.tail = { 0xaa }; }
    }
}
PIPELINE(two_t, Read, Test)
