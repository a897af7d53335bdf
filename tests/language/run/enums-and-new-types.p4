// 02000000 -> 02010307
#include "harness.p4"

enum bit<8> Kind { Small = 1, Large = 2 }
enum Side { Left, Right }
type bit<8> Token;
control Test(inout bytes_t h) {
    apply {
        Side side = (Kind)h.a == Kind.Large ? Side.Right : Side.Left;
        if (side == Side.Right) { h.b = Kind.Small; }
        h.c = h.a + Kind.Small;
        Token token = (Token)8w7;
        h.d = (bit<8>)token;
    }
}
BYTES(Test)
