//! What one fabric should be doing, validated and free of Kubernetes.
//!
//! An [`Intent`] is cheap to clone, and two that were derived from one another are compared in time
//! proportional to their difference: the maps are persistent and the objects in them are shared.
//!
//! Objects refer to one another by name, and those references are *not* known to resolve. A route
//! may outlive the composition that it was written for, or meet the last good version of a broken
//! one, so it is the planner that follows them.

mod code;
mod composition;
mod config;
mod flow;
mod grant;
mod intent;
mod names;
mod profile;
mod program;
mod route;
mod strategy;
mod switch;
mod test;

pub use code::*;
pub use composition::*;
pub use config::*;
pub use flow::*;
pub use grant::*;
pub use imbl::ordset::DiffItem as SetDifference;
pub use imbl::{OrdMap, OrdSet};
pub use intent::*;
pub use names::*;
pub use p4weave_p4runtime::Port;
pub use profile::*;
pub use program::*;
pub use route::*;
pub use strategy::*;
pub use switch::*;
pub use test::*;
