//! Lays variables out as the IR's headers and fields, and reads, writes and copies them.

use p4weave_ir::{BinaryOp, Elements, Expr, FieldId, FieldKind, HeaderId, Op, Stack, Union};

use super::Elaborator;
use super::types::{Record, Shape, Type};
use super::value::{Backing, Operand, Value};
use crate::arith::{self, binary};
use crate::diagnostic::{Error, Result};
use crate::limits;
use crate::span::Span;
use crate::symbol::sym;

/// Where the fields go that are not inside a header of their own.
pub enum Home {
    Locals,
    /// A block of metadata with this name, made when it is first needed.
    Block(&'static str),
    Header(HeaderId),
}

/// Names grow with nesting. They are only for people, and are made unique afterwards.
fn extend(path: &str, member: &str) -> String {
    let path = &path[path.ceil_char_boundary(path.len().saturating_sub(200))..];
    let member = &member[..member.floor_char_boundary(200)];
    [path, if path.is_empty() || member.starts_with('[') { "" } else { "." }, member].concat()
}

impl<'a> Elaborator<'a> {
    pub(super) fn variable(
        &mut self,
        ty: &Type<'a>,
        name: &str,
        span: Span,
    ) -> Result<Operand<'a>> {
        self.allocate(ty, &extend("", name), &mut Home::Locals, span)
    }

    pub(super) fn allocate(
        &mut self,
        ty: &Type<'a>,
        path: &str,
        home: &mut Home,
        span: Span,
    ) -> Result<Operand<'a>> {
        self.spend(ty.size(), span)?;
        if !ty.is_storable() {
            return Err(Error::new(span, format!("a variable cannot have the type `{ty}`")));
        } else if self.program.fields.len() as u64 + ty.size() > limits::FIELDS {
            return Err(Error::limit(span, "the program has too many fields", limits::FIELDS));
        } else if ty.wire_width(true).is_some_and(|width| width > limits::VARIABLE_BITS) {
            return Err(Error::limit(
                span,
                "this variable has too many bits",
                limits::VARIABLE_BITS,
            ));
        }
        Ok(Operand { value: self.lay_out(ty, path, home), ty: ty.clone(), writable: true, span })
    }

    fn lay_out(&mut self, ty: &Type<'a>, path: &str, home: &mut Home) -> Value<'a> {
        let (width, kind) = match (ty, ty.layout()) {
            (Type::Record(record), _) => return self.lay_out_record(record, path, home),
            (Type::Varbit(width), _) => (*width, FieldKind::Varbit),
            (_, Some((width @ 1.., true))) => (width, FieldKind::Signed),
            (_, Some((width @ 1.., false))) => (width, FieldKind::Unsigned),
            _ => return Value::Scalar(Expr::constant(0)),
        };
        let in_header = matches!(*home, Home::Header(id) if !self.program.headers[id].metadata);
        let header = match *home {
            // bmv2 allows a header only one.
            _ if kind == FieldKind::Varbit && !in_header => self.metadata_block(path),
            Home::Locals => {
                return Value::Scalar(self.locals.add(&mut self.program, path, width, kind).into());
            }
            Home::Block(name) => {
                let header = self.metadata_block(name);
                *home = Home::Header(header);
                header
            }
            Home::Header(header) => header,
        };
        let name = if path.is_empty() { "value" } else { path };
        Value::Scalar(self.program.add_field(header, name, width, kind).into())
    }

    fn metadata_block(&mut self, name: &str) -> HeaderId {
        self.program.add_metadata(self.header_names.unique(name.into()))
    }

    fn lay_out_record(&mut self, record: &Record<'a>, path: &str, home: &mut Home) -> Value<'a> {
        let holds = |shape| record.members.first().is_some_and(|m| m.ty.shape() == Some(shape));
        let is_stack =
            record.shape == Shape::Stack && (holds(Shape::Header) || holds(Shape::Union));
        let name = match is_stack || matches!(record.shape, Shape::Header | Shape::Union) {
            true => self.header_names.unique(if path.is_empty() { "header" } else { path }.into()),
            false => path.to_owned(),
        };
        let header = (record.shape == Shape::Header)
            .then(|| self.program.add_header(name.clone(), record.name));
        let mut own = header.map(Home::Header);
        let (prefix, home) = own.as_mut().map_or((name.as_str(), home), |own| ("", own));
        let mut members = Vec::with_capacity(record.members.len());
        for (index, member) in record.members.iter().enumerate() {
            let path = match member.name {
                sym::EMPTY => extend(prefix, &format!("[{index}]")),
                name => extend(prefix, self.text(name)),
            };
            members.push(self.lay_out(&member.ty, &path, home));
        }
        let backings = members.iter().filter_map(|member| match member {
            Value::Group(backing, _) => Some(*backing),
            _ => None,
        });
        let headers = backings.clone().filter_map(|backing| match backing {
            Backing::Header(header) => Some(header),
            _ => None,
        });
        let backing = if let Some(header) = header {
            self.pad(header);
            Backing::Header(header)
        } else if record.shape == Shape::Union {
            let names = record.members.iter().map(|member| self.text(member.name).to_owned());
            let members = names.zip(headers).collect();
            let type_name = record.name.into();
            Backing::Union(self.program.unions.push(Union { name, type_name, members }))
        } else if is_stack {
            let unions = backings.filter_map(|backing| match backing {
                Backing::Union(union) => Some(union),
                _ => None,
            });
            let elements = match holds(Shape::Header) {
                true => Elements::Headers(headers.collect()),
                false => Elements::Unions(unions.collect()),
            };
            Backing::Stack(self.program.stacks.push(Stack { name, elements }))
        } else {
            Backing::None
        };
        Value::Group(backing, members.into())
    }

    fn pad(&mut self, header: HeaderId) {
        let fields = self.program.headers[header].fields.iter().map(|&id| &self.program.fields[id]);
        let fixed = fields.filter(|field| field.kind != FieldKind::Varbit);
        let spare = fixed.fold(0, |spare, field| (spare + field.width) % 8);
        if spare != 0 {
            self.program.add_field(header, "@padding", 8 - spare, FieldKind::Unsigned);
            self.padded.insert(header);
        }
    }

    pub(super) fn read(&self, operand: &Operand<'a>) -> Result<Expr> {
        self.read_value(&operand.value).ok_or_else(|| self.mismatch("a single value", operand))
    }

    fn read_value(&self, value: &Value<'a>) -> Option<Expr> {
        let field = |field: &FieldId| match self.known.get(field) {
            Some(value) if self.open_loops > 0 => Expr::Const(value.clone()),
            _ => Expr::Field(*field),
        };
        Some(match value {
            Value::Scalar(Expr::Field(id)) => field(id),
            Value::Scalar(value) => value.clone(),
            Value::Slice { field: id, low, width } => arith::slice(field(id), *low, *width),
            Value::Choice(index, options) => {
                let options = options.iter().map(|option| self.read_value(option));
                arith::pick(index, 0, options.collect::<Option<_>>()?)
            }
            _ => return None,
        })
    }

    /// A copy that later writes do not change.
    pub(super) fn snapshot(&mut self, operand: Operand<'a>) -> Result<Operand<'a>> {
        if operand.value.is_constant() || self.section.only().is_some() {
            return Ok(operand);
        } else if matches!(operand.value, Value::Group(Backing::None, _)) {
            let members = operand.members().map(|member| Ok(self.snapshot(member)?.value));
            let value = Value::literal(members.collect::<Result<Vec<_>>>()?);
            return Ok(Operand::new(operand.ty, value, operand.span));
        } else if operand.ty == Type::Int {
            return Err(Error::new(operand.span, "this `int` is not known at compile time")
                .help("cast it to a type that has a width"));
        }
        let copy = self.variable(&operand.ty, "tmp", operand.span)?;
        self.store(&copy, &operand)?;
        Ok(Operand { writable: false, ..copy })
    }

    /// The field that holds a value, which is copied into one if need be.
    pub(super) fn in_field(&mut self, operand: &Operand<'a>) -> Result<FieldId> {
        if let Some(field) = operand.as_field() {
            return Ok(field);
        } else if operand.ty.layout().is_none() {
            return Err(self.mismatch("a value of a fixed width", operand));
        }
        let copy = self.variable(&operand.ty, "tmp", operand.span)?;
        self.store(&copy, operand)?;
        copy.as_field().ok_or_else(|| Error::unsupported(operand.span, "a value of no bits here"))
    }

    /// Does something to a place, or to whichever place a choice turns out to be.
    pub(super) fn each(
        &mut self,
        place: &Operand<'a>,
        act: &mut dyn FnMut(&mut Self, &Operand<'a>) -> Result<()>,
    ) -> Result<()> {
        let Value::Choice(index, options) = &place.value else { return act(self, place) };
        // What is done to one option must not change the index that the next is tested by.
        let index = self.steady_index(index, place.span)?;
        for (option, position) in options.iter().zip(0u32..) {
            let (steps, done) = self.capture(|this| this.each(&place.with(option.clone()), act));
            self.spend(1, place.span).and(done)?;
            self.branch(arith::equal(index.clone(), position), steps, Vec::new());
        }
        Ok(())
    }

    /// The same place, with any index that it has worked out now, once and for all.
    pub(super) fn pin(&mut self, place: Operand<'a>) -> Result<Operand<'a>> {
        let Value::Choice(index, options) = &place.value else { return Ok(place) };
        let index = self.steady_index(index, place.span)?;
        let options = options.iter().map(|option| Ok(self.pin(place.with(option.clone()))?.value));
        let options = options.collect::<Result<_>>()?;
        Ok(place.with(Value::Choice(index, options)))
    }

    fn steady_index(&mut self, index: &Expr, span: Span) -> Result<Expr> {
        let copy = self.snapshot(Operand::scalar(Type::bit(32), index.clone(), span))?;
        self.read(&copy)
    }

    /// Assigns between operands of one type.
    pub(super) fn assign(&mut self, to: &Operand<'a>, from: Operand<'a>) -> Result<()> {
        // In `s = {s.b, s.a}`, the first write must not change what the second reads.
        let piecemeal = matches!(from.value, Value::Group(Backing::None, _) | Value::Choice(..))
            && from.ty.record().is_some();
        if piecemeal && to.value.footprint().overlaps(&from.value.footprint()) {
            let from = self.snapshot(from)?;
            return self.store(to, &from);
        }
        self.store(to, &from)
    }

    pub(super) fn store(&mut self, to: &Operand<'a>, from: &Operand<'a>) -> Result<()> {
        self.spend(1, to.span)?;
        let is_whole = to.ty.layout().is_none();
        match (&to.value, &from.value) {
            (a, b) if a == b => {}
            (Value::Choice(..), _) => self.each(to, &mut |this, to| this.store(to, from))?,
            (_, Value::Choice(..)) if is_whole => {
                self.each(from, &mut |this, from| this.store(to, from))?
            }
            (&Value::Scalar(Expr::Field(to)), _) if is_whole => match from.as_field() {
                Some(from) => self.run(Op::AssignVarbit { to, from }),
                None => return Err(Error::unsupported(from.span, "a constant `varbit`")),
            },
            (&Value::Scalar(Expr::Field(field)), _) => {
                let value = arith::unwrapped(self.read(from)?, self.program.fields[field].width);
                self.run(Op::Assign(field, value));
            }
            (&Value::Slice { field, low, width }, _) => {
                let whole = &self.program.fields[field];
                let (whole, signed) = (whole.width, whole.kind == FieldKind::Signed);
                let kept = Expr::Const(arith::ones(whole) ^ (arith::ones(width) << low));
                let old = self.read(&to.with(Value::Scalar(field.into())))?;
                let new = binary(BinaryOp::Shl, self.read(from)?, low.into());
                let value = binary(BinaryOp::BitOr, binary(BinaryOp::BitAnd, old, kept), new);
                let is_const = value.as_const().is_some();
                let value = if is_const { arith::wrap(value, whole, signed) } else { value };
                self.run(Op::Assign(field, value));
            }
            (&Value::Group(Backing::Header(to), _), &Value::Group(Backing::Header(from), _)) => {
                self.run(Op::CopyHeader { to, from })
            }
            (&Value::Group(Backing::Stack(to), _), &Value::Group(Backing::Stack(from), _))
                if matches!(self.program.stacks[to].elements, Elements::Headers(_)) =>
            {
                self.run(Op::CopyStack { to, from })
            }
            (_, Value::Invalid) => self.invalidate(to)?,
            (Value::Group(backing, _), _) => {
                if let Backing::Header(header) = *backing {
                    self.run(Op::SetValid(header));
                }
                to.members().zip(from.members()).try_for_each(|(a, b)| self.store(&a, &b))?;
            }
            _ => {}
        }
        Ok(())
    }

    /// Clears what a place holds outside headers.
    pub(super) fn zero(&mut self, place: &Operand<'a>) -> Result<()> {
        if place.ty.layout().is_some() {
            return self.store(place, &place.with(Value::Scalar(Expr::constant(0))));
        } else if place.ty.shape() == Some(Shape::Header) {
            return Ok(());
        }
        place.members().try_for_each(|member| self.zero(&member))
    }

    /// Makes every header in a place invalid.
    pub(super) fn invalidate(&mut self, place: &Operand<'a>) -> Result<()> {
        self.each(place, &mut |this, place| {
            if let Value::Group(Backing::Header(header), _) = place.value {
                this.run(Op::SetInvalid(header));
                return this.spend(1, place.span);
            }
            place.members().try_for_each(|member| this.invalidate(&member))
        })
    }
}
