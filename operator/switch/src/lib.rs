//! The built-in switch: it runs bmv2's JSON and serves P4Runtime, with the strictness and the
//! quirks of `simple_switch_grpc`.
//!
//! A [`Switch`] is a value with no clock, thread or socket: a packet goes in, and an [`Outcome`]
//! comes back. A [`Server`] puts one on the network, and gives it ports.

pub mod dataplane;
mod engine;
mod executable;
mod outcome;
mod runtime;
mod server;
mod switch;

pub use executable::{Cache, Executable};
pub use outcome::{DropReason, Event, Fault, Frame, Outcome};
pub use runtime::Verdict;
pub use server::{Listener, Options, Server, Tls};
pub use switch::Switch;
