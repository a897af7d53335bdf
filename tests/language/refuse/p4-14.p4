header_type ethernet_t { fields { dst: 48; } } //~ P4_14 source is not supported
