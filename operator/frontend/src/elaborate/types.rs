//! P4's types, with every name resolved and every generic specialised.

use std::fmt;
use std::rc::Rc;

use indexmap::IndexMap;
use p4weave_ir::BigInt;

use super::scope::Declared;
use crate::ast::{Annotation, Decl};
use crate::symbol::{Symbol, sym};

#[derive(Clone)]
pub enum Type<'a> {
    Bool,
    /// An integer of any size, known at compile time.
    Int,
    Bits {
        width: u32,
        signed: bool,
    },
    Varbit(u32),
    Error,
    MatchKind,
    String,
    Void,
    /// The types of `_`, `...` and `{#}`, which take their meaning from where they stand.
    Anything,
    Defaults,
    Invalid,
    Enum(Rc<Enum<'a>>),
    New(Rc<NewType<'a>>),
    Record(Rc<Record<'a>>),
    Object(Rc<ObjectType<'a>>),
}

pub struct Enum<'a> {
    pub name: &'a str,
    /// The type that it has on the wire, if it has one.
    pub underlying: Option<Type<'a>>,
    pub members: IndexMap<Symbol, BigInt, rustc_hash::FxBuildHasher>,
}

pub struct NewType<'a> {
    pub name: &'a str,
    pub decl: &'a Decl,
    /// What it was made from, which is never another new type.
    pub base: Type<'a>,
}

/// A type that is made of others.
pub struct Record<'a> {
    pub shape: Shape,
    pub name: &'a str,
    pub decl: Option<&'a Decl>,
    /// Its type arguments; for a stack, the type of its elements.
    pub args: Vec<Type<'a>>,
    pub members: Vec<Member<'a>>,
    /// How many types it holds, at any depth, and how deep they go.
    pub size: u64,
    pub depth: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Struct,
    Header,
    Union,
    Tuple,
    Stack,
    /// `{x = 1, y = 2}`, before it is given a type.
    Literal,
}

#[derive(Clone)]
pub struct Member<'a> {
    /// Empty in a tuple or a stack.
    pub name: Symbol,
    pub ty: Type<'a>,
    pub annotations: &'a [Annotation],
}

impl<'a> Member<'a> {
    pub fn unnamed(ty: Type<'a>) -> Self {
        Self { name: sym::EMPTY, ty, annotations: &[] }
    }
}

/// An extern, parser, control or package type.
pub struct ObjectType<'a> {
    pub name: &'a str,
    pub declared: Declared<'a>,
    /// Empty until they are given or inferred.
    pub args: Vec<Type<'a>>,
}

impl<'a> Type<'a> {
    pub fn bit(width: u32) -> Self {
        Self::Bits { width, signed: false }
    }

    /// What a new type or a serialisable enum is underneath.
    pub fn base(&self) -> &Self {
        match self {
            Self::New(new) => new.base.base(),
            Self::Enum(declared) => declared.underlying.as_ref().unwrap_or(self),
            _ => self,
        }
    }

    /// The width and signedness of the one field that holds a value of this type.
    pub fn layout(&self) -> Option<(u32, bool)> {
        match *self.base() {
            Self::Bool => Some((1, false)),
            Self::Bits { width, signed } => Some((width, signed)),
            Self::Error | Self::Enum(_) => Some((32, false)),
            _ => None,
        }
    }

    pub fn record(&self) -> Option<&Rc<Record<'a>>> {
        match self {
            Self::Record(record) => Some(record),
            _ => None,
        }
    }

    pub fn shape(&self) -> Option<Shape> {
        self.record().map(|record| record.shape)
    }

    pub fn members(&self) -> &[Member<'a>] {
        self.record().map_or(&[], |record| &record.members)
    }

    pub fn size(&self) -> u64 {
        match self {
            Self::Record(record) => record.size,
            Self::Object(object) => 1 + object.args.iter().map(Self::size).sum::<u64>(),
            _ => 1,
        }
    }

    pub fn is_number(&self) -> bool {
        matches!(self, Self::Int | Self::Bits { .. })
    }

    /// Whether a variable can have this type.
    pub fn is_storable(&self) -> bool {
        match self {
            Self::Record(record) => record.members.iter().all(|member| member.ty.is_storable()),
            _ => self.layout().is_some() || matches!(self, Self::Varbit(_)),
        }
    }

    /// Its size on the wire in bits: the least, or with `most`, the greatest.
    pub fn wire_width(&self, most: bool) -> Option<u64> {
        match self.base() {
            Self::Varbit(width) => Some(if most { u64::from(*width) } else { 0 }),
            Self::Record(record) => {
                let mut widths = record.members.iter().map(|member| member.ty.wire_width(most));
                match record.shape {
                    Shape::Union => widths.try_fold(0, |widest, width| Some(width?.max(widest))),
                    _ => widths.sum(),
                }
            }
            Self::Bool | Self::Bits { .. } => self.layout().map(|(width, _)| width.into()),
            _ => None,
        }
    }

    pub fn varbits(&self) -> usize {
        match self {
            Self::Varbit(_) => 1,
            _ => self.members().iter().map(|member| member.ty.varbits()).sum(),
        }
    }
}

impl PartialEq for Type<'_> {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Bits { .. }, Self::Bits { .. }) => self.layout() == other.layout(),
            (Self::Varbit(a), Self::Varbit(b)) => a == b,
            (Self::Enum(a), Self::Enum(b)) => Rc::ptr_eq(a, b),
            (Self::New(a), Self::New(b)) => Rc::ptr_eq(a, b),
            (Self::Record(a), Self::Record(b)) => Rc::ptr_eq(a, b) || a == b,
            (Self::Object(a), Self::Object(b)) => {
                std::ptr::eq(a.declared.decl, b.declared.decl) && a.args == b.args
            }
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }
}

impl PartialEq for Record<'_> {
    fn eq(&self, other: &Self) -> bool {
        let mut pairs = self.members.iter().zip(&other.members);
        match (self.decl, other.decl) {
            (Some(a), Some(b)) => std::ptr::eq(a, b) && self.args == other.args,
            _ => {
                (self.shape, self.members.len()) == (other.shape, other.members.len())
                    && pairs.all(|(a, b)| a.name == b.name && a.ty == b.ty)
            }
        }
    }
}

fn applied<'t, 'a: 't>(
    f: &mut fmt::Formatter<'_>,
    name: &str,
    args: impl ExactSizeIterator<Item = &'t Type<'a>>,
) -> fmt::Result {
    f.write_str(name)?;
    let count = args.len();
    for (index, arg) in args.enumerate() {
        let (before, after) = (if index == 0 { "<" } else { ", " }, index + 1 == count);
        write!(f, "{before}{arg}{}", if after { ">" } else { "" })?;
    }
    Ok(())
}

impl fmt::Display for Type<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Bool => "bool",
            Self::Int => "int",
            Self::Bits { width, signed: false } => return write!(f, "bit<{width}>"),
            Self::Bits { width, signed: true } => return write!(f, "int<{width}>"),
            Self::Varbit(width) => return write!(f, "varbit<{width}>"),
            Self::Error => "error",
            Self::MatchKind => "match_kind",
            Self::String => "string",
            Self::Void => "void",
            Self::Anything => "_",
            Self::Defaults => "...",
            Self::Invalid => "{#}",
            Self::Enum(declared) => declared.name,
            Self::New(new) => new.name,
            Self::Object(object) => return applied(f, object.name, object.args.iter()),
            Self::Record(record) => match record.shape {
                Shape::Stack => return write!(f, "{}[{}]", record.args[0], record.members.len()),
                Shape::Tuple => return applied(f, "tuple", record.members.iter().map(|m| &m.ty)),
                Shape::Literal => "{name = value}",
                _ => return applied(f, record.name, record.args.iter()),
            },
        })
    }
}
