//! Statements, prepared and run.

use p4weave_ir::{
    CounterCells, CounterId, DROP_PORT, Expr, FieldId, Line, MeterCells, MeterId, Op, Program,
    RegisterId, Standard, Stmt,
};

use super::bits;
use super::cells::Colour;
use super::expr::{Lowering, Scope, Stored, Value};
use super::hash::Hasher;
use super::packet::{Keep, Packet};
use super::phv::Slot;
use super::{Machine, unbounded};
use crate::{Event, Fault};

/// bmv2 ignores the higher bits of a clone session's id.
const SESSION_BITS: u16 = 0x7fff;
/// What loops may run for one received packet, before they are taken to be endless.
const MAX_LOOP_STEPS: usize = 1 << 24;

/// An [`Op`] with its expressions lowered and its fields located.
pub(super) enum Step {
    /// The common assignment: to a field of one word.
    AssignWord {
        at: u32,
        mask: u64,
        value: Value,
    },
    Assign(Slot, Stored),
    If {
        condition: Value,
        then: Vec<Step>,
        otherwise: Vec<Step>,
    },
    While {
        condition: Value,
        body: Vec<Step>,
        /// What a round counts towards [`MAX_LOOP_STEPS`].
        cost: usize,
    },
    Assert(Value, Option<Line>),
    RegisterRead {
        to: Slot,
        register: RegisterId,
        index: Value,
    },
    RegisterWrite {
        register: RegisterId,
        index: Value,
        value: Stored,
    },
    Count {
        counter: CounterId,
        index: Value,
    },
    Meter {
        to: Slot,
        meter: MeterId,
        index: Value,
    },
    Hash {
        to: Slot,
        base: Value,
        size: Value,
        hasher: Hasher,
    },
    Random {
        to: Slot,
        low: Value,
        high: Value,
    },
    Clone {
        session: Value,
        keep: Keep,
    },
    Truncate(Value),
    /// An operation that gains nothing from being prepared.
    Plain(Op),
}

/// The parameters of the running action, and their values.
#[derive(Clone, Copy, Default)]
pub(super) struct Arguments<'a> {
    pub params: &'a [Slot],
    pub values: &'a [u64],
}

/// How many statements there are in all branches. An inner loop counts its own rounds.
fn size(body: &[Stmt]) -> usize {
    let one = |stmt: &Stmt| match &stmt.op {
        Op::If { then, otherwise, .. } => 1 + size(then) + size(otherwise),
        _ => 1,
    };
    body.iter().map(one).sum()
}

impl Lowering<'_> {
    pub fn steps(self, program: &Program, body: &[Stmt]) -> Vec<Step> {
        body.iter().map(|stmt| self.step(program, stmt)).collect()
    }

    pub fn step(self, program: &Program, stmt: &Stmt) -> Step {
        let slot = |field: &FieldId| self.layout.fields[*field];
        match &stmt.op {
            Op::Assign(to, value) => match slot(to) {
                Slot { at, width: width @ ..=64, length: None, .. } => {
                    Step::AssignWord { at, mask: bits::ones(width), value: self.value(value) }
                }
                to => Step::Assign(to, self.stored(value, to.width)),
            },
            Op::If { condition, then, otherwise } => Step::If {
                condition: self.condition(condition),
                then: self.steps(program, then),
                otherwise: self.steps(program, otherwise),
            },
            Op::While { condition, body } => Step::While {
                condition: self.condition(condition),
                body: self.steps(program, body),
                cost: 1 + size(body),
            },
            Op::Assert(condition) => Step::Assert(self.condition(condition), stmt.line.clone()),
            Op::RegisterRead { to, register, index } => {
                Step::RegisterRead { to: slot(to), register: *register, index: self.value(index) }
            }
            Op::RegisterWrite { register, index, value } => Step::RegisterWrite {
                register: *register,
                index: self.value(index),
                value: self.stored(value, program.registers[*register].width),
            },
            Op::Count { counter, index } => {
                Step::Count { counter: *counter, index: self.value(index) }
            }
            Op::Meter { to, meter, index } => {
                Step::Meter { to: slot(to), meter: *meter, index: self.value(index) }
            }
            Op::Hash { to, base, size, calculation } => Step::Hash {
                to: slot(to),
                base: self.value(base),
                size: self.value(size),
                hasher: Hasher::new(program, self.layout, calculation),
            },
            Op::Random { to, low, high } => {
                Step::Random { to: slot(to), low: self.value(low), high: self.value(high) }
            }
            Op::Clone { session, keep } => {
                Step::Clone { session: self.value(session), keep: *keep }
            }
            Op::Truncate(length) => Step::Truncate(self.value(length)),
            op => Step::Plain(op.clone()),
        }
    }
}

impl<'a> Machine<'a> {
    pub(super) fn scope<'s>(&self, packet: &'s Packet, arguments: Arguments<'s>) -> Scope<'s>
    where
        'a: 's,
    {
        let Arguments { params, values: args } = arguments;
        Scope { layout: &self.code.layout, phv: &packet.phv, params, args }
    }

    pub(super) fn run(
        &mut self,
        steps: &[Step],
        packet: &mut Packet,
        arguments: Arguments,
    ) -> Result<(), Fault> {
        steps.iter().try_for_each(|step| self.step(step, packet, arguments))
    }

    /// An index is cut to 32 bits, and one that is then out of bounds makes its step do nothing.
    pub(super) fn step(
        &mut self,
        step: &Step,
        packet: &mut Packet,
        arguments: Arguments,
    ) -> Result<(), Fault> {
        let program = self.program;
        let scope = &self.scope(packet, arguments);
        let word = |value: &Value| value.evaluate(scope).map(|value| value as u64);
        let within = |index: &Value, size: u32| {
            word(index).map(|index| Some(index as u32).filter(|&index| index < size))
        };
        match step {
            Step::AssignWord { at, mask, value } => {
                packet.phv.words[*at as usize] = word(value)? & mask;
            }
            Step::Assign(to, value) => {
                let value = value.evaluate(scope)?;
                packet.phv.set(*to, &value);
            }
            Step::If { condition, then, otherwise } => {
                let steps = if condition.holds(scope)? { then } else { otherwise };
                self.run(steps, packet, arguments)?;
            }
            Step::While { condition, body, cost } => {
                while condition.holds(&self.scope(packet, arguments))? {
                    self.loop_steps += cost;
                    if self.loop_steps > MAX_LOOP_STEPS {
                        return Err(Fault::EndlessLoop);
                    }
                    self.run(body, packet, arguments)?;
                }
            }
            Step::Assert(condition, line) => {
                if !condition.holds(scope)? {
                    return Err(Fault::Assertion(line.clone()));
                }
            }
            Step::RegisterRead { to, register, index } => {
                if let Some(index) = within(index, program.registers[*register].size)? {
                    packet.phv.set(*to, self.cells.register(*register, index));
                }
            }
            Step::RegisterWrite { register: id, index, value } => {
                let (register, value) = (&program.registers[*id], value.evaluate(scope)?);
                if let Some(index) = within(index, register.size)? {
                    self.cells.set_register(*id, register, index, &value);
                }
            }
            Step::Count { counter, index } => {
                if let CounterCells::Indexed(size) = program.counters[*counter].cells
                    && let Some(index) = within(index, size)?
                {
                    let count = self.cells.counters.entry((*counter, index)).or_default();
                    count.add(packet.origin.charged_bytes);
                }
            }
            Step::Meter { to, meter: id, index } => {
                let meter = &program.meters[*id];
                if let MeterCells::Indexed(size) = meter.cells
                    && let Some(index) = within(index, size)?
                {
                    let (bytes, now) = (packet.origin.charged_bytes, self.now);
                    let marker = self.cells.meters.get_mut(&(*id, index));
                    let colour = marker.map_or(Colour::Green, |m| m.mark(meter.unit, bytes, now));
                    packet.phv.set(*to, &[colour as u64]);
                }
            }
            Step::Hash { to, base, size, hasher } => {
                let hash = hasher.hash(&self.code.layout, packet, &mut self.scratch);
                let value = (hash % word(size)?.max(1)).wrapping_add(word(base)?);
                packet.phv.set(*to, &[value]);
            }
            Step::Random { to, low, high } => {
                let range = word(low)?..=word(high)?;
                if !range.is_empty() {
                    packet.phv.set(*to, &[self.random.u64(range)]);
                }
            }
            Step::Clone { session, keep } => {
                packet.requests.clone = Some((word(session)? as u16 & SESSION_BITS, *keep));
            }
            Step::Truncate(length) => {
                packet.truncate_to = packet.truncate_to.min(word(length)? as usize);
            }
            Step::Plain(Op::Log { format, args }) => self.log(format, args, scope)?,
            Step::Plain(op) => self.plain(op, packet),
        }
        Ok(())
    }

    fn plain(&self, op: &Op, packet: &mut Packet) {
        let layout = &self.code.layout;
        let Packet { phv, requests, length, .. } = packet;
        match *op {
            Op::AssignVarbit { to, from } => {
                phv.copy_varbit(layout.fields[to], layout.fields[from])
            }
            Op::SetValid(header) if !phv.is_valid(&layout.headers[header]) => {
                let header = &layout.headers[header];
                phv.zero(header);
                phv.set_valid(header, true);
                *length = length.wrapping_add(phv.size(header) as u64);
            }
            Op::SetInvalid(header) if phv.is_valid(&layout.headers[header]) => {
                let header = &layout.headers[header];
                phv.set_valid(header, false);
                *length = length.wrapping_sub(phv.size(header) as u64);
            }
            Op::CopyHeader { to, from } => {
                phv.copy_header(&layout.headers[to], &layout.headers[from]);
            }
            Op::CopyStack { to, from } => {
                phv.copy_stack(layout, &layout.stacks[to], &layout.stacks[from]);
            }
            Op::PushFront(stack, by) => phv.push_front(layout, &layout.stacks[stack], by as usize),
            Op::PopFront(stack, by) => phv.pop_front(layout, &layout.stacks[stack], by as usize),
            Op::MarkToDrop => {
                phv.set(layout.fields[Standard::EGRESS_SPEC], &[DROP_PORT.into()]);
                phv.set(layout.fields[Standard::MCAST_GRP], &[0]);
            }
            Op::Exit => requests.exit = true,
            Op::Digest(digest) => requests.digest = Some(digest),
            Op::Resubmit(keep) => requests.resubmit = Some(keep),
            Op::Recirculate(keep) => requests.recirculate = Some(keep),
            _ => {}
        }
    }

    fn log(&mut self, format: &str, args: &[Expr], scope: &Scope) -> Result<(), Fault> {
        let values: Vec<_> =
            args.iter().map(|arg| unbounded::evaluate(arg, scope)).collect::<Result<_, _>>()?;
        self.record(|| {
            let fill = |text: String, value: &_| text.replacen("{}", &format!("{value}"), 1);
            Event::Logged(values.iter().fold(format.to_owned(), fill))
        });
        Ok(())
    }
}
