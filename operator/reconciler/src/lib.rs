//! The loop that keeps one fabric true to its intent. `p4weave apply` and the Kubernetes
//! controller are two shells around it: they hand it intents and a [`Store`], and read its
//! [`Status`] and [`Event`]s.

mod codec;
mod delivery;
mod driver;
mod event;
mod handle;
mod history;
mod preflight;
mod status;
pub mod store;
mod tenancy;

pub use delivery::{Mismatch, Output, outcome, spec_of};
pub use event::{Event, Reason};
pub use handle::{Options, Reconciler, Request};
pub use history::{History, stored_mismatches, verb};
pub use p4weave_executor::{Access, transport};
pub use p4weave_planner::Protocol;
pub use preflight::{Preflight, TestFailure};
pub use status::*;
pub use store::Store;
pub use tenancy::Tenancy;
