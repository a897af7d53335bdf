//! What an expression evaluates to.

use std::ops::Range;
use std::rc::Rc;

use p4weave_ir::{BigInt, EntityRef, Expr, FieldId, HeaderId, StackId, TableId, UnionId};

use super::instance::Instance;
use super::types::Type;
use crate::arith;
use crate::span::Span;

#[derive(Clone)]
pub struct Operand<'a> {
    pub ty: Type<'a>,
    pub value: Value<'a>,
    /// Whether it can be assigned to.
    pub writable: bool,
    pub span: Span,
}

#[derive(Clone, PartialEq)]
pub enum Value<'a> {
    /// A number, always within its type's range. Storage is an [`Expr::Field`].
    Scalar(Expr),
    /// Some bits of a field.
    Slice {
        field: FieldId,
        low: u32,
        width: u32,
    },
    /// The members of a record.
    Group(Backing, Rc<[Value<'a>]>),
    /// One of several values, by an index that is known only at run time.
    Choice(Expr, Rc<[Value<'a>]>),
    /// A header or union that is not valid.
    Invalid,
    Text(Rc<str>),
    Instance(Rc<Instance<'a>>),
    /// The result of applying a table.
    Applied(TableId),
    Nothing,
}

/// What the IR calls a record's storage as a whole. A header with none is a valid literal.
#[derive(Clone, Copy, PartialEq)]
pub enum Backing {
    None,
    Header(HeaderId),
    Union(UnionId),
    Stack(StackId),
}

impl<'a> Operand<'a> {
    pub fn new(ty: Type<'a>, value: Value<'a>, span: Span) -> Self {
        Self { ty, value, writable: false, span }
    }

    pub fn scalar(ty: Type<'a>, value: Expr, span: Span) -> Self {
        Self::new(ty, Value::Scalar(value), span)
    }

    pub fn void(span: Span) -> Self {
        Self::new(Type::Void, Value::Nothing, span)
    }

    pub fn as_const(&self) -> Option<&BigInt> {
        match &self.value {
            Value::Scalar(value) => value.as_const(),
            _ => None,
        }
    }

    pub fn as_field(&self) -> Option<FieldId> {
        match self.value {
            Value::Scalar(Expr::Field(field)) => Some(field),
            _ => None,
        }
    }

    pub fn instance(&self) -> Option<&Rc<Instance<'a>>> {
        match &self.value {
            Value::Instance(instance) => Some(instance),
            _ => None,
        }
    }

    pub fn with(&self, value: Value<'a>) -> Self {
        Self { ty: self.ty.clone(), value, writable: self.writable, span: self.span }
    }

    /// A record's member, by position.
    pub fn member(&self, index: usize) -> Self {
        let ty = self.ty.members()[index].ty.clone();
        Self { value: self.value.member(index, &ty), ty, writable: self.writable, span: self.span }
    }

    pub fn members(&self) -> impl Iterator<Item = Self> {
        (0..self.ty.members().len()).map(|index| self.member(index))
    }

    /// The members that are not records, at any depth, in order.
    pub fn leaves(&self) -> Vec<Self> {
        match self.ty.record() {
            Some(_) => self.members().flat_map(|member| member.leaves()).collect(),
            None => vec![self.clone()],
        }
    }
}

impl<'a> Value<'a> {
    /// The value that `...` stands for.
    pub fn default_of(ty: &Type<'a>) -> Self {
        use super::types::Shape;
        match ty.shape() {
            Some(Shape::Header | Shape::Union) => Self::Invalid,
            Some(_) => Self::literal(ty.members().iter().map(|m| Self::default_of(&m.ty))),
            None if *ty == Type::String => Self::Text("".into()),
            None => Self::Scalar(Expr::constant(0)),
        }
    }

    pub fn literal(members: impl IntoIterator<Item = Self>) -> Self {
        Self::Group(Backing::None, members.into_iter().collect())
    }

    fn member(&self, index: usize, ty: &Type<'a>) -> Self {
        self.map(&|value| match value {
            Self::Group(_, members) => members[index].clone(),
            _ => Self::default_of(ty),
        })
    }

    /// Applies a function to the value, or to each that a choice may turn out to be.
    pub fn map(&self, change: &impl Fn(&Self) -> Self) -> Self {
        match self {
            Self::Choice(index, options) => {
                Self::Choice(index.clone(), options.iter().map(|o| o.map(change)).collect())
            }
            _ => change(self),
        }
    }

    /// Whether a header is valid, or any member of a union.
    pub fn validity(&self, is_union: bool) -> Expr {
        match self {
            Self::Group(Backing::Header(header), _) => Expr::Valid(*header),
            Self::Group(_, members) if is_union => {
                arith::any(members.iter().map(|member| member.validity(false)).collect())
            }
            Self::Choice(index, options) => {
                arith::pick(index, 0, options.iter().map(|o| o.validity(is_union)).collect())
            }
            _ => arith::truth(matches!(self, Self::Group(..))),
        }
    }

    pub fn footprint(&self) -> Footprint {
        let mut footprint = Footprint::default();
        footprint.add(self);
        footprint
    }

    pub fn is_constant(&self) -> bool {
        match self {
            Self::Scalar(value) => value.as_const().is_some(),
            Self::Group(Backing::None, members) => members.iter().all(Self::is_constant),
            Self::Invalid | Self::Text(_) | Self::Instance(_) | Self::Nothing => true,
            _ => false,
        }
    }
}

/// Bounds on the storage that a value depends on. A variable's ids are consecutive, so for one
/// they are exact.
#[derive(Clone, Default)]
pub struct Footprint {
    fields: Range<usize>,
    headers: Range<usize>,
}

fn stretch(range: &mut Range<usize>, id: impl EntityRef) {
    let start = if range.end == 0 { id.index() } else { range.start.min(id.index()) };
    *range = start..range.end.max(id.index() + 1);
}

impl Footprint {
    pub fn overlaps(&self, other: &Self) -> bool {
        let meet = |a: &Range<usize>, b: &Range<usize>| a.start < b.end && b.start < a.end;
        meet(&self.fields, &other.fields) || meet(&self.headers, &other.headers)
    }

    fn add(&mut self, value: &Value<'_>) {
        match value {
            Value::Scalar(value) => self.add_expr(value),
            Value::Slice { field, .. } => stretch(&mut self.fields, *field),
            Value::Group(backing, members) => {
                if let Backing::Header(header) = backing {
                    stretch(&mut self.headers, *header);
                }
                members.iter().for_each(|member| self.add(member));
            }
            Value::Choice(index, options) => {
                self.add_expr(index);
                options.iter().for_each(|option| self.add(option));
            }
            _ => {}
        }
    }

    fn add_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Field(field) => stretch(&mut self.fields, *field),
            Expr::Valid(header) => stretch(&mut self.headers, *header),
            Expr::NextIndex(_) => self.headers = 0..usize::MAX,
            Expr::Unary(_, a) => self.add_expr(a),
            Expr::Binary(_, a, b) => [a, b].into_iter().for_each(|e| self.add_expr(e)),
            Expr::Select(a, b, c) => [a, b, c].into_iter().for_each(|e| self.add_expr(e)),
            Expr::Const(_) | Expr::Param(_) => {}
        }
    }
}
