//! Unrolls loops. bmv2 cannot jump backwards, so a loop must end by what is known at compile time.

use p4weave_ir::{BigInt, Expr as Ir};

use super::Elaborator;
use super::call::Callee;
use super::scope::Binding;
use super::types::{Shape, Type};
use super::value::Operand;
use crate::arith;
use crate::ast::{Expr, ExprKind, Name, Stmt, TypeExpr};
use crate::diagnostic::{Error, Result};
use crate::limits;
use crate::lower::Label;
use crate::span::Span;
use crate::symbol::sym;

fn endless(span: Span) -> Error {
    let what = "this loop cannot be unrolled, as it is not seen to end";
    Error::limit(span, what, format!("{} iterations", limits::ITERATIONS))
        .help("bound it by a constant, and `break` to leave it earlier")
}

impl<'a> Elaborator<'a> {
    /// Outside an action, p4c's output for bmv2 runs a loop's body just once. Such a program would
    /// do one thing here and another on a switch of its own, so its author must say which is meant.
    pub(super) fn permit_loop(&self, unroll: bool) -> Result<()> {
        if unroll || self.dry || self.frames.iter().any(|frame| frame.callee == Callee::Action) {
            return Ok(());
        }
        Err(Error::new(
            self.span,
            "a `for` loop outside an action is not supported without `@unroll`",
        )
        .help("p4c compiles such a loop so that bmv2 runs its body once, whatever its condition")
        .help("write `@unroll for` to run it as written, or give p4c's output under `compiled:`"))
    }

    fn unroll(&mut self, walk: impl FnOnce(&mut Self, Label) -> Result<()>) -> Result<()> {
        self.open_loops += 1;
        let done = self.scoped(walk);
        self.open_loops -= 1;
        done
    }

    fn iteration(&mut self, whole: Label, body: &'a Stmt) {
        self.scoped(|this, iteration| {
            let depth = this.frames.len() - 1;
            this.frames[depth].loops.push((whole, iteration));
            this.in_new_scope(|this| this.statement(body));
            this.frames[depth].loops.pop();
        });
    }

    pub(super) fn for_loop(
        &mut self,
        init: &'a [Stmt],
        condition: Option<&'a Expr>,
        update: &'a [Stmt],
        body: &'a Stmt,
    ) -> Result<()> {
        let (span, errors) = (self.span, self.errors.len());
        self.statements(init);
        self.unroll(|this, whole| {
            for count in 0..=limits::ITERATIONS {
                let go_on = condition.map_or(Ok(arith::truth(true)), |c| this.condition(c))?;
                if arith::holds(&go_on) == Some(false) {
                    if count == 0 {
                        this.discard(|this| this.iteration(whole, body));
                    }
                    return Ok(());
                } else if go_on.as_const().is_none() {
                    let (stop, ()) = this.capture(|this| this.leave(whole));
                    this.branch(go_on, Vec::new(), stop);
                }
                this.iteration(whole, body);
                this.statements(update);
                if this.has_ended() || this.dry || this.errors.len() > errors {
                    return Ok(());
                }
            }
            Err(endless(span))
        })
    }

    pub(super) fn for_in(
        &mut self,
        ty: Option<&'a TypeExpr>,
        name: Name,
        values: &'a Expr,
        body: &'a Stmt,
    ) -> Result<()> {
        let variable = match ty {
            Some(ty) => {
                let ty = self.resolve(ty)?;
                self.variable(&ty, self.text(name.text), name.span)?
            }
            None => match self.lookup(crate::ast::Path { name, global: false }, "name")? {
                Binding::Value(variable) if variable.writable => variable,
                _ => return Err(Error::new(name.span, "a loop needs a variable here")),
            },
        };
        self.unroll(|this, whole| {
            let (values, last) = this.loop_values(values, &variable.ty)?;
            this.in_new_scope(|this| {
                this.define(name, Binding::Value(variable.clone()));
                if values.is_empty() {
                    this.discard(|this| this.iteration(whole, body));
                }
                for value in values {
                    if this.has_ended() {
                        break;
                    } else if let Some(last) = &last {
                        let past = this.operate(sym::GT, value.clone(), last.clone(), name.span)?;
                        let (stop, ()) = this.capture(|this| this.leave(whole));
                        this.branch(this.read(&past)?, stop, Vec::new());
                    }
                    this.store(&variable, &value)?;
                    this.iteration(whole, body);
                }
                Ok(())
            })
        })
    }

    /// What a loop's variable takes in turn, and the last value if only the run can tell it.
    fn loop_values(
        &mut self,
        values: &'a Expr,
        ty: &Type<'a>,
    ) -> Result<(Vec<Operand<'a>>, Option<Operand<'a>>)> {
        let ExprKind::Binary(sym::RANGE, bounds) = &values.kind else {
            let list = self.expr(values)?;
            if !matches!(list.ty.shape(), Some(Shape::Stack | Shape::Tuple)) {
                return Err(self.mismatch("a range, a list or a stack", &list));
            }
            let list = self.snapshot(list)?;
            return Ok((
                list.members().map(|item| self.coerce(item, ty)).collect::<Result<_>>()?,
                None,
            ));
        };
        let &Type::Bits { width, signed } = ty else {
            return Err(Error::new(values.span, format!("a range does not hold `{ty}`")));
        };
        let (first, last) = (self.typed(&bounds[0], ty)?, self.typed(&bounds[1], ty)?);
        let first = self.constant(&first, "the start of a range")?;
        let (end, last) = match self.read(&last)? {
            Ir::Const(end) => (end, None),
            _ => (arith::ones(width - u32::from(signed)), Some(self.snapshot(last)?)),
        };
        if &end - &first >= BigInt::from(limits::ITERATIONS) {
            return Err(endless(values.span));
        }
        let numbers = std::iter::successors(Some(first), |n| Some(n + 1)).take_while(|n| *n <= end);
        Ok((
            numbers.map(|n| Operand::scalar(ty.clone(), Ir::Const(n), values.span)).collect(),
            last,
        ))
    }
}
