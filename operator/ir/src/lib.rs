//! The representation of a v1model program that the compiler, linker and switch share.
//!
//! A [`Program`] is a parse graph, an acyclic graph of tables and conditions for ingress and for
//! egress, and a deparser. Everything refers to everything else by typed id; names are kept for
//! people and for P4Runtime.
//!
//! The semantics are bmv2's. Expressions compute on unbounded integers, and a value is cut to
//! width only when it is stored. Every place is one [`FieldId`]: an index into a header stack that
//! is known only at run time has been expanded into a choice among the elements.

#[macro_use]
mod verify;

pub mod bmv2;
mod compiled;
mod control;
mod expr;
mod externs;
mod ids;
pub mod p4;
mod parser;
mod program;
mod standard;
mod stmt;
pub mod visit;

pub use compiled::*;
pub use control::*;
pub use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
pub use expr::*;
pub use externs::*;
pub use ids::*;
pub use num_bigint::{BigInt, BigUint};
pub use parser::*;
pub use program::*;
pub use standard::*;
pub use stmt::*;
pub use verify::{Invalid, MAX_NESTING, MAX_WIDTH, check_footprint, verify};
