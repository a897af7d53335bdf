// 01050000 -> 01050000
// 01020000 -> 01020500
// 00020000 -> 00020000
#include "harness.p4"

control Test(inout bytes_t h) {
    register<bit<8>>(2) cells;
    counter(2, CounterType.packets) seen;
    meter(2, MeterType.bytes) rate;
    apply {
        cells.read(h.c, (bit<32>)h.a);
        cells.write((bit<32>)h.a, h.b);
        seen.count((bit<32>)h.a);
        rate.execute_meter((bit<32>)h.a, h.d);
    }
}
BYTES(Test)
