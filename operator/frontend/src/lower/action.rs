//! Lowers an action's body. The IR's statements cannot jump, so an early `return` or `exit` sets
//! a field to the scope that is being left, and what follows runs only while that field is zero.

use p4weave_ir::{BinaryOp, Expr, FieldId, FieldKind, Op, Program, Stmt};

use super::{Label, Locals, Step};
use crate::arith;

/// Stands for the action as a whole, which an `exit` leaves.
const WHOLE: Label = Label(u32::MAX);

pub fn lower(steps: Vec<Step>, program: &mut Program, locals: Locals) -> Vec<Stmt> {
    Lowering { program, locals, leaving: None }.whole(steps, true, &mut Vec::new())
}

/// Lowers a loop of an action that a control calls. Each scope around it that it may leave comes
/// with the condition that holds afterwards if it did.
pub fn lower_loop(
    step: Step,
    program: &mut Program,
    locals: Locals,
) -> (Vec<Stmt>, Vec<(Label, Expr)>) {
    let (mut lowering, mut left) = (Lowering { program, locals, leaving: None }, Vec::new());
    let body = lowering.whole(vec![step], false, &mut left);
    left.sort_by_key(|label| label.0);
    left.dedup();
    let has_left = |label: Label| (label, arith::equal(lowering.leaving().into(), label.0));
    (body, left.into_iter().filter(|&label| label != WHOLE).map(has_left).collect())
}

struct Lowering<'a> {
    program: &'a mut Program,
    locals: Locals,
    leaving: Option<FieldId>,
}

impl Lowering<'_> {
    fn leaving(&mut self) -> FieldId {
        let add = || self.locals.add(self.program, "leaving", 32, FieldKind::Unsigned);
        *self.leaving.get_or_insert_with(add)
    }

    /// A [`Self::sequence`] that starts with no scope being left.
    fn whole(&mut self, steps: Vec<Step>, last: bool, left: &mut Vec<Label>) -> Vec<Stmt> {
        let mut body = self.sequence(steps, last, left);
        body.splice(0..0, self.leaving.map(|leaving| Stmt::assign(leaving, 0)));
        body
    }

    /// `last` says that nothing runs after these steps. `left` gains the scopes they may leave.
    fn sequence(&mut self, steps: Vec<Step>, last: bool, left: &mut Vec<Label>) -> Vec<Stmt> {
        let (mut body, mut run, mut guarded, count) = (Vec::new(), Vec::new(), false, steps.len());
        for (index, step) in steps.into_iter().enumerate() {
            let (before, ends) = (left.len(), index + 1 == count);
            self.step(step, last && ends, left, &mut run);
            if left.len() > before || ends {
                if !guarded {
                    body.append(&mut run);
                } else if !run.is_empty() {
                    let running = arith::equal(self.leaving().into(), 0);
                    body.push(Stmt::when(running, std::mem::take(&mut run)));
                }
                guarded = true;
            }
        }
        body
    }

    fn step(&mut self, step: Step, last: bool, left: &mut Vec<Label>, out: &mut Vec<Stmt>) {
        match step {
            Step::Run(stmt) => out.push(stmt),
            Step::If(condition, then, otherwise) => {
                let then = self.sequence(then, last, left);
                let otherwise = self.sequence(otherwise, last, left);
                out.push(Op::If { condition, then, otherwise }.into());
            }
            Step::While(again, steps) => {
                let body = self.sequence(steps, false, left);
                out.push(Op::While { condition: again.into(), body }.into());
            }
            Step::Scope(label, steps) => {
                let mut inner = Vec::new();
                out.extend(self.sequence(steps, last, &mut inner));
                if inner.contains(&label) && !last {
                    let leaving = self.leaving();
                    let arrived = Expr::Field(leaving).binary(BinaryOp::Eq, label.0);
                    out.push(Stmt::when(arrived, vec![Stmt::assign(leaving, 0)]));
                }
                left.extend(inner.into_iter().filter(|&other| other != label));
            }
            Step::Exit => {
                out.push(Op::Exit.into());
                self.step(Step::Leave(WHOLE), last, left, out);
            }
            Step::Leave(label) if !last => {
                out.push(Stmt::assign(self.leaving(), label.0));
                left.push(label);
            }
            _ => {}
        }
    }
}
