//! Gives each declaration's name its meaning.

use std::rc::Rc;

use p4weave_ir::BigInt;

use super::scope::{Binding, Declared};
use super::types::{Enum, NewType, Type};
use super::value::{Operand, Value};
use super::{Elaborator, Section};
use crate::ast::{Decl, DeclKind, Direction, Expr, Name, Param, Routine, TypeExpr, TypeKind};
use crate::diagnostic::{Error, Result};
use crate::symbol::sym;

impl<'a> Elaborator<'a> {
    /// `owner` is the control-plane name of the block that holds the declaration.
    pub(super) fn declare(&mut self, decl: &'a Decl, owner: &Rc<str>) {
        let declared = Declared { decl, env: self.scopes.freeze(self.env), owner: owner.clone() };
        let sound = self.check_signatures(decl);
        self.report(sound);
        let binding = match &decl.kind {
            DeclKind::Errors(names) => return names.iter().for_each(|&n| self.declare_error(n)),
            DeclKind::MatchKinds(names) => {
                for &name in names {
                    let text = Value::Text(self.text(name.text).into());
                    self.define(
                        name,
                        Binding::Value(Operand::new(Type::MatchKind, text, name.span)),
                    );
                }
                return;
            }
            DeclKind::Routine(routine) => return self.declare_routine(declared, routine),
            _ => self.binding(declared),
        };
        let binding = self.report(binding).unwrap_or(Binding::Broken);
        self.define(decl.name, binding);
    }

    /// What can be checked of a declaration before its type arguments are known.
    fn check_signatures(&self, decl: &Decl) -> Result<()> {
        let (params, constructor) = match &decl.kind {
            DeclKind::Routine(routine) => (&routine.signature.params[..], &[][..]),
            DeclKind::Block(block) => (&block.signature.params[..], &block.constructor[..]),
            DeclKind::Extern(_, methods) => {
                methods.iter().try_for_each(|method| self.check_signatures(method))?;
                Default::default()
            }
            DeclKind::Record(..) => Default::default(),
            _ => return Ok(()),
        };
        let names = params.iter().chain(constructor).map(|param| param.name);
        self.distinct(super::resolve::type_params(decl).iter().copied().chain(names))?;
        let directed = |param: &&Param| param.direction != Direction::None;
        if let Some(param) = constructor.iter().find(directed) {
            return Err(Error::new(param.name.span, "a constructor's parameter has no direction"));
        }
        params.iter().filter(directed).try_for_each(|param| {
            match (&param.ty.kind, &param.default) {
                (TypeKind::Keyword(sym::INT | sym::STRING), _) => {
                    Err(Error::new(param.ty.span, "a parameter of this type has no direction"))
                }
                (_, Some(default)) if param.direction.writes() => {
                    Err(Error::new(default.span, "a parameter that is written to has no default"))
                }
                _ => Ok(()),
            }
        })
    }

    fn declare_error(&mut self, name: Name) {
        let text = self.text(name.text);
        self.spent += self.program.errors.len() / 16;
        if !self.program.errors.iter().any(|known| known == text) {
            self.program.errors.push(text.into());
        } else if !p4weave_ir::CORE_ERRORS.contains(&text) {
            self.errors
                .push(Error::new(name.span, format!("the error `{text}` is declared twice")));
        }
    }

    fn declare_routine(&mut self, declared: Declared<'a>, routine: &'a Routine) {
        let (name, params) = (declared.decl.name, &routine.signature.params);
        let mut directed = params.iter().skip_while(|param| param.direction != Direction::None);
        if let Some(late) = directed.find(|param| param.direction != Direction::None)
            && routine.is_action()
        {
            let message = "an action's parameters that have a direction must come first";
            self.errors.push(Error::new(late.name.span, message));
        }
        let names = |routine: &'a Routine| routine.signature.params.iter().map(|p| p.name.text);
        let differs = |other: &Declared<'a>| {
            other
                .routine()
                .is_some_and(|other| !other.is_action() && !names(other).eq(names(routine)))
        };
        match self.scopes.own(self.env, name.text) {
            Some(Binding::Routines(others))
                if !routine.is_action() && others.iter().all(differs) =>
            {
                self.spent += others.len();
                let all = others.iter().cloned().chain([declared]).collect();
                self.scopes.set(self.env, name, Binding::Routines(all));
            }
            _ => self.define(name, Binding::Routines([declared].into())),
        }
    }

    fn binding(&mut self, declared: Declared<'a>) -> Result<Binding<'a>> {
        let decl = declared.decl;
        let (name, span) = (self.text(decl.name.text), decl.name.span);
        self.spend(1, span)?;
        Ok(match &decl.kind {
            DeclKind::Const(ty, value) => {
                let ty = self.resolve(ty)?;
                let value = self.typed(value, &ty)?;
                if !value.value.is_constant() {
                    return Err(Error::new(value.span, "a constant must be known at compile time"));
                }
                Binding::Value(Operand { writable: false, ..value })
            }
            DeclKind::Variable(..) if self.env.is_global() => {
                return Err(
                    Error::new(span, "a variable cannot be global").help("declare it `const`")
                );
            }
            DeclKind::Variable(ty, value) => {
                let ty = self.resolve(ty)?;
                let variable = self.variable(&ty, name, span)?;
                self.initialise(&variable, value.as_ref());
                Binding::Value(variable)
            }
            DeclKind::Instance(ty, args) => {
                Binding::Value(self.declare_instance(&declared, ty, args)?)
            }
            DeclKind::ValueSet(ty, size) => Binding::Value(self.value_set(&declared, ty, size)?),
            DeclKind::Typedef(ty) => Binding::Type(self.resolve(ty)?),
            DeclKind::NewType(ty) => {
                let base = match self.resolve(ty)? {
                    Type::New(other) => other.base.clone(),
                    base @ (Type::Bits { .. } | Type::Bool) => base,
                    _ => return Err(Error::new(ty.span, "`type` needs `bit`, `int` or `bool`")),
                };
                Binding::Type(Type::New(Rc::new(NewType { name, decl, base })))
            }
            DeclKind::Record(_, params, _) if params.is_empty() => {
                let ty = self.specialise(declared, Vec::new(), span)?;
                self.describe_controller_header(decl, &ty)?;
                Binding::Type(ty)
            }
            DeclKind::Enum(ty, members) => {
                Binding::Type(self.enumeration(name, ty.as_ref(), members)?)
            }
            DeclKind::Table(properties) => {
                Binding::Table(super::table::Table::new(declared, properties))
            }
            _ => Binding::Generic(declared),
        })
    }

    /// Runs a variable's declaration.
    pub(super) fn initialise(&mut self, variable: &Operand<'a>, value: Option<&'a Expr>) {
        let done = match value {
            Some(value) => self.typed(value, &variable.ty).and_then(|v| self.store(variable, &v)),
            // Elsewhere a declaration runs once, and finds its headers invalid.
            None if self.section == Section::Parser => self.invalidate(variable),
            None => Ok(()),
        };
        self.report(done);
    }

    fn enumeration(
        &mut self,
        name: &'a str,
        underlying: Option<&'a TypeExpr>,
        members: &'a [(Name, Option<Expr>)],
    ) -> Result<Type<'a>> {
        self.distinct(members.iter().map(|(name, _)| *name))?;
        let ty = underlying.map(|ty| self.resolve(ty)).transpose()?;
        if let Some(written) = underlying.filter(|_| !matches!(ty, Some(Type::Bits { .. }))) {
            return Err(Error::new(written.span, "an enum's type must be `bit<N>` or `int<N>`"));
        }
        // A member's value may use the members before it.
        let members = self.in_new_scope(|this| {
            let member = |(index, (name, value)): (usize, &'a (Name, Option<Expr>))| {
                let (ty, value) = match (&ty, value) {
                    (None, None) => return Ok((name.text, BigInt::from(index))),
                    (Some(ty), Some(value)) => (ty, this.expr(value)?),
                    _ => {
                        let message =
                            "an enum with a type gives every member a value, and others none";
                        return Err(Error::new(name.span, message));
                    }
                };
                let (exact, value) = (this.constant(&value, "a member")?, this.coerce(value, ty)?);
                if value.as_const() != Some(&exact) {
                    return Err(Error::new(value.span, format!("{exact} does not fit in `{ty}`")));
                }
                this.define(*name, Binding::Value(value));
                Ok((name.text, exact))
            };
            members.iter().enumerate().map(member).collect::<Result<_>>()
        })?;
        Ok(Type::Enum(Rc::new(Enum { name, underlying: ty, members })))
    }
}
