//! The tests that cross crates, as one binary.

#[macro_use]
extern crate p4weave_tests;

mod corpus;
mod p4info;
