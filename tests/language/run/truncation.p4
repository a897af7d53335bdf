// 01020304ffff -> 010203
#include "harness.p4"

parser Read(packet_in p, out one_t o) { state start { p.extract(o.h); transition accept; } }
control Test(inout one_t o, inout standard_metadata_t s) { apply { truncate(3); } }
PIPELINE(one_t, Read, Test)
