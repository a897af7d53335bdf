//! Expressions on unbounded integers: the definition, and the fallback where words won't do.

use num_traits::{Signed, ToPrimitive, Zero};
use p4weave_ir::{BigInt, BinaryOp, Expr, UnaryOp};

use super::bits::{self, Words};
use super::expr::Scope;
use crate::Fault;

/// A longer shift to the left moves every bit out of the widest field, so it need not be made.
const LONGEST_SHIFT: u32 = 1 << 20;

pub(super) fn evaluate(expr: &Expr, scope: &Scope) -> Result<BigInt, Fault> {
    let Scope { layout, phv, params, args } = scope;
    Ok(match expr {
        Expr::Const(value) => value.clone(),
        Expr::Field(field) => {
            let slot = layout.fields[*field];
            let value = bits::to_big(phv.get(slot)).into();
            if slot.signed { unary(UnaryOp::WrapSigned(slot.width), value) } else { value }
        }
        Expr::Param(index) => bits::to_big(&args[params[*index as usize].range()]).into(),
        Expr::Valid(header) => phv.word(layout.headers[*header].valid).into(),
        Expr::NextIndex(stack) => phv.word(layout.stacks[*stack].next).into(),
        Expr::Unary(op, operand) => unary(*op, evaluate(operand, scope)?),
        Expr::Binary(op, left, right) => {
            binary(*op, evaluate(left, scope)?, evaluate(right, scope)?)?
        }
        Expr::Select(condition, then, otherwise) => {
            evaluate(if evaluate(condition, scope)?.is_zero() { otherwise } else { then }, scope)?
        }
    })
}

/// The lowest `width` bits of a value's two's complement.
pub(super) fn low_bits(value: &BigInt, width: u32) -> Words {
    bits::from_big((value & (power(width) - 1u8)).magnitude(), width)
}

fn power(exponent: u32) -> BigInt {
    BigInt::from(1) << exponent
}

fn unary(op: UnaryOp, value: BigInt) -> BigInt {
    match op {
        UnaryOp::Not => value.is_zero().into(),
        UnaryOp::Complement => !value,
        UnaryOp::WrapSigned(width) => {
            let half = power(width) >> 1u8;
            ((value + &half) & (power(width) - 1u8)) - half
        }
        UnaryOp::SaturateSigned(width) => {
            let half = power(width.saturating_sub(1));
            value.clamp(-&half, half - 1u8)
        }
        UnaryOp::SaturateUnsigned(width) => value.clamp(BigInt::ZERO, power(width) - 1u8),
    }
}

fn binary(op: BinaryOp, left: BigInt, right: BigInt) -> Result<BigInt, Fault> {
    use BinaryOp::*;
    let distance = || (&right & BigInt::from(u32::MAX)).to_u32().unwrap_or_default();
    Ok(match op {
        Div | Mod if left.is_negative() || !right.is_positive() => return Err(Fault::Division),
        Shl | Shr if right.is_negative() => return Err(Fault::NegativeShift),
        Add => left + right,
        Sub => left - right,
        Mul => left * right,
        Div => left / right,
        Mod => left % right,
        Shl => left << distance().min(LONGEST_SHIFT),
        Shr => left >> distance(),
        BitAnd => left & right,
        BitOr => left | right,
        BitXor => left ^ right,
        Eq => (left == right).into(),
        Ne => (left != right).into(),
        Lt => (left < right).into(),
        Le => (left <= right).into(),
        Gt => (left > right).into(),
        Ge => (left >= right).into(),
        And => (!left.is_zero() && !right.is_zero()).into(),
        Or => (!left.is_zero() || !right.is_zero()).into(),
    })
}
