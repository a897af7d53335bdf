//! Casts: those that the language makes by itself, and those that a program writes.

use num_traits::{One, Zero};
use p4weave_ir::{BinaryOp, Expr};

use super::Elaborator;
use super::types::{Shape, Type};
use super::value::{Backing, Operand, Value};
use crate::arith;
use crate::diagnostic::{Error, Result, counted};

impl<'a> Elaborator<'a> {
    /// Gives an operand the type that its place calls for, if that needs no cast.
    pub(super) fn coerce(&mut self, operand: Operand<'a>, to: &Type<'a>) -> Result<Operand<'a>> {
        let value = match (&operand.ty, to) {
            (from, _) if from == to => return Ok(operand),
            // Like p4c, this lets a plain number stand for a value of a new type.
            (Type::Int, Type::Bits { .. } | Type::New(_))
                if let &Type::Bits { width, signed } = to.base() =>
            {
                Value::Scalar(arith::wrap(self.read(&operand)?, width, signed))
            }
            (Type::Enum(from), _) if from.underlying.as_ref() == Some(to) => operand.value,
            (Type::Bits { .. }, Type::Int) if operand.as_const().is_some() => operand.value,
            (Type::Defaults, _) => Value::default_of(to),
            (Type::Invalid, _) if matches!(to.shape(), Some(Shape::Header | Shape::Union)) => {
                Value::Invalid
            }
            (Type::Record(from), Type::Record(target))
                if matches!(from.shape, Shape::Tuple | Shape::Literal)
                    && target.shape != Shape::Union =>
            {
                self.coerce_members(&operand, to)?
            }
            // An instance is checked against a block type when it is applied.
            (Type::Object(from), Type::Object(target))
                if super::block::could_be(from.declared.decl, target) =>
            {
                return Ok(operand);
            }
            _ => return Err(self.wrong_type(&operand, to)),
        };
        Ok(Operand::new(to.clone(), value, operand.span))
    }

    pub(super) fn wrong_type(&self, operand: &Operand<'a>, to: &Type<'a>) -> Error {
        let error = self.mismatch(format!("`{to}`"), operand);
        match (&operand.ty, to) {
            (Type::Bits { .. } | Type::Int, Type::Bool) => error.help("compare it: `... != 0`"),
            (from, _) if can_cast(from, to) => error.help(format!("cast it: `({to}) ...`")),
            _ => error,
        }
    }

    fn coerce_members(&mut self, list: &Operand<'a>, to: &Type<'a>) -> Result<Value<'a>> {
        self.spend(to.size(), list.span)?;
        let (mut given, wanted) = (list.ty.members(), to.members());
        let defaults = given.last().is_some_and(|last| last.ty == Type::Defaults);
        given = &given[..given.len() - usize::from(defaults)];
        if defaults && given.is_empty() {
            return Ok(Value::default_of(to));
        }
        let by_name = list.ty.shape() == Some(Shape::Literal);
        let position = |name| given.iter().position(|member| member.name == name);
        if by_name {
            self.spend((given.len() * wanted.len() / 64) as u64, list.span)?;
            let extra = given.iter().find(|a| wanted.iter().all(|b| a.name != b.name));
            extra.map_or(Ok(()), |extra| Err(self.no_member(to, extra.name, list.span)))?;
        } else if given.len() > wanted.len() || (given.len() < wanted.len() && !defaults) {
            let (wanted, given) = (counted(wanted.len(), "field"), given.len());
            return Err(Error::new(
                list.span,
                format!("`{to}` has {wanted}, but is given {given}"),
            ));
        }
        let mut values = Vec::with_capacity(wanted.len());
        for (index, member) in wanted.iter().enumerate() {
            let source = if by_name { position(member.name) } else { Some(index) };
            values.push(match source.filter(|&source| source < given.len()) {
                Some(source) => self.coerce(list.member(source), &member.ty)?.value,
                None if defaults => Value::default_of(&member.ty),
                None => {
                    let message = format!("the field `{}` has no value", self.text(member.name));
                    return Err(Error::new(list.span, message).help("end with `...` for defaults"));
                }
            });
        }
        Ok(Value::Group(Backing::None, values.into()))
    }

    pub(super) fn cast(&mut self, operand: Operand<'a>, to: &Type<'a>) -> Result<Operand<'a>> {
        let (from, span) = (&operand.ty, operand.span);
        if from == to || to.record().is_some() || *from == Type::Defaults {
            return Ok(Operand { writable: false, ..self.coerce(operand, to)? });
        } else if !can_cast(from, to) {
            let error = Error::new(span, format!("cannot cast `{from}` to `{to}`"));
            return Err(match (from.base(), to.base()) {
                (Type::Bits { .. }, Type::Bits { .. }) => {
                    error.help("change the width and the sign in two casts")
                }
                (Type::Bits { .. }, Type::Bool) | (Type::Bool, Type::Bits { .. }) => {
                    error.help("only `bit<1>` and `bool` can be cast to each other")
                }
                _ => error,
            });
        }
        let value = self.read(&operand)?;
        let value = match (from.base(), to.base()) {
            (Type::Int, Type::Bool) => match value.as_const() {
                Some(number) if number.is_zero() || number.is_one() => value,
                _ => return Err(Error::new(span, "only 0 and 1 can be cast to `bool`")),
            },
            (Type::Bits { .. }, Type::Bool) if !arith::is_leaf(&value) => {
                arith::binary(BinaryOp::Ne, value, Expr::constant(0))
            }
            (&Type::Bits { width: a, signed: s }, &Type::Bits { width: b, signed: t })
                if s == t && a <= b =>
            {
                value
            }
            (Type::Bits { .. } | Type::Int, &Type::Bits { width, signed }) => {
                arith::wrap(value, width, signed)
            }
            _ => value,
        };
        Ok(Operand::scalar(to.clone(), value, span))
    }
}

fn can_cast<'a>(from: &Type<'a>, to: &Type<'a>) -> bool {
    match (from.base(), to.base()) {
        (Type::Bits { width: a, signed: s }, Type::Bits { width: b, signed: t }) => {
            a == b || s == t
        }
        (Type::Int, Type::Bits { .. } | Type::Bool) | (Type::Bits { .. }, Type::Int) => true,
        (Type::Bool, other) | (other, Type::Bool) => *other == Type::bit(1) || *other == Type::Bool,
        _ => false,
    }
}
