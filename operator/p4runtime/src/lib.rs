//! P4Runtime and P4Info messages, and their gRPC service.
