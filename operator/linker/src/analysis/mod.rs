//! What the linker needs to know about one program, found before anything is merged.

mod exposure;
mod traits;
mod usage;

pub(crate) use exposure::exposed_fields;
pub(crate) use traits::Traits;
pub(crate) use usage::{Effect, Usage};
