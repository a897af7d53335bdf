//! Expressions: pure, over unbounded integers. A truth value is 0 or 1, and any value other than
//! 0 counts as true.

use num_bigint::BigInt;

use crate::{FieldId, HeaderId, StackId};

/// A computation without side effects.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    Const(BigInt),
    /// A field's value, negative if the field is signed and its top bit is set. A field of an
    /// invalid header holds whatever was last stored in it, by this packet or an earlier one.
    Field(FieldId),
    /// A parameter of the enclosing action, by position. Parameters are unsigned.
    Param(u32),
    /// Whether a header is valid.
    Valid(HeaderId),
    /// A stack's `nextIndex`.
    NextIndex(StackId),
    Unary(UnaryOp, Box<Expr>),
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    /// The second operand if the first is true, or else the third.
    Select(Box<Expr>, Box<Expr>, Box<Expr>),
}

/// An operator with one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    /// Logical negation.
    Not,
    /// `-x - 1`: every bit of the unbounded two's complement is flipped.
    Complement,
    /// Wraps into the range of a signed integer of this width.
    WrapSigned(u32),
    /// Clamps to the range of a signed integer of this width.
    SaturateSigned(u32),
    /// Clamps to the range of an unsigned integer of this width.
    SaturateUnsigned(u32),
}

/// An operator with two operands. Bitwise operators and shifts act on the unbounded two's
/// complement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    Div,
    Mod,
    Shl,
    Shr,
    BitAnd,
    BitOr,
    BitXor,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    And,
    Or,
}

impl Expr {
    pub fn constant(value: impl Into<BigInt>) -> Self {
        Self::Const(value.into())
    }

    /// The constant whose lowest `width` bits are set.
    pub fn ones(width: u32) -> Self {
        Self::Const((BigInt::from(1) << width) - 1)
    }

    pub fn unary(self, op: UnaryOp) -> Self {
        Self::Unary(op, Box::new(self))
    }

    pub fn binary(self, op: BinaryOp, right: impl Into<Expr>) -> Self {
        Self::Binary(op, Box::new(self), Box::new(right.into()))
    }

    pub fn select(self, then: impl Into<Expr>, otherwise: impl Into<Expr>) -> Self {
        Self::Select(Box::new(self), Box::new(then.into()), Box::new(otherwise.into()))
    }

    /// The value, if this is a constant.
    pub fn as_const(&self) -> Option<&BigInt> {
        match self {
            Self::Const(value) => Some(value),
            _ => None,
        }
    }

    /// Whether the form of this expression alone makes it 0 or 1.
    pub fn is_truth_value(&self) -> bool {
        use BinaryOp::*;
        matches!(
            self,
            Self::Valid(_)
                | Self::Unary(UnaryOp::Not, _)
                | Self::Binary(Eq | Ne | Lt | Le | Gt | Ge | And | Or, ..)
        )
    }

    /// 1 wherever this is not 0.
    pub fn into_truth_value(self) -> Self {
        match self {
            Self::Const(value) => u32::from(value != BigInt::ZERO).into(),
            _ if self.is_truth_value() => self,
            _ => self.binary(BinaryOp::Ne, 0),
        }
    }
}

impl From<FieldId> for Expr {
    fn from(field: FieldId) -> Self {
        Self::Field(field)
    }
}

impl From<u32> for Expr {
    fn from(value: u32) -> Self {
        Self::constant(value)
    }
}
