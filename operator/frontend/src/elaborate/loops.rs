//! Loops. Short ones are unrolled, which every target can run. Only an action can keep a longer one,
//! since bmv2 jumps backwards nowhere else.

use p4weave_ir::{BinaryOp, Expr as Ir, FieldKind, Op};

use super::Elaborator;
use super::call::Callee;
use super::scope::Binding;
use super::types::{Shape, Type};
use super::value::Operand;
use crate::arith;
use crate::ast::{Expr, ExprKind, Name, Stmt, TypeExpr};
use crate::diagnostic::{Error, Result};
use crate::limits;
use crate::lower::{Label, Step};
use crate::span::Span;
use crate::symbol::sym;

/// A `for` … `in` loop that is being walked.
struct Each<'a> {
    name: Name,
    variable: Operand<'a>,
    whole: Label,
    body: &'a Stmt,
}

fn endless(span: Span) -> Error {
    let what = "this loop cannot be unrolled, as it is not seen to end";
    Error::limit(span, what, format!("{} iterations", limits::ITERATIONS))
        .help("move it into an action, or bound it by a constant")
}

impl<'a> Elaborator<'a> {
    /// Outside an action, p4c's output for bmv2 runs a loop's body just once. Such a program would
    /// do one thing here and another on a switch of its own, so its author must say which is meant.
    pub(super) fn permit_loop(&self, unroll: bool) -> Result<()> {
        if unroll || self.dry || self.is_in_action() {
            return Ok(());
        }
        Err(Error::new(
            self.span,
            "a `for` loop outside an action is not supported without `@unroll`",
        )
        .help("p4c compiles such a loop so that bmv2 runs its body once, whatever its condition")
        .help("write `@unroll for` to run it as written, or give p4c's output under `compiled:`"))
    }

    fn is_in_action(&self) -> bool {
        self.frames.iter().any(|frame| frame.callee == Callee::Action)
    }

    /// Walks a loop, which is given the label that ends it.
    fn open_loop(&mut self, walk: impl FnOnce(&mut Self, Label) -> Result<()>) -> Result<()> {
        self.open_loops += 1;
        let done = self.scoped(walk);
        self.open_loops -= 1;
        done
    }

    /// Walks one numbered `round` after another, while it says that more may follow. In an action
    /// a long loop is taken back, and the answer is false. So it is for any within such a loop.
    fn unroll(&mut self, mut round: impl FnMut(&mut Self, usize) -> Result<bool>) -> Result<bool> {
        if self.repeating {
            return Ok(false);
        }
        let (start, mark, spent) = (self.out.len(), self.written.len(), self.spent);
        let (span, errors, earlier) = (self.span, self.errors.len(), self.iterations);
        for count in 0..=limits::ITERATIONS {
            if !round(self, count)? || self.has_ended() || self.dry || self.errors.len() > errors {
                return Ok(true);
            }
            self.iterations += 1;
            let is_long = self.iterations - earlier > limits::UNROLLED
                || self.spent - spent > limits::UNROLLED_OPERATIONS;
            if is_long && self.is_in_action() {
                self.out.truncate(start);
                self.forget_writes_since(mark);
                return Ok(false);
            }
        }
        Err(endless(span))
    }

    /// Walks a `round` once, for the switch to repeat.
    fn repeat(&mut self, round: impl FnOnce(&mut Self) -> Result<bool>) -> Result<()> {
        let again = self.locals.add(&mut self.program, "again", 1, FieldKind::Unsigned);
        self.run(Op::Assign(again, 1.into()));
        let (known, mark) = (std::mem::take(&mut self.known), self.written.len());
        let outer = std::mem::replace(&mut self.repeating, true);
        let (steps, done) = self.capture(|this| {
            this.run(Op::Assign(again, 0.into()));
            if round(this)? && !this.has_ended() {
                this.run(Op::Assign(again, 1.into()));
            }
            Ok(())
        });
        (self.known, self.repeating) = (known, outer);
        self.forget_writes_since(mark);
        self.out.push(Step::While(again, steps));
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

    /// Ends the loop unless a condition holds. Returns whether it can hold.
    fn go_on_if(&mut self, condition: Ir, whole: Label) -> bool {
        arith::holds(&condition).unwrap_or_else(|| {
            let (stop, ()) = self.capture(|this| this.leave(whole));
            self.branch(condition, Vec::new(), stop);
            true
        })
    }

    pub(super) fn for_loop(
        &mut self,
        init: &'a [Stmt],
        condition: Option<&'a Expr>,
        update: &'a [Stmt],
        body: &'a Stmt,
    ) -> Result<()> {
        self.statements(init);
        self.open_loop(|this, whole| {
            let round = |this: &mut Self, count: usize| {
                let holds = condition.map_or(Ok(arith::truth(true)), |c| this.condition(c))?;
                let runs = this.go_on_if(holds, whole);
                if runs {
                    this.iteration(whole, body);
                    this.statements(update);
                } else if count == 0 {
                    this.discard(|this| this.iteration(whole, body));
                }
                Ok(runs)
            };
            // One that counts nothing is seldom seen to end, and printed pipelines have many.
            let is_counted = !update.is_empty() || !this.is_in_action();
            if is_counted && this.unroll(round)? {
                return Ok(());
            }
            this.repeat(|this| round(this, 0))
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
        self.open_loop(|this, whole| {
            let each = Each { name, variable, whole, body };
            match &values.kind {
                ExprKind::Binary(sym::RANGE, bounds) => this.over_range(&each, bounds, values.span),
                _ => this.over_list(&each, values),
            }
        })
    }

    /// With no value, the body is only checked.
    fn visit(&mut self, each: &Each<'a>, value: Option<&Operand<'a>>) -> Result<()> {
        self.in_new_scope(|this| {
            this.define(each.name, Binding::Value(each.variable.clone()));
            match value {
                Some(value) => {
                    this.store(&each.variable, value)?;
                    this.iteration(each.whole, each.body);
                }
                None => this.discard(|this| this.iteration(each.whole, each.body)),
            }
            Ok(())
        })
    }

    fn over_list(&mut self, each: &Each<'a>, values: &'a Expr) -> Result<()> {
        let list = self.expr(values)?;
        if !matches!(list.ty.shape(), Some(Shape::Stack | Shape::Tuple)) {
            return Err(self.mismatch("a range, a list or a stack", &list));
        }
        let list = self.snapshot(list)?;
        if list.ty.members().is_empty() {
            return self.visit(each, None);
        }
        for item in list.members() {
            let item = self.coerce(item, &each.variable.ty)?;
            if !self.has_ended() {
                self.iterations += 1;
                self.visit(each, Some(&item))?;
            }
        }
        Ok(())
    }

    fn over_range(&mut self, each: &Each<'a>, bounds: &'a [Expr; 2], span: Span) -> Result<()> {
        let ty = &each.variable.ty;
        let &Type::Bits { width, signed } = ty else {
            return Err(Error::new(span, format!("a range does not hold `{ty}`")));
        };
        let first = self.typed(&bounds[0], ty).and_then(|first| self.snapshot(first))?;
        let last = self.typed(&bounds[1], ty).and_then(|last| self.snapshot(last))?;
        let up_to_last = |this: &mut Self, value: &Operand<'a>| {
            let within = this.operate(sym::LE, value.clone(), last.clone(), span)?;
            Ok(this.go_on_if(this.read(&within)?, each.whole))
        };
        if !self.is_in_action() || self.read(&first)?.as_const().is_some() {
            let start = self.constant(&first, "the start of a range")?;
            let greatest = arith::ones(width - u32::from(signed));
            let round = |this: &mut Self, count: usize| {
                let value = Operand::scalar(ty.clone(), Ir::Const(&start + count), span);
                let runs = up_to_last(this, &value)?;
                if runs || count == 0 {
                    this.visit(each, runs.then_some(&value))?;
                }
                Ok(runs && &start + count < greatest)
            };
            if self.unroll(round)? {
                return Ok(());
            }
        }
        // The body may change the loop's own variable.
        let next = self.variable(ty, "next", span)?;
        self.store(&next, &first)?;
        self.repeat(|this| {
            up_to_last(this, &next)?;
            this.visit(each, Some(&next))?;
            let (now, last) = (this.read(&next)?, this.read(&last)?);
            this.go_on_if(arith::not(arith::equal(now.clone(), last)), each.whole);
            let following = arith::binary(BinaryOp::Add, now, 1.into());
            this.store(&next, &Operand::scalar(ty.clone(), following, span)).map(|()| true)
        })
    }
}
