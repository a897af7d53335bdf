//! bmv2's JSON, in and out. What is written and read back behaves as the original did.

#[macro_use]
mod json;
mod names;
mod read;
mod write;

pub(crate) use read::read_with;
pub use write::write;

use crate::{Invalid, Program};

/// Reads a program for `simple_switch`, and verifies it.
pub fn read(text: &str) -> Result<Program, Invalid> {
    read_with(text, &|_| false)
}

/// The field that fills metadata up to whole bytes, as bmv2 requires and the IR does not.
const PADDING: &str = "$padding";

/// The hidden field that holds a header's validity.
const VALID: &str = "$valid$";
