// 00000000 -> 03040500
#include "harness.p4"

#define FIELD(name) h.name
#define JOIN(a, b) a##b
#define SUM(first, ...) (first + __VA_ARGS__)
control Test(inout bytes_t h) {
    apply {
        FIELD(a) = SUM(1, 2);
        FIELD(b) = JOIN(0x, 04);
#if defined(JOIN) && 1 << 2 == 4
        h.c = 5;
#else
#error this is left out
#endif
    }
}
BYTES(Test)
