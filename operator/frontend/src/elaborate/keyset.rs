//! The sets of values in a `select` case or a table's entry.

use num_traits::Zero;
use p4weave_ir::{BigInt, BigUint, Masked};

use super::Elaborator;
use super::types::Type;
use super::value::Operand;
use crate::arith;
use crate::ast::{Expr, ExprKind, Keyset};
use crate::diagnostic::{Error, Result, counted};
use crate::symbol::sym;

/// A set of values of one key.
#[derive(Clone)]
pub enum Pattern {
    Any,
    Value(BigUint),
    Masked(Masked),
    /// Both ends are included. They are negative where the key is.
    Range(BigInt, BigInt),
}

impl Pattern {
    /// Masked values that together match just this set.
    pub fn masks(self, width: u32) -> Vec<Masked> {
        let (mut low, high) = match self {
            Self::Any => return vec![Masked::default()],
            Self::Value(value) => return vec![Masked::exact(value, width)],
            Self::Masked(masked) => return vec![masked],
            Self::Range(low, high) => (low, high),
        };
        let mut masks = Vec::new();
        while low <= high {
            // The longest aligned block that starts at `low`, and fits.
            let room: BigInt = &high - &low + 1;
            let free = low.trailing_zeros().unwrap_or(width.into()).min(room.bits() - 1) as u32;
            let mask = arith::bits(&!arith::ones(free), width);
            masks.push(Masked { value: arith::bits(&low, width), mask });
            low += arith::ones(free) + 1;
        }
        masks
    }
}

impl<'a> Elaborator<'a> {
    /// One pattern for each scalar in keys of these types.
    pub(super) fn keyset(&mut self, keyset: &'a Keyset, keys: &[Type<'a>]) -> Result<Vec<Pattern>> {
        let written: Vec<&Expr> = match &keyset.patterns[..] {
            [all @ Expr { kind: ExprKind::Anything, .. }] => vec![all; keys.len()],
            [Expr { kind: ExprKind::List(items), .. }]
                if keys.iter().all(|key| key.record().is_none()) =>
            {
                items.iter().map(|item| &item.value).collect()
            }
            patterns => patterns.iter().collect(),
        };
        let keys: Vec<_> = match keys {
            [only] if written.len() > 1 && only.record().is_some() => {
                only.members().iter().map(|member| &member.ty).collect()
            }
            _ => keys.iter().collect(),
        };
        if written.len() != keys.len() {
            let (given, wanted) = (counted(written.len(), "value"), counted(keys.len(), "key"));
            return Err(Error::new(keyset.span, format!("this has {given}, for {wanted}")));
        }
        let mut patterns = Vec::with_capacity(keys.len());
        written
            .into_iter()
            .zip(keys)
            .try_for_each(|(expr, ty)| self.pattern(expr, ty, &mut patterns))?;
        Ok(patterns)
    }

    fn pattern(&mut self, expr: &'a Expr, ty: &Type<'a>, out: &mut Vec<Pattern>) -> Result<()> {
        self.spend(ty.size(), expr.span)?;
        let width = ty.layout().map_or(0, |(width, _)| width);
        match &expr.kind {
            ExprKind::Anything => {
                let leaves =
                    Operand::new(ty.clone(), super::value::Value::Nothing, expr.span).leaves();
                out.extend(leaves.iter().map(|_| Pattern::Any));
            }
            ExprKind::List(items)
                if items.len() == ty.members().len()
                    && items.iter().all(|item| item.name.is_none()) =>
            {
                for (item, member) in items.iter().zip(ty.members()) {
                    self.pattern(&item.value, &member.ty, out)?;
                }
            }
            ExprKind::Binary(operator @ (sym::MASK | sym::RANGE), parts) => {
                if !ty.base().is_number() {
                    let message = format!("`{}` needs a number, not `{ty}`", self.text(*operator));
                    return Err(Error::new(expr.span, message));
                }
                let [a, b] = [0, 1].map(|part| {
                    let bound = self.key_value(&parts[part], ty)?;
                    self.key_constant(&bound)
                });
                let (a, b) = (a?, b?);
                out.push(match *operator {
                    sym::RANGE => Pattern::Range(a, b),
                    _ if b.is_zero() => Pattern::Masked(Masked::default()),
                    _ => Pattern::Masked(Masked {
                        value: arith::bits(&(a & &b), width),
                        mask: arith::bits(&b, width),
                    }),
                });
            }
            _ => {
                for leaf in self.key_value(expr, ty)?.leaves() {
                    let width = leaf.ty.layout().map_or(0, |(width, _)| width);
                    out.push(Pattern::Value(arith::bits(&self.key_constant(&leaf)?, width)));
                }
            }
        }
        Ok(())
    }

    /// A key of a new type or a serialisable enum may be matched against plain numbers.
    fn key_value(&mut self, expr: &'a Expr, ty: &Type<'a>) -> Result<Operand<'a>> {
        let value = self.expr(expr)?;
        let ty = if value.ty.is_number() { ty.base() } else { ty };
        self.coerce(value, ty)
    }

    fn key_constant(&self, value: &Operand<'a>) -> Result<BigInt> {
        let varies =
            || Error::unsupported(value.span, "matching against a value that is not constant");
        value.as_const().cloned().ok_or_else(varies)
    }
}
