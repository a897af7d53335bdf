//! Operands that denote a field, a header, a union or a stack.
//!
//! An index into a stack that is known only at run time becomes a [`Choice`] among the elements.
//! Where bmv2 would abort on an index past the end, a choice falls on the nearest element.

use super::{Json, Reader, Result};
use crate::bmv2::VALID;
use crate::*;

/// One of several things, by conditions that are tested at run time.
pub(super) enum Choice<T> {
    Only(T),
    Either(Expr, Box<[Choice<T>; 2]>),
}

impl<T: Copy> Choice<T> {
    fn map<U>(self, change: &impl Fn(T) -> Result<U>) -> Result<Choice<U>> {
        Ok(match self {
            Self::Only(it) => Choice::Only(change(it)?),
            Self::Either(condition, both) => {
                let [then, otherwise] = *both;
                Choice::Either(condition, Box::new([then.map(change)?, otherwise.map(change)?]))
            }
        })
    }

    pub fn value(self, of: &impl Fn(T) -> Result<Expr>) -> Result<Expr> {
        match self {
            Self::Only(it) => of(it),
            Self::Either(condition, both) => {
                let [then, otherwise] = *both;
                Ok(condition.select(then.value(of)?, otherwise.value(of)?))
            }
        }
    }

    pub fn run(self, on: &impl Fn(T) -> Result<Vec<Stmt>>) -> Result<Vec<Stmt>> {
        match self {
            Self::Only(it) => on(it),
            Self::Either(condition, both) => {
                let [then, otherwise] = *both;
                let (then, otherwise) = (then.run(on)?, otherwise.run(on)?);
                Ok(vec![Op::If { condition, then, otherwise }.into()])
            }
        }
    }
}

/// An operand's type and value. An expression's type is its operator.
pub(super) fn open<'j>(mut json: &'j Json<'j>) -> Result<(&'j str, &'j Json<'j>)> {
    loop {
        let (kind, value) = (json.text_of("type")?, json.get("value"));
        match value.get("op") {
            _ if kind != "expression" => return Ok((kind, value)),
            Json::Null => json = value,
            op => return Ok((op.text()?, value)),
        }
    }
}

/// Halves `elements`, of which the first has the number `first`, until one is left.
fn choose<T: Copy>(
    index: &impl Fn() -> Result<Expr>,
    elements: &[T],
    first: u32,
) -> Result<Choice<T>> {
    if let [only] = elements {
        return Ok(Choice::Only(*only));
    }
    let (low, high) = elements.split_at(elements.len() / 2);
    let middle = first + low.len() as u32;
    let both = Box::new([choose(index, low, first)?, choose(index, high, middle)?]);
    Ok(Choice::Either(index()?.binary(BinaryOp::Lt, middle), both))
}

impl<'j> Reader<'j> {
    /// `[header, field]`.
    pub(super) fn field(&self, json: &'j Json<'j>) -> Result<FieldId> {
        self.field_of(self.headers.get(json.at(0).text()?)?, json.at(1).text()?)
    }

    pub(super) fn field_of(&self, header: HeaderId, name: &'j str) -> Result<FieldId> {
        self.fields.get(&(header, name)).copied().ok_or_else(|| {
            Invalid::new(format!("`{}` has no field `{name}`", self.program.headers[header].name))
        })
    }

    /// A field, or a header's validity.
    pub(super) fn source(&self, json: &'j Json<'j>) -> Result<KeySource> {
        if json.at(1).text() == Ok(VALID) {
            return self.headers.get(json.at(0).text()?).map(KeySource::Valid);
        }
        self.field(json).map(KeySource::Field)
    }

    pub(super) fn source_place(&self, json: &'j Json<'j>) -> Result<Choice<KeySource>> {
        match open(json)? {
            ("field", name) => self.source(name).map(Choice::Only),
            ("stack_field", name) => {
                let (stack, field) = (self.stacks.get(name.at(0).text()?)?, name.at(1).text()?);
                let next = || self.spend(4).map(|()| Expr::NextIndex(stack));
                choose(&next, self.header_elements(stack)?, 1)?.map(&|header| match field {
                    VALID => Ok(KeySource::Valid(header)),
                    _ => self.field_of(header, field).map(KeySource::Field),
                })
            }
            ("access_field", access) => {
                let position = access.number_of("right")? as usize;
                self.header_place(access.get("left"))?.map(&|header| {
                    let fields = &self.program.headers[header].fields;
                    ensure!(position <= fields.len(), "a header has no field number {position}");
                    Ok(fields.get(position).map_or(KeySource::Valid(header), |&it| it.into()))
                })
            }
            (other, _) => Err(Invalid::unsupported("operand", other)),
        }
    }

    pub(super) fn field_place(&self, json: &'j Json<'j>) -> Result<Choice<FieldId>> {
        self.source_place(json)?.map(&|source| match source {
            KeySource::Field(field) => Ok(field),
            KeySource::Valid(_) => Err(Invalid::new("a header's validity cannot be assigned")),
        })
    }

    pub(super) fn header_place(&self, json: &'j Json<'j>) -> Result<Choice<HeaderId>> {
        self.spend(1)?;
        match open(json)? {
            ("header", name) => self.headers.get(name.text()?).map(Choice::Only),
            ("dereference_header_stack" | "dereference_stack", it) => {
                let elements = self.header_elements(self.stack_place(it.get("left"))?)?;
                choose(&|| self.value(it.get("right")), elements, 0)
            }
            ("access_union_header", it) => {
                let position = it.number_of("right")?;
                self.union_place(it.get("left"))?.map(&|union| {
                    let member = self.members(union).nth(position as usize);
                    member.ok_or_else(|| Invalid::new(format!("a union has no member {position}")))
                })
            }
            (other, _) => Err(Invalid::new(format!("expected a header, found `{other}`"))),
        }
    }

    pub(super) fn union_place(&self, json: &'j Json<'j>) -> Result<Choice<UnionId>> {
        match open(json)? {
            ("header_union", name) => self.unions.get(name.text()?).map(Choice::Only),
            ("dereference_union_stack", it) => {
                match &self.program.stacks[self.stack_place(it.get("left"))?].elements {
                    Elements::Unions(unions) => choose(&|| self.value(it.get("right")), unions, 0),
                    Elements::Headers(_) => Err(Invalid::new("expected a stack of unions")),
                }
            }
            (other, _) => Err(Invalid::new(format!("expected a union, found `{other}`"))),
        }
    }

    pub(super) fn stack_place(&self, json: &'j Json<'j>) -> Result<StackId> {
        self.stacks.get(open(json)?.1.text()?)
    }

    fn header_elements(&self, stack: StackId) -> Result<&[HeaderId]> {
        match &self.program.stacks[stack].elements {
            Elements::Headers(headers) => Ok(headers),
            Elements::Unions(_) => Err(Invalid::new("expected a stack of headers")),
        }
    }
}
