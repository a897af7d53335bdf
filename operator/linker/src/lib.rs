//! Links tenant programs into one pipeline under the host.
//!
//! [`link`] is pure: equal [`Request`]s give identical [`Pipeline`]s. A pipeline holds every member
//! once, and no route: which members a packet meets, and in what order, is decided by entries that
//! its [`Interface`] makes.
//!
//! Each member is `analysis`ed and `harden`ed. `sharing` merges the parsers that can be merged,
//! `fusion` finds who may follow whom in a pass, `import` gives each member names and ids of its
//! own, and `host` builds the program around them. `table_sharing` merges tables of members that
//! never share a pass, `splitting` divides those too large for a stage, and
//! `stages` estimates how the result would lie on hardware. `packing`
//! fits it to what bmv2 is fast at.

mod analysis;
mod build;
mod error;
mod fusion;
mod harden;
mod host;
mod import;
pub mod interface;
mod link;
mod p4info;
mod packing;
mod parallel;
mod report;
mod request;
mod sharing;
mod simplify;
mod splitting;
mod stages;
mod table_sharing;
mod tenant;
mod wires;

pub use error::LinkError;
pub use harden::{MAX_LOOP_STEPS, MAX_PARSER_STEPS};
pub use host::{MAX_ADDED_BYTES, MAX_CUT_BYTES, MAX_LOOPS, MAX_WORK};
pub use interface::Interface;
pub use link::link;
pub use report::*;
pub use request::*;
pub use stages::{Mapping, Part, Placed, Shortage};
pub use table_sharing::{Graph, IndependentSet};
pub use wires::metadata_field;
