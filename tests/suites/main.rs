//! The tests that cross crates, as one binary.

#[macro_use]
extern crate p4weave_tests;

mod cluster;
mod conformance;
mod corpus;
mod gateway;
mod install;
mod isolation;
mod json;
mod jumps;
mod language;
mod manifests;
mod manual;
mod messages;
mod p4info;
mod printer;
mod properties;
mod rollouts;
mod server;
mod table_sharing;
mod tna;
mod tutorials;
