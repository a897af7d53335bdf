//! The custom resources, and the reader of manifests.

mod fault;
mod resources;
pub mod suggest;

pub use fault::*;
pub use resources::*;
