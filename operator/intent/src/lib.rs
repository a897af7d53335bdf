//! Validates resources and turns them into the model.

mod entries;
pub mod packet;
mod packet_tests;
mod value;
mod vectors;

pub use entries::{Labels, entries};
pub use packet_tests::{fabric_tests, program_tests};
pub use vectors::Vectors;
