// 01020304 -> 02010404
#include "harness.p4"

struct box_t<T> { T held; }
void swap<T>(inout T x, inout T y) { T old = x; x = y; y = old; }
T open<T>(in box_t<T> box) { return box.held; }
control Test(inout bytes_t h) {
    apply {
        swap(h.a, h.b);
        box_t<bit<8>> box = { h.d };
        h.c = open(box);
    }
}
BYTES(Test)
