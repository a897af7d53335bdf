//! The parse graph.

use cranelift_entity::PrimaryMap;
use num_bigint::BigUint;

use crate::{Expr, FieldId, HeaderId, StackId, StateId, Stmt, ValueSetId};

/// States and their transitions. An error ends parsing where it stands: the packet goes on to
/// ingress, and what was not consumed is payload.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Parser {
    /// `None` accepts at once.
    pub start: Option<StateId>,
    pub states: PrimaryMap<StateId, State>,
}

/// Runs its operations, then takes the first transition that matches. With none, it accepts.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct State {
    pub name: String,
    pub ops: Vec<ParserOp>,
    pub keys: Vec<SelectKey>,
    pub transitions: Vec<Transition>,
}

/// One step of a state.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ParserOp {
    /// `varbits` is the length in bits of the header's varbit field, if it has one.
    Extract {
        into: Extracted,
        varbits: Option<Expr>,
    },
    /// Reads bits ahead without consuming them. bmv2 raises `PacketTooShort` only when fewer than
    /// `width` bits remain, whatever the offset.
    Lookahead {
        to: FieldId,
        offset: u32,
        width: u32,
    },
    /// Discards this many bits.
    Advance(Expr),
    /// Raises `error`, an index into the program's errors, unless the condition holds.
    Verify {
        condition: Expr,
        error: Expr,
    },
    Run(Stmt),
}

/// Where an extract puts its header.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Extracted {
    Header(HeaderId),
    /// The next element of a stack; for a stack of unions, that element's `member`.
    Next {
        stack: StackId,
        member: Option<u32>,
    },
}

/// One part of a `select`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SelectKey {
    Field(FieldId),
    /// A field, by position, of the element before `nextIndex`. bmv2 aborts if there is none.
    Last {
        stack: StackId,
        member: Option<u32>,
        field: u32,
    },
    /// Bits ahead. bmv2 does not check that the packet holds them.
    Lookahead {
        offset: u32,
        width: u32,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Transition {
    pub case: Case,
    /// `None` accepts.
    pub next: Option<StateId>,
}

/// What a transition matches.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Case {
    /// Anything. Only ever the last transition.
    Default,
    /// One pattern for each key.
    Values(Vec<Masked>),
    /// Any member of the set, under one mask for each key if `masks` is given.
    ValueSet { set: ValueSetId, masks: Option<Vec<BigUint>> },
}

/// Matches bits that equal `value` wherever `mask` is set. `value` has no bit outside `mask`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Masked {
    pub value: BigUint,
    pub mask: BigUint,
}

impl Masked {
    /// Matches exactly `value` in a key of `width` bits.
    pub fn exact(value: impl Into<BigUint>, width: u32) -> Self {
        Self { value: value.into(), mask: (BigUint::from(1u8) << width) - 1u8 }
    }
}

/// A set of select values that a control plane fills. bmv2's P4Runtime cannot, so it stays empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ValueSet {
    pub name: String,
    pub width: u32,
    pub size: u32,
}
