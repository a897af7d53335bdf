//! Walks statements.

use p4weave_ir::{Expr as Ir, TableId};

use super::call::Callee;
use super::types::Type;
use super::value::{Operand, Value};
use super::{Elaborator, Section};
use crate::arith;
use crate::ast::{Expr, ExprKind, Name, Stmt, StmtKind, SwitchCase};
use crate::diagnostic::{Error, Result};
use crate::lower::{Arms, Step};
use crate::span::Span;
use crate::symbol::{Symbol, sym};

impl<'a> Elaborator<'a> {
    /// Walks statements in the present scope.
    pub(super) fn statements(&mut self, body: &'a [Stmt]) {
        for (index, stmt) in body.iter().enumerate() {
            if self.has_ended() {
                return self.discard(|this| body[index..].iter().for_each(|s| this.statement(s)));
            }
            self.statement(stmt);
        }
    }

    pub(super) fn statement(&mut self, stmt: &'a Stmt) {
        let outer = std::mem::replace(&mut self.span, stmt.span);
        let done = self.nested(stmt.span, |this| this.statement_kind(&stmt.kind, stmt.span));
        self.report(done);
        self.span = outer;
    }

    fn statement_kind(&mut self, kind: &'a StmtKind, span: Span) -> Result<()> {
        match kind {
            StmtKind::Declare(decl) => self.declare(decl, &"".into()),
            StmtKind::Assign(to, operator, from) => self.assignment(to, *operator, from, span)?,
            StmtKind::Call(call) => drop(self.expr(call)?),
            StmtKind::Block(body) => self.in_new_scope(|this| this.statements(body)),
            StmtKind::If(condition, then, otherwise) => {
                self.if_else(condition, Some(then), otherwise.as_deref())?
            }
            StmtKind::Switch(subject, cases) => self.switch(subject, cases)?,
            StmtKind::For { unroll, init, condition, update, body } => {
                self.permit_loop(*unroll)?;
                self.in_new_scope(|this| this.for_loop(init, condition.as_ref(), update, body))?
            }
            StmtKind::ForIn { unroll, ty, name, values, body } => {
                self.permit_loop(*unroll)?;
                self.for_in(ty.as_ref(), *name, values, body)?
            }
            StmtKind::Break | StmtKind::Continue => {
                let labels = self.frames.last().and_then(|frame| frame.loops.last());
                let outside = || Error::new(span, "`break` and `continue` belong in a loop");
                let &(whole, iteration) = labels.ok_or_else(outside)?;
                self.leave(if matches!(kind, StmtKind::Break) { whole } else { iteration });
            }
            StmtKind::Return(value) => self.return_from(value.as_ref(), span)?,
            StmtKind::Exit => self.exit(span)?,
        }
        Ok(())
    }

    fn assignment(
        &mut self,
        to: &'a Expr,
        operator: Option<Symbol>,
        from: &'a Expr,
        span: Span,
    ) -> Result<()> {
        let mut to = self.expr(to)?;
        self.check_writable(&to)?;
        if from.effects {
            to = self.pin(to)?;
        }
        let value = match operator {
            Some(operator) => {
                let old = if from.effects { self.snapshot(to.clone())? } else { to.clone() };
                let operand = self.expr(from)?;
                self.operate(operator, old, operand, span)?
            }
            None => self.expr(from)?,
        };
        let value = self.coerce(value, &to.ty)?;
        self.assign(&to, value)
    }

    /// The steps of one arm of a choice. `taken` is whether it runs, if that is known.
    fn arm(&mut self, body: Option<&'a Stmt>, taken: Option<bool>) -> Vec<Step> {
        let walk = |this: &mut Self| {
            body.into_iter().for_each(|body| this.in_new_scope(|this| this.statement(body)));
        };
        match taken {
            Some(true) => walk(self),
            Some(false) => self.discard(walk),
            None => return self.capture(walk).0,
        }
        Vec::new()
    }

    fn if_else(
        &mut self,
        condition: &'a Expr,
        then: Option<&'a Stmt>,
        otherwise: Option<&'a Stmt>,
    ) -> Result<()> {
        if let ExprKind::Unary(sym::NOT, inner) = &condition.kind
            && inner.effects
        {
            return self.if_else(inner, otherwise, then);
        }
        let subject = self.subject(condition, &["hit", "miss"]).and_then(|subject| match subject {
            Subject::Value(value) => Ok(Subject::Value(self.coerce(value, &Type::Bool)?)),
            table => Ok(table),
        });
        let condition = match self.report(subject) {
            Some(Subject::Table(_, result)) => {
                let (then, otherwise) = (self.arm(then, None), self.arm(otherwise, None));
                let is_hit = self.text(result.text) == "hit";
                let (hit, miss) = if is_hit { (then, otherwise) } else { (otherwise, then) };
                return self.after_table(Arms::Hit(hit, miss), result.span);
            }
            Some(Subject::Value(value)) => self.read(&value)?,
            // The arms may have errors of their own.
            None => Ir::Param(0),
        };
        let holds = arith::holds(&condition);
        let then = self.arm(then, holds);
        let otherwise = self.arm(otherwise, holds.map(|holds| !holds));
        self.branch(condition, then, otherwise);
        Ok(())
    }

    /// Evaluates what a statement chooses by, which may be one of these results of a table.
    fn subject(&mut self, expr: &'a Expr, results: &[&str]) -> Result<Subject<'a>> {
        match &expr.kind {
            ExprKind::Member(base, name)
                if matches!(base.kind, ExprKind::Call(_))
                    && results.contains(&self.text(name.text)) =>
            {
                match self.expr(base)? {
                    Operand { value: Value::Applied(table), .. } => {
                        Ok(Subject::Table(table, *name))
                    }
                    other => self.member_of(other, *name).map(Subject::Value),
                }
            }
            _ => self.expr(expr).map(Subject::Value),
        }
    }

    fn switch(&mut self, subject: &'a Expr, cases: &'a [SwitchCase]) -> Result<()> {
        let is_default = |label: &Expr| matches!(label.kind, ExprKind::Anything);
        let labels = || cases.iter().flat_map(|case| &case.labels);
        if let Some(early) = labels().rev().skip(1).find(|label| is_default(label)) {
            return Err(Error::new(early.span, "`default` must be the last label"));
        } else if self.section == Section::Parser {
            return Err(
                Error::new(subject.span, "a parser cannot use `switch`").help("use `select`")
            );
        }
        let has_default = labels().any(is_default);
        match self.subject(subject, &["action_run"])? {
            Subject::Table(table, result) => {
                self.switch_on_action(table, cases, has_default, result)
            }
            Subject::Value(value) => self.switch_on_value(value, cases),
        }
    }

    fn switch_on_action(
        &mut self,
        table: TableId,
        cases: &'a [SwitchCase],
        has_default: bool,
        result: Name,
    ) -> Result<()> {
        let mut chosen = vec![None; self.program.tables[table].actions.len()];
        let mut bodies = Vec::new();
        for case in cases {
            for label in case.labels.iter().filter(|l| !matches!(l.kind, ExprKind::Anything)) {
                let position = self.listed_action(table, label);
                if self
                    .report(position)
                    .is_some_and(|at| chosen[at].replace(bodies.len()).is_some())
                {
                    return Err(Error::new(label.span, "this label appears twice"));
                }
            }
            bodies.push(self.arm(case.body.as_ref(), None));
        }
        bodies.extend((!has_default).then(Vec::new));
        let chosen = chosen.into_iter().map(|body| body.unwrap_or(bodies.len() - 1)).collect();
        self.after_table(Arms::Action(chosen, bodies), result.span)
    }

    fn switch_on_value(&mut self, mut subject: Operand<'a>, cases: &'a [SwitchCase]) -> Result<()> {
        if subject.ty != Type::Int && subject.ty.layout().is_none() {
            return Err(self.mismatch("a number, an enum or an error", &subject));
        }
        if !arith::is_leaf(&self.read(&subject)?) {
            subject = self.snapshot(subject)?;
        }
        let (value, mut seen) = (self.read(&subject)?, rustc_hash::FxHashSet::default());
        let (mut arms, mut default) = (Vec::new(), Vec::new());
        for case in cases {
            let mut tests = Vec::new();
            for label in case.labels.iter().filter(|l| !matches!(l.kind, ExprKind::Anything)) {
                let constant = self.typed(label, &subject.ty)?;
                let constant = self.constant(&constant, "a label")?;
                if !seen.insert(constant.clone()) {
                    return Err(Error::new(label.span, "this label appears twice"));
                }
                tests.push(arith::equal(value.clone(), Ir::Const(constant)));
            }
            let body = self.arm(case.body.as_ref(), None);
            match tests.len() < case.labels.len() {
                true => default = body,
                false => arms.push((arith::any(tests), body)),
            }
        }
        self.first_of(arms, default);
        Ok(())
    }

    /// Runs the one arm whose condition holds. A long list is halved, to keep the nesting shallow.
    fn first_of(&mut self, mut arms: Vec<(Ir, Vec<Step>)>, default: Vec<Step>) {
        if arms.is_empty() {
            return self.out.extend(default);
        }
        let later = arms.split_off(if arms.len() > 8 { arms.len() / 2 } else { 1 });
        let condition = arith::any(arms.iter().map(|(condition, _)| condition.clone()).collect());
        let then = match arms.len() {
            1 => arms.remove(0).1,
            _ => self.capture(|this| this.first_of(arms, Vec::new())).0,
        };
        let (otherwise, ()) = self.capture(|this| this.first_of(later, default));
        self.branch(condition, then, otherwise);
    }

    fn return_from(&mut self, value: Option<&'a Expr>, span: Span) -> Result<()> {
        let frame = self.frames.last().filter(|frame| frame.callee != Callee::Parser);
        let frame = frame.ok_or_else(|| Error::new(span, "a parser cannot `return`"))?;
        let label = frame.label;
        match (frame.result.clone(), value) {
            (Some(result), Some(value)) => {
                let value = self.typed(value, &result.ty)?;
                self.store(&result, &value)?;
            }
            (Some(result), None) => {
                return Err(Error::new(span, format!("this must return a `{}`", result.ty)));
            }
            (None, Some(value)) => {
                let value = self.expr(value)?;
                self.coerce(value, &Type::Void)?;
            }
            (None, None) => {}
        }
        self.leave(label);
        Ok(())
    }

    fn exit(&mut self, span: Span) -> Result<()> {
        let callee = self.frames.last().map(|frame| frame.callee);
        if !matches!(callee, Some(Callee::Action | Callee::Control)) {
            return Err(Error::new(span, "only a control or an action can `exit`"));
        }
        self.require(&[Section::Ingress, Section::Egress], span, "`exit`", "ingress and egress")?;
        // Every call that is under way still copies its results out.
        let copies = self.frames.iter().rev().flat_map(|frame| frame.copy_out.clone());
        copies.collect::<Vec<_>>().iter().try_for_each(|(to, from)| self.store(to, from))?;
        self.out.push(Step::Exit);
        Ok(())
    }
}

enum Subject<'a> {
    Value(Operand<'a>),
    /// A table that has just been applied, and the result that was asked for.
    Table(TableId, Name),
}
