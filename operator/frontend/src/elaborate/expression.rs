//! Evaluates expressions, from left to right.

use num_traits::{Num, ToPrimitive};
use p4weave_ir::{BigInt, Expr as Ir};

use super::Elaborator;
use super::scope::Binding;
use super::types::{Member, Shape, Type};
use super::value::{Operand, Value};
use crate::arith;
use crate::ast::{Argument, Expr, ExprKind, Path};
use crate::diagnostic::{Error, Result};
use crate::limits;
use crate::span::Span;
use crate::symbol::sym;

/// An expression is cut into statements at every multiple of this height, so that whatever reads
/// the IR needs only a small stack.
const CUT_HEIGHT: u16 = 12;

impl<'a> Elaborator<'a> {
    pub(super) fn expr(&mut self, expr: &'a Expr) -> Result<Operand<'a>> {
        let operand = self.nested(expr.span, |this| this.expr_kind(&expr.kind, expr.span))?;
        let operand = Operand { span: expr.span, ..operand };
        let bits = operand.as_const().map(BigInt::bits);
        let bits = bits.or(operand.ty.layout().map(|(width, _)| width.into())).unwrap_or(0);
        if bits > limits::WIDTH.into() {
            return Err(Error::limit(expr.span, "this value has too many bits", limits::WIDTH));
        }
        self.spend(bits / 256, expr.span)?;
        let is_deep = matches!(&operand.value, Value::Scalar(value) if !arith::is_leaf(value));
        if is_deep && expr.height.is_multiple_of(CUT_HEIGHT) && operand.ty != Type::Int {
            return self.snapshot(operand);
        }
        Ok(operand)
    }

    fn expr_kind(&mut self, kind: &'a ExprKind, span: Span) -> Result<Operand<'a>> {
        let plain = |ty, value| Ok(Operand::new(ty, value, span));
        match kind {
            ExprKind::Number(text) => number(self.text(*text), span),
            ExprKind::Bool(value) => plain(Type::Bool, Value::Scalar(arith::truth(*value))),
            ExprKind::String(text) => {
                let quoted = self.text(*text);
                plain(Type::String, Value::Text(quoted[1..quoted.len() - 1].into()))
            }
            ExprKind::Anything => plain(Type::Anything, Value::Nothing),
            ExprKind::Defaults => plain(Type::Defaults, Value::Nothing),
            ExprKind::Invalid => plain(Type::Invalid, Value::Invalid),
            ExprKind::Path(path) => self.named_value(*path),
            ExprKind::Member(base, name) => self.member(base, *name),
            ExprKind::Index(parts) => self.index(&parts[0], &parts[1]),
            ExprKind::Slice(parts) => self.slice(parts, span),
            ExprKind::Part(parts) => self.part(parts, span),
            ExprKind::Unary(operator, operand) => self.unary(*operator, operand),
            ExprKind::Binary(operator, parts) => self.binary(*operator, &parts[0], &parts[1], span),
            ExprKind::Conditional(parts) => self.conditional(parts, span),
            ExprKind::Cast(ty, operand) => {
                let (ty, operand) = (self.resolve(ty)?, self.expr(operand)?);
                self.cast(Operand { span, ..operand }, &ty)
            }
            ExprKind::List(items) => self.list(items, span),
            ExprKind::Call(call) => self.call(call, span),
        }
    }

    fn named_value(&mut self, path: Path) -> Result<Operand<'a>> {
        let what = match self.lookup(path, "name")? {
            Binding::Value(operand) => return Ok(operand),
            Binding::Type(_) | Binding::Generic(_) => "a type",
            Binding::Table(_) => "a table",
            _ => "an action or a function",
        };
        let name = self.text(path.name.text);
        Err(Error::new(path.name.span, format!("`{name}` is {what}, not a value")))
    }

    /// Evaluates an expression that comes before `later`, whose calls must not change its value.
    pub(super) fn expr_before(&mut self, expr: &'a Expr, later: bool) -> Result<Operand<'a>> {
        let operand = self.expr(expr)?;
        if later { self.snapshot(operand) } else { Ok(operand) }
    }

    pub(super) fn operands(
        &mut self,
        exprs: impl DoubleEndedIterator<Item = &'a Expr> + ExactSizeIterator + Clone,
    ) -> Result<Vec<Operand<'a>>> {
        let last_call = exprs.clone().rposition(|expr| expr.effects).unwrap_or(0);
        exprs.enumerate().map(|(index, expr)| self.expr_before(expr, index < last_call)).collect()
    }

    pub(super) fn typed(&mut self, expr: &'a Expr, ty: &Type<'a>) -> Result<Operand<'a>> {
        let operand = self.expr(expr)?;
        self.coerce(operand, ty)
    }

    pub(super) fn condition(&mut self, expr: &'a Expr) -> Result<Ir> {
        let operand = self.typed(expr, &Type::Bool)?;
        self.read(&operand)
    }

    /// The value of an operand that must be known at compile time.
    pub(super) fn constant(&self, operand: &Operand<'a>, what: &str) -> Result<BigInt> {
        match self.read(operand)? {
            Ir::Const(value) => Ok(value),
            _ => Err(Error::new(operand.span, format!("{what} must be known at compile time"))),
        }
    }

    /// A constant that counts something.
    pub(super) fn count(&self, operand: &Operand<'a>, what: &str) -> Result<u32> {
        if !operand.ty.base().is_number() {
            return Err(self.mismatch("a number", operand));
        }
        let value = self.constant(operand, what)?;
        let range = || format!("{what} must be between 0 and {}, not {value}", u32::MAX);
        value.to_u32().ok_or_else(|| Error::new(operand.span, range()))
    }

    pub(super) fn natural(&mut self, expr: &'a Expr, what: &str) -> Result<u32> {
        let operand = self.expr(expr)?;
        self.count(&operand, what)
    }

    fn list(&mut self, items: &'a [Argument], span: Span) -> Result<Operand<'a>> {
        let by_name = items.iter().any(|item| item.name.is_some());
        for (index, item) in items.iter().enumerate() {
            let defaults = matches!(item.value.kind, ExprKind::Defaults);
            if defaults && item.name.is_none() && index + 1 < items.len() {
                return Err(Error::new(item.value.span, "`...` must come last"));
            } else if by_name && item.name.is_none() && !defaults {
                return Err(Error::new(
                    item.value.span,
                    "this value needs a name, as the others have",
                ));
            }
        }
        self.distinct(items.iter().filter_map(|item| item.name))?;
        let operands = self.operands(items.iter().map(|item| &item.value))?;
        let members = items.iter().zip(&operands).map(|(item, operand)| Member {
            name: item.name.map_or(sym::EMPTY, |name| name.text),
            ..Member::unnamed(operand.ty.clone())
        });
        let shape = if by_name { Shape::Literal } else { Shape::Tuple };
        let ty = self.record(shape, None, Vec::new(), members.collect(), span)?;
        Ok(Operand::new(ty, Value::literal(operands.into_iter().map(|o| o.value)), span))
    }

    fn conditional(&mut self, parts: &'a [Expr; 3], span: Span) -> Result<Operand<'a>> {
        let condition = self.condition(&parts[0])?;
        let (mut then_steps, then) = self.capture(|this| this.expr(&parts[1]));
        let (mut else_steps, otherwise) = self.capture(|this| this.expr(&parts[2]));
        let (then, otherwise) = self.unify(then?, otherwise?, "?:", span)?;
        let has_steps = !then_steps.is_empty() || !else_steps.is_empty();
        let is_scalar = then.ty.layout().is_some() || then.ty == Type::Int;
        let result = if let Some(holds) = arith::holds(&condition) {
            if holds { then } else { otherwise }
        } else if is_scalar && !has_steps {
            let value = condition.select(self.read(&then)?, self.read(&otherwise)?);
            return Ok(Operand::scalar(then.ty, value, span));
        } else if !then.ty.is_storable() {
            // Literals get their type from where they are used, member by member.
            let index = Operand::scalar(Type::bit(1), condition.clone().select(0, 1), span);
            let index = self.snapshot(index)?;
            Operand {
                value: Value::Choice(self.read(&index)?, [then.value, otherwise.value].into()),
                ..then
            }
        } else {
            let result = self.variable(&then.ty, "tmp", span)?;
            for (steps, value) in [(&mut then_steps, &then), (&mut else_steps, &otherwise)] {
                let (mut copy, done) = self.capture(|this| this.store(&result, value));
                done.map(|()| steps.append(&mut copy))?;
            }
            result
        };
        self.branch(condition, then_steps, else_steps);
        Ok(Operand { writable: false, ..result })
    }
}

/// An integer literal, such as `10`, `0xff` or `8w0b1010_1010`.
fn number<'a>(text: &str, span: Span) -> Result<Operand<'a>> {
    if let Ok(small) = text.parse::<u64>() {
        return Ok(Operand::scalar(Type::Int, Ir::constant(small), span));
    } else if text.len() > 2 * limits::WIDTH as usize {
        return Err(Error::limit(span, "this value has too many bits", limits::WIDTH));
    }
    let malformed = || Error::new(span, format!("`{text}` is not a number"));
    let (ty, digits) = match text.split_once(['w', 's']) {
        Some((prefix, digits)) => {
            let width = prefix.parse().map_err(|_| malformed())?;
            if width > limits::WIDTH {
                return Err(Error::limit(span, "this value has too many bits", limits::WIDTH));
            }
            (Type::Bits { width, signed: text[prefix.len()..].starts_with('s') }, digits)
        }
        None => (Type::Int, text),
    };
    let (radix, digits) = match digits.as_bytes() {
        [b'0', b'x' | b'X', ..] => (16, &digits[2..]),
        [b'0', b'o' | b'O', ..] => (8, &digits[2..]),
        [b'0', b'b' | b'B', ..] => (2, &digits[2..]),
        [b'0', b'd' | b'D', ..] => (10, &digits[2..]),
        _ => (10, digits),
    };
    let value = BigInt::from_str_radix(digits.trim_start_matches('_'), radix);
    let value = Ir::Const(value.map_err(|_| malformed())?);
    let value = match ty {
        Type::Bits { width, signed } => arith::wrap(value, width, signed),
        _ => value,
    };
    Ok(Operand::scalar(ty, value, span))
}
