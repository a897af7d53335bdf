//! Reaches into values: members, elements and slices, and the methods of headers and stacks.

use num_traits::ToPrimitive;
use p4weave_ir::{BinaryOp, Expr as Ir, Op, StackId};

use super::operators::numeric;
use super::scope::Binding;
use super::types::{Shape, Type};
use super::value::{Backing, Operand, Value};
use super::{Elaborator, Section};
use crate::arith;
use crate::ast::{Call, Expr, ExprKind, Name};
use crate::diagnostic::{Error, Result, counted};
use crate::lower::Arms;
use crate::span::Span;
use crate::symbol::{Symbol, sym};

/// The index of a stack's `last` element.
pub fn last_index(stack: StackId) -> Ir {
    Ir::NextIndex(stack).binary(BinaryOp::Sub, 1)
}

impl<'a> Elaborator<'a> {
    /// The type that an expression names, if it names one.
    pub(super) fn as_type(&self, expr: &Expr) -> Option<Type<'a>> {
        let ExprKind::Path(path) = expr.kind else { return None };
        match self.scopes.find(self.env, path) {
            _ if path.name.text == sym::ERROR => Some(Type::Error),
            Some(Binding::Type(ty)) => Some(ty.clone()),
            _ => None,
        }
    }

    pub(super) fn member(&mut self, base: &'a Expr, name: Name) -> Result<Operand<'a>> {
        let Some(ty) = self.as_type(base) else {
            let base = self.expr(base)?;
            return self.member_of(base, name);
        };
        let text = self.text(name.text);
        let value = match &ty {
            Type::Error => self.program.errors.iter().position(|e| e == text).map(Into::into),
            Type::Enum(declared) => declared.members.get(&name.text).cloned(),
            _ => return Err(Error::new(base.span, format!("`{ty}` is a type, not a value"))),
        };
        let value = value.ok_or_else(|| self.no_member(&ty, name.text, name.span))?;
        Ok(Operand::scalar(ty, Ir::Const(value), name.span))
    }

    pub(super) fn no_member(&self, ty: &Type<'a>, name: Symbol, span: Span) -> Error {
        let name = self.text(name);
        let (what, known): (_, Vec<&str>) = match ty {
            Type::Error => ("member", self.program.errors.iter().map(String::as_str).collect()),
            Type::Enum(e) => ("member", e.members.keys().map(|&name| self.text(name)).collect()),
            _ if ty.shape() == Some(Shape::Stack) => {
                ("member", vec!["size", "next", "last", "lastIndex", "nextIndex"])
            }
            _ => ("field", ty.members().iter().map(|member| self.text(member.name)).collect()),
        };
        Error::new(span, format!("`{ty}` has no {what} `{name}`")).suggest(name, known)
    }

    pub(super) fn member_of(&mut self, base: Operand<'a>, name: Name) -> Result<Operand<'a>> {
        if let Value::Applied(_) = base.value {
            return self.table_result(name);
        } else if let Some(index) = base.ty.members().iter().position(|m| m.name == name.text) {
            self.spend(index as u64 / 256, name.span)?;
            return self.narrowed(base.member(index));
        }
        let (span, length) = (name.span, base.ty.members().len() as u32);
        let number = |value| Ok(Operand::scalar(Type::bit(32), value, span));
        let (stack, elements) = match (&base.value, self.text(name.text)) {
            (_, "size") if base.ty.shape() == Some(Shape::Stack) => return number(length.into()),
            (Value::Group(Backing::Stack(stack), elements), "next" | "last") => (*stack, elements),
            (Value::Group(Backing::Stack(stack), _), "nextIndex") => {
                return number(Ir::NextIndex(*stack));
            }
            (Value::Group(Backing::Stack(stack), _), "lastIndex") => {
                return number(arith::wrap(last_index(*stack), 32, false));
            }
            _ => return Err(self.no_member(&base.ty, name.text, span)),
        };
        if self.section != Section::Parser {
            let message = format!("`{}` can be used only in a parser", self.text(name.text));
            return Err(Error::new(span, message));
        }
        let is_next = self.text(name.text) == "next";
        let index = if is_next { Ir::NextIndex(stack) } else { last_index(stack) };
        let writable = base.writable && is_next;
        self.narrowed(Operand {
            value: Value::Choice(index, elements.clone()),
            writable,
            ..base.member(0)
        })
    }

    /// Charges for a choice, whose every use costs as much as it has options.
    fn narrowed(&mut self, operand: Operand<'a>) -> Result<Operand<'a>> {
        fn options(value: &Value<'_>) -> u64 {
            match value {
                Value::Choice(_, all) => all.iter().map(|option| 1 + options(option)).sum(),
                _ => 0,
            }
        }
        self.spend(2 * options(&operand.value), operand.span).map(|()| operand)
    }

    /// `hit` or `miss` of the table that has just been applied.
    fn table_result(&mut self, name: Name) -> Result<Operand<'a>> {
        let (text, span) = (self.text(name.text), name.span);
        if text == "action_run" {
            return Err(Error::new(span, "`action_run` can only be the subject of a `switch`"));
        } else if text != "hit" && text != "miss" {
            let error = Error::new(span, format!("a table's result has no field `{text}`"));
            return Err(error.suggest(text, ["hit", "miss", "action_run"]));
        }
        let result = self.variable(&Type::Bool, text, span)?;
        let [hit, miss] = ["hit", "miss"].map(|outcome| {
            let value = Operand::scalar(Type::Bool, arith::truth(outcome == text), span);
            let (steps, done) = self.capture(|this| this.store(&result, &value));
            done.map(|()| steps)
        });
        self.after_table(Arms::Hit(hit?, miss?), span)?;
        Ok(Operand { writable: false, ..result })
    }

    pub(super) fn index(&mut self, base: &'a Expr, index: &'a Expr) -> Result<Operand<'a>> {
        let mut base = self.expr(base)?;
        if index.effects {
            base = self.pin(base)?;
        }
        let index = numeric(self.expr(index)?);
        if !matches!(base.ty.shape(), Some(Shape::Stack | Shape::Tuple)) {
            let error = Error::new(base.span, format!("`{}` cannot be indexed", base.ty));
            return Err(match base.ty.is_number() {
                true => error.help("one bit is written as a slice: `[3:3]`"),
                false => error,
            });
        } else if !index.ty.is_number() {
            return Err(self.mismatch("a number", &index));
        }
        let (position, length) = (self.read(&index)?, base.ty.members().len());
        let known = position.as_const().and_then(ToPrimitive::to_usize);
        if let Some(position) = known.filter(|&position| position < length) {
            return self.narrowed(base.member(position));
        } else if let Some(position) = index.as_const().filter(|_| self.open_loops == 0) {
            let message = format!("the index {position} is out of range for `{}`", base.ty);
            return Err(Error::new(index.span, message));
        } else if base.ty.shape() == Some(Shape::Tuple) {
            return Err(Error::new(index.span, "a tuple's index must be a constant in range"));
        }
        let index = if arith::is_leaf(&position) { index } else { self.snapshot(index)? };
        let value = Value::Choice(self.read(&index)?, base.members().map(|e| e.value).collect());
        self.narrowed(Operand { value, ..base.member(0) })
    }

    pub(super) fn slice(&mut self, parts: &'a [Expr; 3], span: Span) -> Result<Operand<'a>> {
        let base = self.expr(&parts[0])?;
        let [high, low] = [1, 2].map(|part| self.natural(&parts[part], "a slice's bound"));
        let (high, low) = (high?, low?);
        if high < low {
            let error = Error::new(span, format!("the slice `[{high}:{low}]` runs backwards"));
            return Err(error.help(format!("the high bit comes first: `[{low}:{high}]`")));
        }
        self.bits(base, low, (high - low).saturating_add(1), span)
    }

    /// `value[low+:width]`, in which `low` need not be constant.
    pub(super) fn part(&mut self, parts: &'a [Expr; 3], span: Span) -> Result<Operand<'a>> {
        let base = self.expr_before(&parts[0], parts[1].effects)?;
        let (low, width) = (self.expr(&parts[1])?, self.natural(&parts[2], "a slice's width")?);
        if self.read(&low)?.as_const().is_some() {
            return self.bits(base, self.count(&low, "a slice's bound")?, width, span);
        }
        let shifted = self.operate(sym::SHR, base, low, span)?;
        self.bits(shifted, 0, width, span)
    }

    fn bits(&mut self, base: Operand<'a>, low: u32, width: u32, span: Span) -> Result<Operand<'a>> {
        let base = numeric(base);
        let (whole, signed) = match base.ty {
            Type::Bits { width, signed } => (width, signed),
            Type::Int => (crate::limits::WIDTH, true),
            _ => return Err(Error::new(base.span, format!("`{}` cannot be sliced", base.ty))),
        };
        if low.saturating_add(width) > whole {
            let high = u64::from(low) + u64::from(width) - 1;
            return Err(Error::new(span, format!("`{}` has no bit {high}", base.ty)));
        }
        let value = base.value.map(&|value| match *value {
            _ if width == whole && !signed => value.clone(),
            Value::Scalar(Ir::Field(field)) => Value::Slice { field, low, width },
            Value::Slice { field, low: first, .. } => {
                Value::Slice { field, low: first + low, width }
            }
            Value::Scalar(ref value) => Value::Scalar(arith::slice(value.clone(), low, width)),
            _ => Value::Nothing,
        });
        Ok(Operand { ty: Type::bit(width), value, ..base })
    }

    /// A size method, which types have as well as values.
    pub(super) fn size_of(&self, ty: &Type<'a>, name: Name) -> Option<Result<Operand<'a>>> {
        let (bound, unit) = self.text(name.text).split_once("SizeIn")?;
        let most = ["min", "max"].iter().position(|&known| known == bound)? == 1;
        let unit = [("Bits", 1), ("Bytes", 8)].into_iter().find(|&(known, _)| known == unit)?.1;
        let size = ty.wire_width(most).map(|width| Ir::constant(width.div_ceil(unit)));
        let sizeless = || Error::new(name.span, format!("`{ty}` has no size on the wire"));
        Some(size.map(|size| Operand::scalar(Type::Int, size, name.span)).ok_or_else(sizeless))
    }

    /// Calls one of the methods that headers, unions and stacks have.
    pub(super) fn built_in_method(
        &mut self,
        base: Operand<'a>,
        name: Name,
        call: &'a Call,
    ) -> Result<Operand<'a>> {
        let (text, span) = (self.text(name.text), name.span);
        let methods: &[&str] = match base.ty.shape() {
            Some(Shape::Header) => &["isValid", "setValid", "setInvalid"],
            Some(Shape::Union) => &["isValid"],
            Some(Shape::Stack) => &["push_front", "pop_front"],
            _ => &[],
        };
        let wanted = usize::from(text.ends_with("_front"));
        if call.args.len() != wanted && methods.contains(&text) {
            return Err(Error::new(
                span,
                format!("`{text}` takes {}", counted(wanted, "argument")),
            ));
        } else if let Some(size) = self.size_of(&base.ty, name).filter(|_| call.args.is_empty()) {
            return size;
        } else if !methods.contains(&text) {
            let error = Error::new(span, format!("`{}` has no method `{text}`", base.ty));
            return Err(error.suggest(text, methods.iter().copied()));
        } else if text == "isValid" {
            let valid = base.value.validity(base.ty.shape() == Some(Shape::Union));
            return Ok(Operand::scalar(Type::Bool, valid, span));
        }
        self.check_writable(&base)?;
        let count =
            call.args.first().map(|arg| self.natural(&arg.value, "the count")).transpose()?;
        let count = count.unwrap_or(0).min(base.ty.members().len() as u32);
        self.each(&base, &mut |this, place| {
            let Value::Group(backing, _) = place.value else { return Ok(()) };
            match (backing, text) {
                (Backing::Header(header), "setValid") => this.run(Op::SetValid(header)),
                (Backing::Header(header), _) => this.run(Op::SetInvalid(header)),
                (Backing::Stack(_), _) if count == 0 => {}
                (Backing::Stack(stack), "push_front") => this.run(Op::PushFront(stack, count)),
                (Backing::Stack(stack), _) => this.run(Op::PopFront(stack, count)),
                _ => return Err(Error::new(span, format!("`{text}` needs a stack of headers"))),
            }
            Ok(())
        })?;
        Ok(Operand::void(span))
    }

    pub(super) fn check_writable(&self, place: &Operand<'a>) -> Result<()> {
        if place.writable {
            return Ok(());
        }
        Err(Error::new(place.span, "this cannot be written to")
            .help("only variables, and `out` and `inout` parameters, can be"))
    }
}
