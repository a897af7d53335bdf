//! Builds IR expressions, folding what is constant. The IR computes on unbounded integers, so
//! P4's fixed widths are spelt out here.

use num_traits::{One, Signed, ToPrimitive, Zero};
use p4weave_ir::{BigInt, BigUint, BinaryOp, Expr, UnaryOp};

pub fn ones(width: u32) -> BigInt {
    if width < 128 { BigInt::from((1u128 << width) - 1) } else { (BigInt::one() << width) - 1 }
}

/// The lowest `width` bits of a value's two's complement.
pub fn bits(value: &BigInt, width: u32) -> BigUint {
    (value & ones(width)).into_parts().1
}

pub fn truth(value: bool) -> Expr {
    Expr::constant(u8::from(value))
}

/// Whether a condition holds, if it is constant.
pub fn holds(condition: &Expr) -> Option<bool> {
    condition.as_const().map(|value| !value.is_zero())
}

/// A constant shift's amount must be small enough to carry out, and a constant divisor not zero.
pub fn binary(op: BinaryOp, left: Expr, right: Expr) -> Expr {
    use BinaryOp::*;
    let (a, b) = match (op, left.as_const(), right.as_const()) {
        (_, Some(a), Some(b)) => (a, b),
        (And | Or, Some(a), _) => return if a.is_zero() == (op == And) { left } else { right },
        (And | Or, _, Some(b)) => return if b.is_zero() == (op == And) { right } else { left },
        (Add | Sub | Shl | Shr | BitOr | BitXor, _, Some(b)) if b.is_zero() => return left,
        (Add | BitOr | BitXor, Some(a), _) if a.is_zero() => return right,
        (BitAnd | Mul, Some(zero), _) | (BitAnd | Mul, _, Some(zero)) if zero.is_zero() => {
            return Expr::constant(0);
        }
        _ => return left.binary(op, right),
    };
    Expr::Const(match op {
        Add => a + b,
        Sub => a - b,
        Mul => a * b,
        Div | Mod if b.is_zero() => BigInt::ZERO,
        Div => a / b,
        Mod => a % b,
        Shl => a << b.to_u32().unwrap_or(0),
        Shr => a >> b.to_u32().unwrap_or(u32::MAX),
        BitAnd => a & b,
        BitOr => a | b,
        BitXor => a ^ b,
        Eq => return truth(a == b),
        Ne => return truth(a != b),
        Lt => return truth(a < b),
        Le => return truth(a <= b),
        Gt => return truth(a > b),
        Ge => return truth(a >= b),
        And => return truth(!a.is_zero() && !b.is_zero()),
        Or => return truth(!a.is_zero() || !b.is_zero()),
    })
}

pub fn unary(op: UnaryOp, operand: Expr) -> Expr {
    let Expr::Const(value) = operand else { return operand.unary(op) };
    Expr::Const(match op {
        UnaryOp::Not => return truth(value.is_zero()),
        UnaryOp::Complement => !value,
        UnaryOp::WrapSigned(width) => {
            let low = value & ones(width);
            if low.bits() == u64::from(width) && width > 0 { low - ones(width) - 1 } else { low }
        }
        UnaryOp::SaturateSigned(width) => {
            let most = ones(width.saturating_sub(1));
            value.clamp(!&most, most)
        }
        UnaryOp::SaturateUnsigned(width) => value.clamp(BigInt::ZERO, ones(width)),
    })
}

pub fn not(condition: Expr) -> Expr {
    unary(UnaryOp::Not, condition)
}

pub fn equal(left: Expr, right: impl Into<Expr>) -> Expr {
    binary(BinaryOp::Eq, left, right.into())
}

pub fn all(conditions: Vec<Expr>) -> Expr {
    balanced(BinaryOp::And, conditions)
}

pub fn any(conditions: Vec<Expr>) -> Expr {
    balanced(BinaryOp::Or, conditions)
}

/// A tree, where a chain would be as deep as the list is long.
fn balanced(op: BinaryOp, mut conditions: Vec<Expr>) -> Expr {
    if conditions.len() <= 1 {
        return conditions.pop().unwrap_or_else(|| truth(op == BinaryOp::And));
    }
    let later = conditions.split_off(conditions.len().div_ceil(2));
    binary(op, balanced(op, conditions), balanced(op, later))
}

pub fn select(condition: Expr, then: Expr, otherwise: Expr) -> Expr {
    match holds(&condition) {
        Some(true) => then,
        Some(false) => otherwise,
        None => condition.select(then, otherwise),
    }
}

/// The option at `index`, counting from `first`; out of range, the nearest one.
pub fn pick(index: &Expr, first: u32, mut options: Vec<Expr>) -> Expr {
    if options.len() <= 1 {
        return options.pop().unwrap_or_else(|| Expr::constant(0));
    }
    let later = options.split_off(options.len() / 2);
    let middle = first + options.len() as u32;
    let is_early = binary(BinaryOp::Lt, index.clone(), middle.into());
    select(is_early, pick(index, first, options), pick(index, middle, later))
}

/// Brings a value into the range of `bit<width>` or `int<width>`.
pub fn wrap(value: Expr, width: u32, signed: bool) -> Expr {
    match value {
        _ if width == 0 => Expr::constant(0),
        _ if signed => unary(UnaryOp::WrapSigned(width), value),
        Expr::Const(ref fits) if !fits.is_negative() && fits.bits() <= width.into() => value,
        _ => binary(BinaryOp::BitAnd, value, Expr::Const(ones(width))),
    }
}

/// `width` bits of a value, from bit `low` up.
pub fn slice(value: Expr, low: u32, width: u32) -> Expr {
    wrap(binary(BinaryOp::Shr, value, low.into()), width, false)
}

/// Drops a last step that only cuts to `width`, which storing in such a field does anyway.
pub fn unwrapped(value: Expr, width: u32) -> Expr {
    match value {
        Expr::Binary(BinaryOp::BitAnd, inner, mask)
            if mask.as_const().is_some_and(|mask| *mask == ones(width)) =>
        {
            *inner
        }
        _ => value,
    }
}

/// Whether an expression is a leaf, and so costs nothing to repeat.
pub fn is_leaf(value: &Expr) -> bool {
    !matches!(value, Expr::Unary(..) | Expr::Binary(..) | Expr::Select(..))
}
