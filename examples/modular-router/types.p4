#include <v1model.p4>

header ethernet_t { bit<48> dst; bit<48> src; bit<16> ether_type; }

// Zero means that no route was found.
struct metadata_t { bit<16> nexthop; }
