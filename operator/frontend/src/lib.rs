//! A compiler from P4_16 for v1model to the IR.
