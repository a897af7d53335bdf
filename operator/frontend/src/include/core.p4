// The names that the P4_16 specification gives every program.
#ifndef _CORE_P4_
#define _CORE_P4_

error {
    NoError, PacketTooShort, NoMatch, StackOutOfBounds, HeaderTooShort, ParserTimeout,
    ParserInvalidArgument
}
match_kind { exact, ternary, lpm }

extern packet_in {
    void advance(in bit<32> sizeInBits);
    void extract<H>(out H hdr);
    void extract<H>(out H variableSizeHeader, in bit<32> variableFieldSizeInBits);
    bit<32> length();
    V lookahead<V>();
}
extern packet_out { void emit<H>(in H hdr); }

extern bool static_assert(bool check);
extern bool static_assert(bool check, string message);
extern void verify(in bool check, in error toSignal);

@noWarn("unused") action NoAction() {}

#endif
