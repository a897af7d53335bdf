//! The loop that keeps one fabric true to its intent. `p4weave apply` and the Kubernetes
//! controller are two shells around it: they hand it intents and a [`Store`], and read its
//! [`Status`] and [`Event`]s.

mod event;
mod preflight;
mod status;
pub mod store;

pub use event::{Event, Reason};
pub use preflight::{Preflight, TestFailure};
pub use status::*;
pub use store::Store;
