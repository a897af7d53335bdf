//! Tests that cross crates, and the fixtures that they share.

pub mod cluster;
mod process;
pub mod tools;
mod wait;

pub use process::{Process, free_port, run};
pub use tools::skip;
pub use wait::{PATIENCE, eventually};
