//! The custom resources, and the reader of manifests.

pub mod crds;
mod fault;
pub mod manifest;
mod object;
mod resources;
pub mod suggest;
pub mod yaml;

pub use fault::*;
pub use object::*;
pub use resources::*;
