//! The typing and the meaning of each operator.

use num_traits::{Signed, ToPrimitive, Zero};
use p4weave_ir::{BinaryOp, Expr as Ir, UnaryOp};

use super::Elaborator;
use super::types::{Shape, Type};
use super::value::{Operand, Value};
use crate::arith::{self, binary};
use crate::ast::Expr;
use crate::diagnostic::{Error, Result};
use crate::limits;
use crate::span::Span;
use crate::symbol::{Symbol, sym};

/// A serialisable enum takes part in arithmetic as the number that it is.
pub fn numeric(operand: Operand<'_>) -> Operand<'_> {
    match &operand.ty {
        Type::Enum(_) => Operand { ty: operand.ty.base().clone(), ..operand },
        _ => operand,
    }
}

fn fit(value: Ir, ty: &Type<'_>) -> Ir {
    match *ty {
        Type::Bits { width, signed } => arith::wrap(value, width, signed),
        _ => value,
    }
}

/// A comparison that the type's range alone decides is a constant, which can end a loop.
fn compare(op: BinaryOp, a: Ir, b: Ir, ty: &Type<'_>) -> Ir {
    if let Some((width, false)) = ty.layout()
        && a.as_const().is_some() != b.as_const().is_some()
    {
        let [least, greatest] = [0.into(), arith::ones(width)].map(|end| {
            let or_end = |side: &Ir| Ir::Const(side.as_const().unwrap_or(&end).clone());
            binary(op, or_end(&a), or_end(&b))
        });
        if least == greatest {
            return least;
        }
    }
    binary(op, a, b)
}

fn undefined(operator: &str, operand: &Operand<'_>) -> Error {
    Error::new(operand.span, format!("`{operator}` cannot be applied to `{}`", operand.ty))
}

impl<'a> Elaborator<'a> {
    pub(super) fn unary(&mut self, operator: Symbol, expr: &'a Expr) -> Result<Operand<'a>> {
        if operator == sym::NOT {
            return Ok(Operand::scalar(Type::Bool, arith::not(self.condition(expr)?), expr.span));
        }
        let operand = numeric(self.expr(expr)?);
        let value = match (operator, &operand.ty) {
            (sym::PLUS, Type::Int | Type::Bits { .. }) => self.read(&operand)?,
            (sym::MINUS, Type::Int | Type::Bits { .. }) => {
                fit(binary(BinaryOp::Sub, Ir::constant(0), self.read(&operand)?), &operand.ty)
            }
            (sym::TILDE, Type::Bits { .. }) => {
                fit(arith::unary(UnaryOp::Complement, self.read(&operand)?), &operand.ty)
            }
            _ => return Err(undefined(self.text(operator), &operand)),
        };
        Ok(Operand::scalar(operand.ty, value, expr.span))
    }

    pub(super) fn binary(
        &mut self,
        operator: Symbol,
        left: &'a Expr,
        right: &'a Expr,
        span: Span,
    ) -> Result<Operand<'a>> {
        if let sym::AND | sym::OR = operator {
            return self.short_circuit(operator == sym::AND, left, right, span);
        }
        let (left, right) = (self.expr_before(left, right.effects)?, self.expr(right)?);
        self.operate(operator, left, right, span)
    }

    fn short_circuit(
        &mut self,
        and: bool,
        left: &'a Expr,
        right: &'a Expr,
        span: Span,
    ) -> Result<Operand<'a>> {
        let left = self.condition(left)?;
        let (mut steps, right) = self.capture(|this| this.condition(right));
        let (op, right) = (if and { BinaryOp::And } else { BinaryOp::Or }, right?);
        let truth = |value| Operand::scalar(Type::Bool, value, span);
        let needs_right = |left| if and { left } else { arith::not(left) };
        if steps.is_empty() || left.as_const().is_some() {
            self.branch(needs_right(left.clone()), steps, Vec::new());
            return Ok(truth(binary(op, left, right)));
        }
        let result = self.variable(&Type::Bool, "tmp", span)?;
        self.store(&result, &truth(left))?;
        let (mut copy, done) = self.capture(|this| this.store(&result, &truth(right)));
        done.map(|()| steps.append(&mut copy))?;
        self.branch(needs_right(self.read(&result)?), steps, Vec::new());
        Ok(Operand { writable: false, ..result })
    }

    /// Brings two operands to one type.
    pub(super) fn unify(
        &mut self,
        a: Operand<'a>,
        b: Operand<'a>,
        operator: &str,
        span: Span,
    ) -> Result<(Operand<'a>, Operand<'a>)> {
        if a.ty == b.ty {
            return Ok((a, b));
        }
        let (a, b) = (numeric(a), numeric(b));
        let adapts = |ty: &Type<'a>| {
            matches!(ty, Type::Int | Type::Invalid | Type::Defaults)
                || (matches!(ty.shape(), Some(Shape::Tuple | Shape::Literal)))
        };
        if a.ty == b.ty {
            return Ok((a, b));
        } else if adapts(&b.ty) && a.ty.is_storable() {
            let b = self.coerce(b, &a.ty)?;
            return Ok((a, b));
        } else if adapts(&a.ty) {
            return Ok((self.coerce(a, &b.ty)?, b));
        }
        let message = format!("`{operator}` needs one type, but has `{}` and `{}`", a.ty, b.ty);
        let error = Error::new(span, message);
        Err(if a.ty.base().is_number() && b.ty.base().is_number() {
            error.help("cast one side to the other's type")
        } else {
            error
        })
    }

    pub(super) fn operate(
        &mut self,
        operator: Symbol,
        left: Operand<'a>,
        right: Operand<'a>,
        span: Span,
    ) -> Result<Operand<'a>> {
        use BinaryOp::*;
        let text = self.text(operator);
        let op = match operator {
            sym::SHL | sym::SHR => return self.shift(operator, numeric(left), numeric(right)),
            sym::CONCAT => return self.concatenate(numeric(left), numeric(right), span),
            sym::EQ | sym::NE => {
                let (left, right) = self.unify(left, right, text, span)?;
                let value = match self.equality(&left, &right)? {
                    equal if operator == sym::EQ => equal,
                    Ir::Binary(Eq, a, b) => Ir::Binary(Ne, a, b),
                    equal => arith::not(equal),
                };
                return Ok(Operand::scalar(Type::Bool, value, span));
            }
            sym::PLUS | sym::SAT_PLUS => Add,
            sym::MINUS | sym::SAT_MINUS => Sub,
            sym::STAR => Mul,
            sym::SLASH => Div,
            sym::PERCENT => Mod,
            sym::AMP => BitAnd,
            sym::PIPE => BitOr,
            sym::CARET => BitXor,
            sym::LT => Lt,
            sym::LE => Le,
            sym::GT => Gt,
            sym::GE => Ge,
            _ => return Err(Error::new(span, format!("`{text}` makes a set, not a value"))),
        };
        let (left, right) = (numeric(left), numeric(right));
        if let Some(other) = [&left, &right].into_iter().find(|side| !side.ty.is_number()) {
            return Err(undefined(text, other));
        }
        let (left, right) = self.unify(left, right, text, span)?;
        let (a, b) = (self.read(&left)?, self.read(&right)?);
        let value = match (op, operator, &left.ty) {
            (Lt | Le | Gt | Ge, ..) => {
                return Ok(Operand::scalar(Type::Bool, compare(op, a, b, &left.ty), span));
            }
            (_, sym::SAT_PLUS | sym::SAT_MINUS, &Type::Bits { width, signed }) => {
                let clamp =
                    if signed { UnaryOp::SaturateSigned } else { UnaryOp::SaturateUnsigned };
                arith::unary(clamp(width), binary(op, a, b))
            }
            (_, sym::SAT_PLUS | sym::SAT_MINUS, _) => return Err(undefined(text, &left)),
            (Div | Mod, ..) => self.divide(op, left.clone(), right, span)?,
            (BitAnd | BitOr | BitXor, ..) => binary(op, a, b),
            _ => fit(binary(op, a, b), &left.ty),
        };
        Ok(Operand::scalar(left.ty, value, span))
    }

    fn divide(&mut self, op: BinaryOp, a: Operand<'a>, b: Operand<'a>, span: Span) -> Result<Ir> {
        let is_signed = matches!(a.ty, Type::Int | Type::Bits { signed: true, .. });
        let (dividend, divisor) = (self.read(&a)?, self.read(&b)?);
        let is_negative = |side: &Ir| side.as_const().map_or(is_signed, Signed::is_negative);
        if is_negative(&dividend) || is_negative(&divisor) {
            return Err(Error::new(span, "division is not defined on signed or negative numbers"));
        }
        let Some(known) = divisor.as_const() else {
            // bmv2 would abort on a divisor of zero.
            let divisor = self.snapshot(b).and_then(|copy| self.read(&copy))?;
            return Ok(arith::equal(divisor.clone(), 0).select(0, binary(op, dividend, divisor)));
        };
        let shift = known.trailing_zeros().filter(|zeros| zeros + 1 == known.bits());
        Ok(match shift.map(|shift| shift as u32) {
            _ if known.is_zero() && self.open_loops == 0 => {
                return Err(Error::new(span, "division by zero"));
            }
            Some(shift) if op == BinaryOp::Div => binary(BinaryOp::Shr, dividend, shift.into()),
            Some(shift) => arith::wrap(dividend, shift, false),
            None => binary(op, dividend, divisor),
        })
    }

    fn shift(
        &mut self,
        operator: Symbol,
        left: Operand<'a>,
        right: Operand<'a>,
    ) -> Result<Operand<'a>> {
        if let Some(other) = [&left, &right].into_iter().find(|side| !side.ty.is_number()) {
            return Err(undefined(self.text(operator), other));
        }
        let (amount, is_left) = (self.read(&right)?, operator == sym::SHL);
        let is_signed = matches!(right.ty, Type::Int | Type::Bits { signed: true, .. });
        if amount.as_const().map_or(is_signed, Signed::is_negative) {
            return Err(Error::new(right.span, "a shift's amount cannot be signed or negative"));
        }
        // Past this, every shift has the same result.
        let most = left.ty.layout().map_or(limits::WIDTH + 1, |(width, _)| width);
        let amount = match (amount.as_const(), right.ty.layout()) {
            (Some(known), _) => known.to_u32().map_or(most, |known| known.min(most)).into(),
            _ if left.ty == Type::Int => {
                let error = Error::new(left.span, "this needs a width, to be shifted at run time");
                return Err(error.help("write it as `32w1`, or cast it"));
            }
            (_, Some((..=8, _))) => amount,
            _ => {
                let amount = if arith::is_leaf(&amount) { right } else { self.snapshot(right)? };
                let amount = self.read(&amount)?;
                amount.clone().binary(BinaryOp::Gt, most).select(most, amount)
            }
        };
        let value = match is_left {
            true => fit(binary(BinaryOp::Shl, self.read(&left)?, amount), &left.ty),
            false => binary(BinaryOp::Shr, self.read(&left)?, amount),
        };
        Ok(Operand::scalar(left.ty, value, left.span))
    }

    fn concatenate(
        &mut self,
        left: Operand<'a>,
        right: Operand<'a>,
        span: Span,
    ) -> Result<Operand<'a>> {
        if let (Value::Text(a), Value::Text(b)) = (&left.value, &right.value) {
            self.spend((a.len() + b.len()) as u64 / 16, span)?;
            return Ok(left.with(Value::Text(format!("{a}{b}").into())));
        }
        let [high, low] = [&left, &right].map(|side| match side.ty {
            Type::Bits { width, signed } => Ok((width, signed)),
            _ => Err(undefined("++", side)),
        });
        let ((high, signed), (low, low_is_signed)) = (high?, low?);
        let mut rest = self.read(&right)?;
        if low_is_signed {
            rest = arith::wrap(rest, low, false);
        }
        let value =
            binary(BinaryOp::BitOr, binary(BinaryOp::Shl, self.read(&left)?, low.into()), rest);
        Ok(Operand::scalar(Type::Bits { width: high + low, signed }, value, span))
    }

    /// Whether two operands of one type are equal.
    pub(super) fn equality(&mut self, a: &Operand<'a>, b: &Operand<'a>) -> Result<Ir> {
        self.spend(1, a.span)?;
        if let (Value::Text(a), Value::Text(b)) = (&a.value, &b.value) {
            return Ok(arith::truth(a == b));
        } else if a.ty.record().is_none() {
            let read = |side| self.read(side).map_err(|_| undefined("==", side));
            return Ok(arith::equal(read(a)?, read(b)?));
        }
        let members = a.members().zip(b.members()).map(|(a, b)| self.equality(&a, &b));
        let members = arith::all(members.collect::<Result<_>>()?);
        if a.ty.shape() != Some(Shape::Header) {
            return Ok(members);
        }
        let (a, b) = (a.value.validity(false), b.value.validity(false));
        let neither = arith::all(vec![arith::not(a.clone()), arith::not(b.clone())]);
        Ok(arith::any(vec![neither, arith::all(vec![a, b, members])]))
    }
}
