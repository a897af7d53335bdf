//! The custom resources, and the reader of manifests.

mod resources;

pub use resources::*;
