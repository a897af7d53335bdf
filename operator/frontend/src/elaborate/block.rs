//! Applies instances of controls and parsers.

use std::cell::RefCell;
use std::rc::Rc;

use super::Elaborator;
use super::arguments::Supplied;
use super::call::Callee;
use super::instance::Instance;
use super::scope::{Binding, Declared};
use super::types::{ObjectType, Type};
use super::value::{Operand, Value};
use crate::ast::{Block, Body, Call, Decl, DeclKind, Direction};
use crate::diagnostic::{Error, Result};
use crate::span::Span;
use crate::symbol::sym;

/// What an instance of a control or a parser holds.
pub struct BlockInstance<'a> {
    pub block: &'a Block,
    /// Its scope holds the constructor's arguments.
    pub declared: Declared<'a>,
    pub type_args: Vec<Type<'a>>,
    /// Unique in the program.
    pub id: usize,
    /// What its parameters stood for when it was first applied.
    pub first: RefCell<Option<Vec<Operand<'a>>>>,
}

pub fn block_of(decl: &Decl) -> Option<&Block> {
    match &decl.kind {
        DeclKind::Block(block) => Some(block),
        _ => None,
    }
}

/// Whether an instance of `decl` may be given where `wanted` is asked for.
pub fn could_be(decl: &Decl, wanted: &ObjectType<'_>) -> bool {
    let directions = |block: &Block| -> Vec<Direction> {
        block.signature.params.iter().map(|param| param.direction).collect()
    };
    match (block_of(decl), block_of(wanted.declared.decl)) {
        _ if std::ptr::eq(decl, wanted.declared.decl) => {
            wanted.args.iter().all(|arg| *arg == Type::Anything)
        }
        (Some(a), Some(b)) => {
            a.keyword == b.keyword && b.body.is_none() && directions(a) == directions(b)
        }
        _ => false,
    }
}

impl<'a> Elaborator<'a> {
    pub(super) fn call_block(
        &mut self,
        instance: &Instance<'a>,
        of: &BlockInstance<'a>,
        call: &'a Call,
        span: Span,
    ) -> Result<()> {
        let (callee, what) = match of.block.keyword {
            sym::PARSER => (Callee::Parser, "parser"),
            _ => (Callee::Control, "control"),
        };
        if self.frames.last().is_none_or(|frame| frame.callee != callee) {
            let message = format!("a {what} can be applied only in the body of another {what}");
            return Err(Error::new(span, message));
        }
        let supplied =
            self.supply(of.declared.decl, &of.block.signature.params, &call.args, span)?;
        self.apply_block(instance, of, supplied)
    }

    pub(super) fn apply_block(
        &mut self,
        instance: &Instance<'a>,
        of: &BlockInstance<'a>,
        supplied: Supplied<'a>,
    ) -> Result<()> {
        let params = &of.block.signature.params;
        self.walked.insert(of.declared.decl);
        self.with_supplied(&of.declared, &of.type_args, supplied, |this, args| {
            let Some(body) = &of.block.body else { return Ok(()) };
            let storage = this.parameter_storage(instance, of, &args)?;
            let callee =
                if of.block.keyword == sym::PARSER { Callee::Parser } else { Callee::Control };
            this.enter(callee, &instance.name, params, args, storage, |this| {
                let env = this.env;
                of.block.locals.iter().for_each(|decl| this.local(of.id, decl, &instance.name));
                match body {
                    Body::States(states) => {
                        this.states(states, of.declared.decl.name, &instance.name)?
                    }
                    Body::Apply(body) => this.in_new_scope(|this| this.statements(body)),
                }
                for decl in &of.block.locals {
                    if let Some(binding) = this.scopes.own(env, decl.name.text).cloned() {
                        this.check_unused(&binding);
                    }
                }
                Ok(())
            })
        })
    }

    /// A table is built once, so the parameters that it uses must be the same storage each time.
    fn parameter_storage(
        &mut self,
        instance: &Instance<'a>,
        of: &BlockInstance<'a>,
        args: &[Operand<'a>],
    ) -> Result<Vec<Option<Operand<'a>>>> {
        let params = &of.block.signature.params;
        let is_shared = self.shared.contains(&*instance.name);
        let first = of.first.borrow().clone();
        let storage = match &first {
            Some(first) if is_shared => {
                first.iter().map(|own| own.ty.is_storable().then(|| own.clone())).collect()
            }
            None if is_shared => {
                let own = |(param, arg): (&crate::ast::Param, &Operand<'a>)| {
                    let name = self.text(param.name.text);
                    arg.ty.is_storable().then(|| self.variable(&arg.ty, name, arg.span)).transpose()
                };
                params.iter().zip(args).map(own).collect::<Result<_>>()?
            }
            _ => self.pass(params, args, &[])?,
        };
        let bound = storage.iter().zip(args).map(|(own, arg)| own.as_ref().unwrap_or(arg));
        let has_tables = of.block.locals.iter().any(|decl| matches!(decl.kind, DeclKind::Table(_)));
        match first {
            None => *of.first.borrow_mut() = Some(bound.cloned().collect()),
            Some(first)
                if has_tables && !bound.map(|b| &b.value).eq(first.iter().map(|f| &f.value)) =>
            {
                self.shared.insert(instance.name.to_string());
            }
            Some(_) => {}
        }
        Ok(storage)
    }

    /// Declares one of a block's locals. Those that hold state are made only the first time.
    fn local(&mut self, instance: usize, decl: &'a Decl, owner: &Rc<str>) {
        let outer = std::mem::replace(&mut self.span, decl.name.span);
        match (self.members.get(&(instance, decl)).cloned(), &decl.kind) {
            (_, DeclKind::Routine(_) | DeclKind::Const(..)) => self.declare(decl, owner),
            (Some(Binding::Value(variable)), DeclKind::Variable(_, value)) => {
                let done = value.as_ref().map_or_else(|| self.invalidate(&variable), |_| Ok(()));
                self.report(done);
                self.initialise(&variable, value.as_ref());
                self.define(decl.name, Binding::Value(variable));
            }
            (Some(binding), _) => self.define(decl.name, binding),
            (None, _) => {
                self.declare(decl, owner);
                let binding = self.scopes.own(self.env, decl.name.text).cloned();
                self.members.extend(binding.map(|binding| ((instance, decl as _), binding)));
            }
        }
        self.span = outer;
    }

    /// Walks, for its errors, something that nothing has used. A generic declaration, or one that
    /// needs constructor arguments, has a meaning only where it is used.
    pub(super) fn check_unused(&mut self, binding: &Binding<'a>) {
        let all: &[Declared<'a>] = match binding {
            Binding::Table(table) => return self.check_table(table),
            Binding::Routines(routines) => routines,
            Binding::Generic(declared) => std::slice::from_ref(declared),
            _ => return,
        };
        for declared in all {
            let params = match &declared.decl.kind {
                _ if self.walked.contains(&(declared.decl as _)) => continue,
                _ if !super::resolve::type_params(declared.decl).is_empty() => continue,
                DeclKind::Routine(routine) if routine.body.is_some() => &routine.signature.params,
                DeclKind::Block(block) if block.body.is_some() && block.constructor.is_empty() => {
                    &block.signature.params
                }
                _ => continue,
            };
            self.walked.insert(declared.decl);
            self.discard(|this| {
                let done = this.try_out(declared, params);
                this.report(done);
            });
        }
    }

    fn try_out(&mut self, declared: &Declared<'a>, params: &'a [crate::ast::Param]) -> Result<()> {
        let (callee, mut args) = (declared.decl.name, Vec::new());
        for param in params {
            let (ty, span) =
                (self.within(declared.env, |this| this.resolve(&param.ty))?, param.ty.span);
            args.push(Some(match &ty {
                Type::Object(object) => Operand::new(
                    ty.clone(),
                    Value::Instance(Instance::opaque(object.clone())),
                    span,
                ),
                _ if !ty.is_storable() => return Ok(()),
                _ => self.variable(&ty, "unused", span)?,
            }));
        }
        let supplied = Supplied { callee, type_params: &[], params, args, span: callee.span };
        if declared.routine().is_some() {
            let walk = |this: &mut Self, args| this.inline(declared, args, callee.span).map(drop);
            return self.with_supplied(declared, &[], supplied, walk);
        }
        let instance = self.implicit_instance(declared.clone(), callee.span)?;
        let instance = instance.instance().ok_or_else(Error::reported)?;
        instance.block().map_or(Ok(()), |of| self.apply_block(instance, of, supplied))
    }
}
