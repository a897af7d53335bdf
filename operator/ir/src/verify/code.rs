//! Expressions and statements.

use super::{Result, Verifier, fits, get, width};
use crate::*;

impl Verifier<'_> {
    pub(super) fn expr(&self, expr: &Expr) -> Result {
        let mut work = vec![(expr, 0)];
        while let Some((expr, depth)) = work.pop() {
            ensure!(depth < MAX_NESTING, "an expression nests more than {MAX_NESTING} deep");
            match expr {
                Expr::Const(value) => fits(value.magnitude(), MAX_WIDTH)?,
                Expr::Field(field) => _ = self.field(*field)?,
                Expr::Param(index) => {
                    ensure!((*index as usize) < self.params, "there is no parameter {index}");
                }
                Expr::Valid(header) => _ = get(&self.program.headers, *header)?,
                Expr::NextIndex(stack) => _ = get(&self.program.stacks, *stack)?,
                Expr::Unary(op, operand) => {
                    match *op {
                        UnaryOp::WrapSigned(bits) | UnaryOp::SaturateSigned(bits) => {
                            ensure!(bits > 0, "a signed value has no bits");
                            width(bits)?;
                        }
                        UnaryOp::SaturateUnsigned(bits) => width(bits)?,
                        UnaryOp::Not | UnaryOp::Complement => {}
                    }
                    work.push((operand, depth + 1));
                }
                Expr::Binary(_, a, b) => work.extend([a, b].map(|it| (&**it, depth + 1))),
                Expr::Select(a, b, c) => work.extend([a, b, c].map(|it| (&**it, depth + 1))),
            }
        }
        Ok(())
    }

    pub(super) fn calculation(&self, calculation: &Calculation) -> Result {
        ensure!(calculation.algorithm != Algorithm::Random, "bmv2 has no hash called `random`");
        calculation.inputs.iter().try_for_each(|input| match input {
            HashInput::Field(field) => self.field(*field).map(drop),
            HashInput::Header(header) => get(&self.program.headers, *header).map(drop),
            HashInput::Const { value, width: bits } => width(*bits).and(fits(value, *bits)),
        })
    }

    pub(super) fn body(&self, body: &[Stmt], depth: usize) -> Result {
        ensure!(depth < MAX_NESTING, "conditions nest more than {MAX_NESTING} deep");
        body.iter().try_for_each(|stmt| match &stmt.op {
            Op::If { condition, then, otherwise } => {
                self.expr(condition)?;
                self.body(then, depth + 1)?;
                self.body(otherwise, depth + 1)
            }
            Op::While { condition, body } => self.expr(condition).and(self.body(body, depth + 1)),
            op => self.op(op),
        })
    }

    /// A field that takes a number.
    pub(super) fn target(&self, field: FieldId) -> Result {
        let Field { name, kind, .. } = self.field(field)?;
        ensure!(*kind != FieldKind::Varbit, "a number is stored in the varbit field `{name}`");
        Ok(())
    }

    fn op(&self, op: &Op) -> Result {
        let program = self.program;
        let exprs = |exprs: &[&Expr]| exprs.iter().try_for_each(|expr| self.expr(expr));
        let keeps = |keep: &Option<FieldListId>| {
            keep.iter().try_for_each(|&list| get(&program.field_lists, list).map(drop))
        };
        match op {
            Op::If { .. } | Op::While { .. } | Op::MarkToDrop | Op::Exit => Ok(()),
            Op::Assign(to, value) => self.target(*to).and(self.expr(value)),
            Op::AssignVarbit { to, from } => {
                let (to, from) = (self.field(*to)?, self.field(*from)?);
                let varbits = [to.kind, from.kind] == [FieldKind::Varbit; 2];
                ensure!(varbits && to.width >= from.width, "`{}` cannot hold the varbit", to.name);
                Ok(())
            }
            Op::SetValid(header) | Op::SetInvalid(header) => {
                let Header { name, metadata, .. } = get(&program.headers, *header)?;
                ensure!(!metadata, "`{name}` is metadata, which is always valid");
                Ok(())
            }
            Op::CopyHeader { to, from } => self.same_type(*to, *from),
            Op::CopyStack { to, from } => {
                let shape = |stack| {
                    Ok(match &get(&program.stacks, stack)?.elements {
                        Elements::Headers(headers) => (headers.len(), None),
                        Elements::Unions(it) => {
                            (it.len(), Some(program.unions[it[0]].members.len()))
                        }
                    })
                };
                ensure!(shape(*to)? == shape(*from)?, "a stack is copied to one of another shape");
                let mut pairs =
                    program.stack_headers(*to).into_iter().zip(program.stack_headers(*from));
                pairs.try_for_each(|(to, from)| self.same_type(to, from))
            }
            Op::PushFront(stack, _) | Op::PopFront(stack, _) => {
                get(&program.stacks, *stack).map(drop)
            }
            Op::Assert(value) | Op::Truncate(value) => self.expr(value),
            Op::Log { args, .. } => args.iter().try_for_each(|arg| self.expr(arg)),
            Op::RegisterRead { to, register, index } => {
                get(&program.registers, *register).and(self.target(*to)).and(self.expr(index))
            }
            Op::RegisterWrite { register, index, value } => {
                get(&program.registers, *register).and(exprs(&[index, value]))
            }
            Op::Count { counter, index } => {
                let Counter { name, cells } = get(&program.counters, *counter)?;
                ensure!(matches!(cells, CounterCells::Indexed(_)), "`{name}` takes no index");
                self.expr(index)
            }
            Op::Meter { to, meter, index } => {
                let Meter { name, cells, .. } = get(&program.meters, *meter)?;
                ensure!(matches!(cells, MeterCells::Indexed(_)), "`{name}` takes no index");
                self.target(*to).and(self.expr(index))
            }
            Op::Hash { to, base, size, calculation } => {
                self.target(*to).and(exprs(&[base, size])).and(self.calculation(calculation))
            }
            Op::Random { to, low, high } => self.target(*to).and(exprs(&[low, high])),
            Op::Digest(digest) => get(&program.digests, *digest).map(drop),
            Op::Clone { session, keep } => self.expr(session).and(keeps(keep)),
            Op::Resubmit(keep) | Op::Recirculate(keep) => keeps(keep),
        }
    }
}
