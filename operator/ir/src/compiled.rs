//! A program together with the P4Info that describes it.

use p4weave_p4runtime::P4Info;

use crate::Program;

/// What a compiler produces. The two halves refer to each other by name.
#[derive(Clone, Debug)]
pub struct Compiled {
    pub program: Program,
    pub p4info: P4Info,
}
