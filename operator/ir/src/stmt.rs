//! Statements: the bodies of actions, and the straight-line parts of controls and parsers.

use std::fmt;
use std::sync::Arc;

use crate::{
    Calculation, CounterId, DigestId, Expr, FieldId, FieldListId, HeaderId, MeterId, RegisterId,
    StackId,
};

/// A line of a program's source.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Line {
    pub file: Arc<str>,
    pub number: u32,
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.number)
    }
}

/// An operation, and the line that it came from where that is known.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Stmt {
    pub op: Op,
    pub line: Option<Line>,
}

/// What a statement does. Each is one of bmv2's primitives, with its quirks.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// Stores the value, cut to the field's width.
    Assign(FieldId, Expr),
    /// Copies a varbit field, length included.
    AssignVarbit {
        to: FieldId,
        from: FieldId,
    },
    /// Never in a parser.
    If {
        condition: Expr,
        then: Vec<Stmt>,
        otherwise: Vec<Stmt>,
    },
    /// Never in a parser. Nothing stops bmv2 from going round for ever.
    While {
        condition: Expr,
        body: Vec<Stmt>,
    },
    /// If the header is invalid: zeroes it, makes it valid and the rest of its union invalid, and
    /// adds its size to the `packet_length` that egress will see.
    SetValid(HeaderId),
    /// If the header is valid: makes it invalid, and takes its size from that length.
    SetInvalid(HeaderId),
    /// Copies validity and, if valid, fields, between headers of one type.
    CopyHeader {
        to: HeaderId,
        from: HeaderId,
    },
    /// Copies every element, and `nextIndex`.
    CopyStack {
        to: StackId,
        from: StackId,
    },
    PushFront(StackId, u32),
    PopFront(StackId, u32),
    /// Sets `egress_spec` to the drop port and `mcast_grp` to 0.
    MarkToDrop,
    /// Ends the control once the enclosing action or node has run **to its end**.
    Exit,
    /// `assert` or `assume`. bmv2 aborts when the condition is false.
    Assert(Expr),
    Log {
        format: String,
        args: Vec<Expr>,
    },
    RegisterRead {
        to: FieldId,
        register: RegisterId,
        index: Expr,
    },
    RegisterWrite {
        register: RegisterId,
        index: Expr,
        value: Expr,
    },
    Count {
        counter: CounterId,
        index: Expr,
    },
    Meter {
        to: FieldId,
        meter: MeterId,
        index: Expr,
    },
    /// Stores `base + hash % size`, or `base` if `size` is 0.
    Hash {
        to: FieldId,
        base: Expr,
        size: Expr,
        calculation: Calculation,
    },
    /// Stores a value between `low` and `high`, both included.
    Random {
        to: FieldId,
        low: Expr,
        high: Expr,
    },
    /// Sends the digest at the end of ingress, with the values that its fields have then.
    Digest(DigestId),
    /// Clones the packet at the end of whichever control runs this. The last call wins.
    Clone {
        session: Expr,
        keep: Option<FieldListId>,
    },
    /// Has an effect in ingress only.
    Resubmit(Option<FieldListId>),
    /// Has its effect after the deparser.
    Recirculate(Option<FieldListId>),
    Truncate(Expr),
}

impl From<Op> for Stmt {
    fn from(op: Op) -> Self {
        Self { op, line: None }
    }
}

impl Op {
    /// The lists of statements directly within this one.
    pub fn blocks(&self) -> impl Iterator<Item = &Vec<Stmt>> {
        let blocks = match self {
            Self::If { then, otherwise, .. } => [Some(then), Some(otherwise)],
            Self::While { body, .. } => [Some(body), None],
            _ => [None, None],
        };
        blocks.into_iter().flatten()
    }

    pub fn blocks_mut(&mut self) -> impl Iterator<Item = &mut Vec<Stmt>> {
        let blocks = match self {
            Self::If { then, otherwise, .. } => [Some(then), Some(otherwise)],
            Self::While { body, .. } => [Some(body), None],
            _ => [None, None],
        };
        blocks.into_iter().flatten()
    }
}

impl Stmt {
    /// Whether this operation, or one at any depth within it, passes a test.
    pub fn contains(&self, test: fn(&Op) -> bool) -> bool {
        test(&self.op) || self.op.blocks().flatten().any(|stmt| stmt.contains(test))
    }

    pub fn has_loop(&self) -> bool {
        self.contains(|op| matches!(op, Op::While { .. }))
    }

    pub fn assign(to: FieldId, value: impl Into<Expr>) -> Self {
        Op::Assign(to, value.into()).into()
    }

    /// An `if` without an `else`.
    pub fn when(condition: Expr, then: Vec<Stmt>) -> Self {
        Op::If { condition, then, otherwise: Vec::new() }.into()
    }
}
