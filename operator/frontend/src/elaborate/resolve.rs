//! Turns written types into [`Type`]s, and infers type arguments.

use std::rc::Rc;

use super::Elaborator;
use super::scope::{Binding, Declared};
use super::types::{Member, ObjectType, Record, Shape, Type};
use crate::ast::{Decl, DeclKind, Field, Name, RecordKind, TypeExpr, TypeKind};
use crate::diagnostic::{Error, Result, counted};
use crate::limits;
use crate::span::Span;
use crate::symbol::sym;

pub fn type_params(decl: &Decl) -> &[Name] {
    match &decl.kind {
        DeclKind::Record(_, params, _) | DeclKind::Extern(params, _) => params,
        DeclKind::Block(block) => &block.signature.type_params,
        DeclKind::Routine(routine) => &routine.signature.type_params,
        _ => &[],
    }
}

impl<'a> Elaborator<'a> {
    pub(super) fn resolve(&mut self, ty: &'a TypeExpr) -> Result<Type<'a>> {
        self.nested(ty.span, |this| this.resolve_kind(&ty.kind, ty.span))
    }

    pub(super) fn resolve_all(&mut self, types: &'a [TypeExpr]) -> Result<Vec<Type<'a>>> {
        types.iter().map(|ty| self.resolve(ty)).collect()
    }

    fn resolve_kind(&mut self, kind: &'a TypeKind, span: Span) -> Result<Type<'a>> {
        Ok(match kind {
            TypeKind::Keyword(keyword) => match *keyword {
                sym::BOOL => Type::Bool,
                sym::ERROR => Type::Error,
                sym::INT => Type::Int,
                sym::MATCH_KIND => Type::MatchKind,
                sym::STRING => Type::String,
                sym::VOID => Type::Void,
                _ => Type::Anything,
            },
            TypeKind::Sized(_, None) => Type::bit(1),
            TypeKind::Sized(keyword, Some(width)) => {
                let width = self.natural(width, "a width")?;
                let most = if *keyword == sym::VARBIT { limits::VARBIT } else { limits::WIDTH };
                if width > most {
                    return Err(Error::limit(span, "this type is too wide", most));
                }
                match *keyword {
                    sym::VARBIT => Type::Varbit(width),
                    sym::INT if width == 0 => return Err(Error::new(span, "`int<0>` has no sign")),
                    _ => Type::Bits { width, signed: *keyword == sym::INT },
                }
            }
            TypeKind::Named(path, args) => {
                let (binding, args) = (self.lookup(*path, "type")?, self.resolve_all(args)?);
                return self.apply_type(binding, args, path.name);
            }
            TypeKind::Tuple(members) => {
                let members = self.resolve_all(members)?.into_iter().map(Member::unnamed);
                self.record(Shape::Tuple, None, Vec::new(), members.collect(), span)?
            }
            TypeKind::Stack(element, size) => {
                let (element, size) = (self.resolve(element)?, self.natural(size, "a size")?);
                if size > limits::STACK_SIZE {
                    return Err(Error::limit(span, "this stack is too long", limits::STACK_SIZE));
                } else if size == 0 {
                    return Err(Error::unsupported(span, "a stack of no elements"));
                }
                self.spend(u64::from(size) / 8, span)?;
                let members = vec![Member::unnamed(element.clone()); size as usize];
                self.record(Shape::Stack, None, vec![element], members, span)?
            }
        })
    }

    pub(super) fn apply_type(
        &mut self,
        binding: Binding<'a>,
        args: Vec<Type<'a>>,
        name: Name,
    ) -> Result<Type<'a>> {
        let text = self.text(name.text);
        match binding {
            Binding::Type(ty) if args.is_empty() => Ok(ty),
            Binding::Type(_) => Err(Error::new(name.span, format!("`{text}` is not generic"))),
            Binding::Generic(declared) => self.specialise(declared, args, name.span),
            _ => Err(Error::new(name.span, format!("`{text}` is not a type"))),
        }
    }

    pub(super) fn specialise(
        &mut self,
        declared: Declared<'a>,
        args: Vec<Type<'a>>,
        span: Span,
    ) -> Result<Type<'a>> {
        let (decl, params) = (declared.decl, type_params(declared.decl));
        let is_record = matches!(decl.kind, DeclKind::Record(..));
        if is_record || !args.is_empty() {
            self.check_type_arguments(decl, args.len(), span)?;
        }
        let DeclKind::Record(kind, _, fields) = &decl.kind else {
            self.spend(args.iter().map(Type::size).sum(), span)?;
            let name = self.text(decl.name.text);
            return Ok(Type::Object(Rc::new(ObjectType { name, declared, args })));
        };
        let env = self.scopes.open(declared.env);
        self.within(env, |this| {
            this.bind_types(params, &args);
            this.declared_record(decl, *kind, fields, args)
        })
    }

    pub(super) fn check_type_arguments(&self, decl: &Decl, given: usize, span: Span) -> Result<()> {
        let (name, wanted) = (self.text(decl.name.text), type_params(decl).len());
        if given == wanted {
            return Ok(());
        }
        let wanted = counted(wanted, "type argument");
        let error = Error::new(span, format!("`{name}` takes {wanted}, but is given {given}"));
        Err(match name {
            "register" | "counter" | "meter" => error.help(
                "the index has a type argument if `V1MODEL_VERSION` is defined as 20200408 or later",
            ),
            _ => error,
        })
    }

    /// An argument of `_` is left to inference.
    pub(super) fn bind_types(&mut self, params: &[Name], args: &[Type<'a>]) {
        for (&param, arg) in params.iter().zip(args).filter(|(_, arg)| **arg != Type::Anything) {
            self.define(param, Binding::Type(arg.clone()));
        }
    }

    fn declared_record(
        &mut self,
        decl: &'a Decl,
        kind: RecordKind,
        fields: &'a [Field],
        args: Vec<Type<'a>>,
    ) -> Result<Type<'a>> {
        self.distinct(fields.iter().map(|field| field.name))?;
        let mut members = Vec::with_capacity(fields.len());
        for field in fields {
            let ty = self.resolve(&field.ty).and_then(|ty| field_type(kind, ty, field.ty.span));
            let (name, annotations) = (field.name.text, &field.annotations[..]);
            members.extend(self.report(ty).map(|ty| Member { name, ty, annotations }));
        }
        if members.len() < fields.len() {
            return Err(Error::reported());
        }
        let shape = match kind {
            RecordKind::Struct => Shape::Struct,
            RecordKind::Header => Shape::Header,
            RecordKind::Union => Shape::Union,
        };
        let ty = self.record(shape, Some(decl), args, members, decl.name.span)?;
        if shape == Shape::Header && ty.varbits() > 1 {
            return Err(Error::new(decl.name.span, "a header can have only one `varbit` field"));
        }
        Ok(ty)
    }

    pub(super) fn record(
        &self,
        shape: Shape,
        decl: Option<&'a Decl>,
        args: Vec<Type<'a>>,
        members: Vec<Member<'a>>,
        span: Span,
    ) -> Result<Type<'a>> {
        let parts = || members.iter().map(|member| &member.ty).chain(&args);
        let size = 1 + parts().map(Type::size).sum::<u64>();
        let depth = 1 + parts().filter_map(Type::record).map(|r| r.depth).max().unwrap_or(0);
        if size > limits::FIELDS {
            return Err(Error::limit(span, "this type holds too many fields", limits::FIELDS));
        } else if depth > limits::TYPE_NESTING {
            return Err(Error::limit(span, "this type is nested too deeply", limits::TYPE_NESTING));
        }
        let name = decl.map_or("", |decl| self.text(decl.name.text));
        Ok(Type::Record(Rc::new(Record { shape, name, decl, args, members, size, depth })))
    }

    /// Binds those of `params` that `written` mentions to the matching parts of `actual`.
    pub(super) fn infer(&mut self, params: &[Name], written: &'a TypeExpr, actual: &Type<'a>) {
        let (parts, types): (&[TypeExpr], Vec<_>) = match (&written.kind, actual) {
            (_, Type::Anything | Type::Defaults | Type::Invalid) => return,
            (TypeKind::Named(path, args), _) if args.is_empty() => {
                let param = params.iter().find(|param| param.text == path.name.text);
                if let Some(&param) = param.filter(|p| self.scopes.own(self.env, p.text).is_none())
                {
                    self.define(param, Binding::Type(actual.clone()));
                }
                return;
            }
            (TypeKind::Named(_, args), Type::Record(record)) => (args, record.args.clone()),
            (TypeKind::Named(_, args), Type::Object(object)) => (args, object.args.clone()),
            (TypeKind::Stack(element, _), Type::Record(record)) => {
                (std::slice::from_ref(element), record.args.clone())
            }
            (TypeKind::Tuple(parts), _) => {
                (parts, actual.members().iter().map(|member| member.ty.clone()).collect())
            }
            _ => return,
        };
        parts.iter().zip(&types).for_each(|(part, ty)| self.infer(params, part, ty));
    }
}

/// The type, if a field of this kind of record may have it.
fn field_type<'a>(kind: RecordKind, ty: Type<'a>, span: Span) -> Result<Type<'a>> {
    fn is_flat(ty: &Type<'_>) -> bool {
        match ty.shape() {
            Some(Shape::Struct | Shape::Stack) => ty.members().iter().all(|m| is_flat(&m.ty)),
            Some(_) => false,
            None => ty.wire_width(true).is_some(),
        }
    }
    let (fits, holder) = match kind {
        RecordKind::Header => (is_flat(&ty), "header"),
        RecordKind::Union => (ty.shape() == Some(Shape::Header), "header union"),
        RecordKind::Struct => (ty.record().is_some() || ty.is_storable(), "struct"),
    };
    match fits || (kind == RecordKind::Struct && matches!(ty, Type::String | Type::MatchKind)) {
        true => Ok(ty),
        false => Err(Error::new(span, format!("a {holder} cannot have a field of type `{ty}`"))),
    }
}
