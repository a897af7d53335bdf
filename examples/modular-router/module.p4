// What the three modules have in common. A module defines headers_t, Parse and Process, and may
// define CHECKSUM, before it includes this file.

control Verify(inout headers_t hdr, inout metadata_t meta) { apply {} }

control Leave(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard) {
    apply {}
}

control Update(inout headers_t hdr, inout metadata_t meta) {
    apply {
#ifdef CHECKSUM
        CHECKSUM;
#endif
    }
}

control Deparse(packet_out packet, in headers_t hdr) { apply { packet.emit(hdr); } }

V1Switch(Parse(), Verify(), Process(), Leave(), Update(), Deparse()) main;
