//! Rewrites what would stop, hang or corrupt a bmv2 that a program shares with others.
//!
//! A failed assertion, an endless loop and an endless parser set a flag, on which the host drops
//! the packet. Arithmetic that P4 leaves undefined gets some value, an index out of range does
//! nothing, and `log_msg` is left out, since the log is the whole switch's. All else is
//! unchanged.

use std::collections::BTreeSet;

use p4weave_ir::visit::{Visitor, Walk};
use p4weave_ir::*;

use crate::build::*;

/// How many states a parser may enter that are on a loop which need not consume anything.
pub const MAX_PARSER_STEPS: u32 = 16384;

/// How many statements a program's loops may run in one pass, counting all those of each round.
pub const MAX_LOOP_STEPS: u32 = 1 << 19;

/// Returns the flag, if anything can set it.
pub(crate) fn harden(program: &mut Program) -> Option<FieldId> {
    let fields = program.fields.clone();
    let widest = fields.values().map(|field| field.width).max().unwrap_or(0);
    let headers = program.headers.values().map(|header| header.fields.clone()).collect();
    let params = program.actions.values().flat_map(|action| &action.params).map(|p| p.width).max();
    let shift_bits = (widest.max(255) + 1).next_power_of_two().ilog2();
    let mut bounds = Bounds { fields, headers, params: params.unwrap_or(0), shift_bits };
    program.walk(&mut bounds);
    for op in program.parser.states.values_mut().flat_map(|state| &mut state.ops) {
        match op {
            ParserOp::Advance(number) | ParserOp::Verify { error: number, .. } => {
                bounds.natural(number)
            }
            ParserOp::Extract { varbits: Some(bits), .. } => bounds.natural(bits),
            _ => {}
        }
    }
    guard_indexes(program, &bounds);
    guard_stack_keys(&mut program.parser);
    bound_loops(program);

    let spinning = spinning_states(program);
    let mut asserts = false;
    expand_program(program, |stmt, body| {
        asserts |= matches!(stmt.op, Op::Assert(_));
        body.extend(Some(stmt).filter(|stmt| !matches!(stmt.op, Op::Log { .. })));
    });
    if !asserts && spinning.is_empty() {
        return None;
    }
    let fault = program.add_variable("@fault", 1);
    expand_program(program, |Stmt { op, line }, body| match op {
        Op::Assert(holds) => body.push(Stmt { op: Op::Assign(fault, or(fault, not(holds))), line }),
        op => body.push(Stmt { op, line }),
    });
    if !spinning.is_empty() {
        let steps = program.add_variable("@steps", 32);
        let (condition, error) =
            (le(steps, MAX_PARSER_STEPS), (CoreError::ParserTimeout as u32).into());
        let count = [set(steps, add(steps, 1)), set(fault, or(fault, not(condition.clone())))];
        let ops =
            [&count.map(ParserOp::Run)[..], &[ParserOp::Verify { condition, error }]].concat();
        spinning
            .into_iter()
            .for_each(|state| drop(program.parser.states[state].ops.splice(0..0, ops.clone())));
    }
    Some(fault)
}

/// What the form of an expression says about its value.
#[derive(Clone, Copy)]
struct Range {
    negative: bool,
    /// Its magnitude is at most two to this power, and less if it is not negative.
    bits: u32,
}

struct Bounds {
    fields: PrimaryMap<FieldId, Field>,
    headers: Vec<Vec<FieldId>>,
    /// The width of the widest action parameter.
    params: u32,
    /// A shift by the largest number of this many bits empties any field.
    shift_bits: u32,
}

impl Bounds {
    fn range(&self, expr: &Expr) -> Range {
        use {BinaryOp::*, UnaryOp::*};
        let range = |negative, bits: u32| Range { negative, bits: bits.min(MAX_WIDTH) };
        let either = |a: Range, b: Range| range(a.negative || b.negative, a.bits.max(b.bits));
        match expr {
            _ if expr.is_truth_value() => range(false, 1),
            Expr::Const(value) => range(*value < BigInt::ZERO, value.bits() as u32),
            Expr::Field(field) => {
                range(self.fields[*field].kind == FieldKind::Signed, self.fields[*field].width)
            }
            Expr::Param(_) => range(false, self.params),
            Expr::Valid(_) | Expr::NextIndex(_) => range(false, 32),
            Expr::Unary(WrapSigned(bits) | SaturateSigned(bits), _) => range(true, *bits),
            Expr::Unary(SaturateUnsigned(bits), _) => range(false, *bits),
            Expr::Unary(_, operand) => range(true, self.range(operand).bits + 1),
            Expr::Select(_, a, b) => either(self.range(a), self.range(b)),
            Expr::Binary(op, a, b) => {
                let (left, right) = (self.range(a), self.range(b));
                let both = either(left, right);
                let natural = [left, right]
                    .into_iter()
                    .filter(|side| !side.negative)
                    .map(|side| side.bits)
                    .min();
                match (op, natural) {
                    (BitAnd, Some(bits)) => range(false, bits),
                    (Sub, _) => range(true, both.bits + 1),
                    (Mul, _) => range(both.negative, left.bits + right.bits),
                    (Shl, _) => range(left.negative, left.bits + (1 << right.bits.min(20))),
                    (Shr | Div, _) => left,
                    (Mod, _) => right,
                    _ => range(both.negative, both.bits + 1),
                }
            }
        }
    }

    /// Clamps to `0..2^bits`, unless the value is there already.
    fn clamp(&self, expr: &mut Expr, bits: u32) {
        let range = self.range(expr);
        if range.negative || range.bits > bits {
            let operand = std::mem::replace(expr, 0.into());
            *expr = operand.unary(UnaryOp::SaturateUnsigned(range.bits.clamp(1, bits)));
        }
    }

    fn natural(&self, expr: &mut Expr) {
        self.clamp(expr, MAX_WIDTH);
    }
}

impl Visitor for Bounds {
    fn expr(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Binary(BinaryOp::Shl, _, by) => self.clamp(by, self.shift_bits),
            Expr::Binary(BinaryOp::Shr, _, by) => self.clamp(by, 31),
            Expr::Binary(BinaryOp::Div | BinaryOp::Mod, dividend, divisor) => {
                self.natural(dividend);
                if divisor.as_const().is_none_or(|divisor| *divisor <= BigInt::ZERO) {
                    let mut less = sub(std::mem::replace(&mut **divisor, 0.into()), 1);
                    self.natural(&mut less);
                    **divisor = add(less, 1);
                }
            }
            _ => {}
        }
    }

    fn stmt(&mut self, stmt: &mut Stmt) {
        match &mut stmt.op {
            Op::Hash { base: a, size: b, .. } | Op::Random { low: a, high: b, .. } => {
                [a, b].into_iter().for_each(|number| self.natural(number));
            }
            Op::Truncate(length) => self.natural(length),
            _ => {}
        }
    }

    /// bmv2 can add a whole header to a hash only at a byte boundary.
    fn calculation(&mut self, calculation: &mut Calculation) {
        let inputs = calculation.inputs.drain(..).flat_map(|input| match input {
            HashInput::Header(header) => {
                self.headers[header.index()].iter().copied().map(HashInput::Field).collect()
            }
            other => vec![other],
        });
        calculation.inputs = inputs.collect();
    }
}

/// bmv2 checks an index only if it was built for debugging.
fn guard_indexes(program: &mut Program, bounds: &Bounds) {
    let registers = program.registers.clone();
    let (counters, meters) = (program.counters.clone(), program.meters.clone());
    let doubtful = |op: &mut Op| {
        let (index, size) = match op {
            Op::RegisterRead { register, index, .. }
            | Op::RegisterWrite { register, index, .. } => (index, registers[*register].size),
            Op::Count { counter, index } => match counters[*counter].cells {
                CounterCells::Indexed(size) => (index, size),
                CounterCells::Direct(_) => return None,
            },
            Op::Meter { meter, index, .. } => match meters[*meter].cells {
                MeterCells::Indexed(size) => (index, size),
                MeterCells::Direct { .. } => return None,
            },
            _ => return None,
        };
        let range = bounds.range(index);
        let largest =
            index.as_const().cloned().unwrap_or_else(|| (BigInt::from(1) << range.bits) - 1);
        let within = lt(index.clone(), size);
        let within = if range.negative { and(ge(index.clone(), 0), within) } else { within };
        (range.negative || largest >= size.into()).then_some((within, size))
    };
    // A parser has no `if`, so there the last cell stands in.
    let mut states = std::mem::take(&mut program.parser.states);
    for state in states.values_mut() {
        state.ops.retain_mut(|op| {
            let ParserOp::Run(stmt) = op else { return true };
            let Some((within, size)) = doubtful(&mut stmt.op) else { return true };
            if let Op::RegisterRead { index, .. }
            | Op::RegisterWrite { index, .. }
            | Op::Count { index, .. }
            | Op::Meter { index, .. } = &mut stmt.op
            {
                *index = within.select(index.clone(), size.saturating_sub(1));
            }
            size > 0
        });
    }
    expand_program(program, |mut stmt, body| match doubtful(&mut stmt.op) {
        Some((within, _)) => body.push(Stmt::when(within, vec![stmt])),
        None => body.push(stmt),
    });
    program.parser.states = states;
}

/// Has every loop draw on one allowance, and assert that some was left for it.
fn bound_loops(program: &mut Program) {
    if !bodies(program).any(|body| body.iter().any(Stmt::has_loop)) {
        return;
    }
    let steps = program.add_variable("@loop_steps", 32);
    bodies(program).for_each(|body| _ = charge(body, steps));
}

/// Returns how many statements there are outside the loops.
fn charge(body: &mut Vec<Stmt>, steps: FieldId) -> u32 {
    let mut size = 0;
    for mut stmt in std::mem::take(body) {
        let inner: u32 = stmt.op.blocks_mut().map(|block| charge(block, steps)).sum();
        let Op::While { condition, body: round } = &mut stmt.op else {
            size += 1 + inner;
            body.push(stmt);
            continue;
        };
        let is_allowed = le(steps, MAX_LOOP_STEPS);
        *condition = and(is_allowed.clone(), condition.clone());
        round.insert(0, set(steps, add(steps, 1 + inner)));
        size += 1;
        body.extend([stmt, Op::Assert(is_allowed).into()]);
    }
    size
}

/// A select on `stack.last` aborts bmv2 if the stack is empty.
fn guard_stack_keys(parser: &mut Parser) {
    for state in parser.states.values_mut() {
        for key in &state.keys {
            let SelectKey::Last { stack, .. } = *key else { continue };
            let filled = matches!(
                state.ops.last(),
                Some(ParserOp::Extract { into: Extracted::Next { stack: last, .. }, .. }) if *last == stack
            );
            let (condition, error) =
                (gt(Expr::NextIndex(stack), 0), (CoreError::StackOutOfBounds as u32).into());
            state.ops.extend((!filled).then_some(ParserOp::Verify { condition, error }));
        }
    }
}

/// The states that are on, or lead to, a loop of states that may all consume nothing.
fn spinning_states(program: &Program) -> BTreeSet<StateId> {
    let has_fixed_bits = |header: &HeaderId| {
        let mut fields =
            program.headers[*header].fields.iter().map(|&field| &program.fields[field]);
        fields.any(|field| field.kind != FieldKind::Varbit && field.width > 0)
    };
    let consumes = |op: &ParserOp| match op {
        ParserOp::Extract { into: Extracted::Header(header), .. } => has_fixed_bits(header),
        ParserOp::Extract { into: Extracted::Next { stack, .. }, .. } => {
            program.stack_headers(*stack).iter().all(has_fixed_bits)
        }
        _ => false,
    };
    let states = &program.parser.states;
    let mut left: BTreeSet<_> =
        states.keys().filter(|&id| !states[id].ops.iter().any(consumes)).collect();
    loop {
        let stays = |id: &&StateId| {
            states[**id].transitions.iter().any(|t| t.next.is_some_and(|n| left.contains(&n)))
        };
        let staying: BTreeSet<_> = left.iter().filter(stays).copied().collect();
        if staying.len() == left.len() {
            return left;
        }
        left = staying;
    }
}
