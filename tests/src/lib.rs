//! Tests that cross crates, and the fixtures that they share.

mod authority;
pub mod case_study;
pub mod cluster;
pub mod corpus;
pub mod graphs;
pub mod p4c;
mod process;
pub mod rig;
pub mod sketch;
pub mod switches;
pub mod tools;
mod wait;
pub mod web;

pub use authority::Authority;
pub use process::{Process, free_port, run};
pub use tools::skip;
pub use wait::{PATIENCE, eventually};
