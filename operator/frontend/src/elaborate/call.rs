//! Inlines calls. P4 copies arguments in and results out; here a parameter is the caller's own
//! storage wherever nobody could tell the difference.

use super::Elaborator;
use super::arguments::Supplied;
use super::scope::{Binding, Declared};
use super::types::Type;
use super::value::{Footprint, Operand, Value};
use crate::arith;
use crate::ast::{Call, Direction, ExprKind, Param, Routine, Stmt, StmtKind};
use crate::diagnostic::{Error, Result};
use crate::lower::Label;
use crate::span::Span;
use crate::symbol::sym;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Callee {
    Function,
    Action,
    Control,
    Parser,
}

/// A call that is being inlined.
pub struct Frame<'a> {
    pub callee: Callee,
    /// What `return` leaves.
    pub label: Label,
    pub result: Option<Operand<'a>>,
    /// The caller's places, and the parameters that are copied to them at the end.
    pub copy_out: Vec<(Operand<'a>, Operand<'a>)>,
    /// What `break` and `continue` leave, for each open loop.
    pub loops: Vec<(Label, Label)>,
    /// The control-plane name of the block that this is, or is in.
    pub owner: std::rc::Rc<str>,
}

impl<'a> Elaborator<'a> {
    pub(super) fn call(&mut self, call: &'a Call, span: Span) -> Result<Operand<'a>> {
        let (base, name) = match &call.callee.kind {
            ExprKind::Member(base, name) => (base, *name),
            ExprKind::Path(path) => match self.lookup(*path, "name")? {
                Binding::Routines(routines) => {
                    return self.call_routine(&self.choose(&routines, &call.args), call, span);
                }
                Binding::Table(_) | Binding::Value(_) => {
                    let message = format!("`{}` cannot be called", self.text(path.name.text));
                    let error = Error::new(path.name.span, message);
                    return Err(error.help("a table or an instance is run with `.apply(...)`"));
                }
                ty => return self.construct(ty, path.name, call, span),
            },
            _ => return Err(Error::new(call.callee.span, "this cannot be called")),
        };
        if let Some(size) = self.as_type(base).and_then(|ty| self.size_of(&ty, name)) {
            return size;
        }
        let base = match base.kind {
            ExprKind::Path(path) if path.name.text != sym::ERROR => {
                match self.lookup(path, "name")? {
                    Binding::Table(table) => return self.apply_table(&table, name, call, span),
                    Binding::Generic(block) if name.text == sym::APPLY => {
                        self.implicit_instance(block, span)?
                    }
                    _ => self.expr(base)?,
                }
            }
            _ => self.expr(base)?,
        };
        match base.instance().cloned() {
            Some(instance) => self.call_method(&instance, name, call, span),
            None => self.built_in_method(base, name, call),
        }
    }

    /// Walks `then` in a new scope under `declared`'s, with its type parameters and arguments bound.
    pub(super) fn with_arguments<T>(
        &mut self,
        declared: &Declared<'a>,
        params: &'a [Param],
        call: &'a Call,
        span: Span,
        then: impl FnOnce(&mut Self, Vec<Operand<'a>>) -> Result<T>,
    ) -> Result<T> {
        let type_args = self.resolve_all(&call.type_args)?;
        if !type_args.is_empty() {
            self.check_type_arguments(declared.decl, type_args.len(), span)?;
        }
        let supplied = self.supply(declared.decl, params, &call.args, span)?;
        self.with_supplied(declared, &type_args, supplied, then)
    }

    pub(super) fn with_supplied<T>(
        &mut self,
        declared: &Declared<'a>,
        type_args: &[Type<'a>],
        supplied: Supplied<'a>,
        then: impl FnOnce(&mut Self, Vec<Operand<'a>>) -> Result<T>,
    ) -> Result<T> {
        let env = self.scopes.open(declared.env);
        self.within(env, |this| {
            this.bind_types(supplied.type_params, type_args);
            let args = this.bind(supplied)?;
            then(this, args)
        })
    }

    fn call_routine(
        &mut self,
        declared: &Declared<'a>,
        call: &'a Call,
        span: Span,
    ) -> Result<Operand<'a>> {
        let routine = declared.routine().ok_or_else(Error::reported)?;
        if routine.is_action() {
            match self.frames.last().map(|frame| frame.callee) {
                Some(Callee::Action) => {}
                Some(Callee::Control) => self.note_direct_call(declared)?,
                _ => {
                    return Err(Error::new(span, "only a control or an action can call an action"));
                }
            }
        }
        self.with_arguments(declared, &routine.signature.params, call, span, |this, args| {
            match routine.body {
                Some(_) => this.inline(declared, args, span),
                None => this.extern_function(declared.decl, args, span),
            }
        })
    }

    /// Walks a function's or an action's body, in the scope that holds its type arguments.
    pub(super) fn inline(
        &mut self,
        declared: &Declared<'a>,
        args: Vec<Operand<'a>>,
        span: Span,
    ) -> Result<Operand<'a>> {
        let Some(routine @ Routine { body: Some(body), .. }) = declared.routine() else {
            return Err(Error::reported());
        };
        self.walked.insert(declared.decl);
        let returns = routine.returns.as_ref().map_or(Ok(Type::Void), |ty| self.resolve(ty))?;
        let mut reached = Vec::new();
        if !args.iter().all(|arg| arg.value.is_constant()) {
            self.reach(declared, &mut reached, &mut Vec::new());
        }
        let params = &routine.signature.params;
        let storage = self.pass(params, &args, &reached)?;
        let callee = if routine.is_action() { Callee::Action } else { Callee::Function };
        self.enter(callee, &declared.owner, params, args, storage, |this| match &body[..] {
            _ if returns == Type::Void => {
                this.statements(body);
                Ok(Operand::void(span))
            }
            [Stmt { kind: StmtKind::Return(Some(value)), .. }] => {
                let value = this.typed(value, &returns)?;
                // Whatever it reads may change before the caller has used it.
                Ok(Operand { writable: false, ..this.snapshot(value)? })
            }
            _ if !always_returns(body) => {
                Err(Error::new(declared.decl.name.span, "this function can end without a `return`"))
            }
            _ => {
                let result = this.variable(&returns, "result", span)?;
                this.frames.last_mut().into_iter().for_each(|f| f.result = Some(result.clone()));
                this.statements(body);
                Ok(Operand { writable: false, ..result })
            }
        })
    }

    /// Collects the variables that an action can reach other than through its parameters.
    fn reach(
        &mut self,
        declared: &Declared<'a>,
        reached: &mut Vec<Footprint>,
        seen: &mut Vec<Span>,
    ) {
        let mentions = declared.routine().filter(|_| !declared.env.is_global());
        for &path in mentions.map_or(&[][..], |routine| &routine.mentions) {
            self.spent += 1 + seen.len() / 64;
            match self.scopes.find(declared.env, path).cloned() {
                Some(Binding::Value(variable)) if variable.writable => {
                    self.spent += variable.ty.size() as usize / 64;
                    reached.push(variable.value.footprint());
                }
                Some(Binding::Routines(others)) if !seen.contains(&others[0].decl.name.span) => {
                    seen.push(others[0].decl.name.span);
                    self.reach(&others[0], reached, seen);
                }
                _ => {}
            }
        }
    }

    /// Storage of its own for each parameter that needs it.
    pub(super) fn pass(
        &mut self,
        params: &[Param],
        args: &[Operand<'a>],
        reached: &[Footprint],
    ) -> Result<Vec<Option<Operand<'a>>>> {
        self.spent += args.iter().map(|arg| arg.ty.size() as usize / 64).sum::<usize>();
        let footprints: Vec<_> = args.iter().map(|arg| arg.value.footprint()).collect();
        let mut storage = Vec::with_capacity(args.len());
        for (index, (param, arg)) in params.iter().zip(args).enumerate() {
            let writes = |other: usize| params[other].direction.writes();
            let rivals =
                (0..args.len()).filter(|&other| other != index && (writes(other) || writes(index)));
            let mut rivals = rivals.map(|other| &footprints[other]).chain(reached);
            let copied = match &arg.value {
                Value::Nothing | Value::Choice(..) => true,
                Value::Scalar(value) if !arith::is_leaf(value) => true,
                _ => rivals.any(|rival| rival.overlaps(&footprints[index])),
            };
            let copied = copied && arg.ty.is_storable() && self.section.only().is_none();
            let name = self.text(param.name.text);
            storage.push(copied.then(|| self.variable(&arg.ty, name, arg.span)).transpose()?);
        }
        Ok(storage)
    }

    /// Copies arguments in, walks the callee's body, and copies results out.
    pub(super) fn enter<T>(
        &mut self,
        callee: Callee,
        owner: &std::rc::Rc<str>,
        params: &[Param],
        args: Vec<Operand<'a>>,
        storage: Vec<Option<Operand<'a>>>,
        body: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let (mut copy_out, mut outs) = (Vec::new(), Vec::new());
        for ((param, arg), own) in params.iter().zip(args).zip(storage) {
            let writable = param.direction.writes();
            let arg = if writable { self.pin(arg)? } else { arg };
            if let Some(own) = &own {
                if param.direction != Direction::Out {
                    self.store(own, &arg)?;
                }
                copy_out.extend(writable.then(|| (arg.clone(), own.clone())));
            }
            let value = Operand { writable, ..own.unwrap_or(arg) };
            outs.extend((param.direction == Direction::Out).then(|| value.clone()));
            self.define(param.name, Binding::Value(value));
        }
        // The pipeline's own parser starts with nothing valid.
        if !self.frames.is_empty() {
            outs.iter().try_for_each(|value| self.invalidate(value))?;
        }
        // P4 leaves them unspecified. p4c makes them variables, which bmv2 starts at zero.
        if matches!(callee, Callee::Function | Callee::Action) {
            outs.iter().try_for_each(|value| self.zero(value))?;
        }
        let (result, frame) = self.scoped(|this, label| {
            let owner = owner.clone();
            this.frames.push(Frame {
                callee,
                label,
                result: None,
                copy_out,
                loops: Vec::new(),
                owner,
            });
            (this.in_new_scope(body), this.frames.pop())
        });
        frame
            .iter()
            .flat_map(|frame| &frame.copy_out)
            .try_for_each(|(to, from)| self.store(to, from))?;
        result
    }
}

fn always_returns(body: &[Stmt]) -> bool {
    let one = |stmt: &Stmt| always_returns(std::slice::from_ref(stmt));
    body.iter().any(|stmt| match &stmt.kind {
        StmtKind::Return(_) => true,
        StmtKind::Block(body) => always_returns(body),
        StmtKind::If(condition, then, _) if matches!(condition.kind, ExprKind::Bool(true)) => {
            one(then)
        }
        StmtKind::If(_, then, Some(otherwise)) => one(then) && one(otherwise),
        StmtKind::Switch(_, cases) => {
            let mut labels = cases.iter().flat_map(|case| &case.labels);
            labels.any(|label| matches!(label.kind, ExprKind::Anything))
                && cases.iter().all(|case| case.body.as_ref().is_some_and(one))
        }
        _ => false,
    })
}
