//! The kinds of the group `p4weave.dev/v1alpha1`.
//!
//! A field's doc comment is its description in the CRD, in `kubectl explain` and in
//! `docs/resources.md`. Avoid serde's `flatten` and `untagged` here: both buffer their input, which
//! hides misspelt fields and their lines from the decoder.

// Each printer column repeats its type, which the lint takes for a repeated attribute.
#![allow(clippy::duplicated_attributes)]

mod composition;
mod entries;
mod fabric;
mod flow_route;
mod packet;
mod program;
mod revision;
mod scalar;
mod selector;
mod source;
mod status;
mod strategy;
mod switch;

pub use composition::*;
pub use entries::*;
pub use fabric::*;
pub use flow_route::*;
pub use packet::*;
pub use program::*;
pub use revision::*;
pub use scalar::*;
pub use selector::*;
pub use source::*;
pub use status::*;
pub use strategy::*;
pub use switch::*;

/// The API group of every kind here.
pub const GROUP: &str = "p4weave.dev";
/// The `apiVersion` of every kind here.
pub const API_VERSION: &str = "p4weave.dev/v1alpha1";
