// Not p4c: it refuses such a header even where it meets no packet.
// 01020304 -> 05020304
#include "harness.p4"

// bmv2 takes only headers of whole bytes, but these never meet a packet.
header odd_t { bit<3> value; }
header odd_list_t { bit<3> value; varbit<13> rest; }
control Test(inout bytes_t h) {
    apply {
        odd_t odd = { 5 };
        odd_list_t items;
        h.a = items.isValid() ? 0 : (bit<8>) odd.value;
    }
}
BYTES(Test)
