//! The parser, prepared and run.

use p4weave_ir::{
    Case, CoreError, Extracted, HeaderId, ParserOp, PrimaryMap, Program, SelectKey, StackId, State,
    StateId,
};
use smallvec::SmallVec;

use super::Machine;
use super::bits::{self, Words};
use super::expr::{Lowering, Value};
use super::packet::Packet;
use super::phv::Slot;
use super::stmt::{Arguments, Step};
use crate::{Event, Fault};

/// A parser that enters this many states without consuming a byte is taken never to end.
const MAX_IDLE_STATES: u32 = 1 << 16;

pub(super) struct Parser {
    start: Option<StateId>,
    states: PrimaryMap<StateId, Node>,
}

struct Node {
    ops: Vec<Operation>,
    keys: Vec<SelectKey>,
    arms: Vec<Arm>,
}

enum Operation {
    Extract { into: Extracted, varbits: Option<Value> },
    Lookahead { to: Slot, offset: u32, width: u32 },
    Advance(Value),
    Verify { condition: Value, error: Value },
    Run(Step),
}

/// A value and a mask for each word of the keys. The default has none.
struct Arm {
    pattern: Vec<(u64, u64)>,
    next: Option<StateId>,
}

/// Why parsing ended early.
enum Stop {
    /// With this `parser_error`. The packet goes on.
    Rejected(u32),
    Fault(Fault),
}

impl From<CoreError> for Stop {
    fn from(error: CoreError) -> Self {
        Self::Rejected(error as u32)
    }
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

impl Lowering<'_> {
    pub fn parser(self, program: &Program) -> Parser {
        let states = program.parser.states.values().map(|state| self.state(program, state));
        Parser { start: program.parser.start, states: states.collect() }
    }

    fn state(self, program: &Program, state: &State) -> Node {
        let widths: Vec<u32> = state.keys.iter().map(|&key| program.select_width(key)).collect();
        let arms = state.transitions.iter().filter_map(|transition| {
            let values = match &transition.case {
                Case::Default => &[][..],
                Case::Values(values) => values,
                // bmv2's P4Runtime cannot fill a value set.
                Case::ValueSet { .. } => return None,
            };
            let pattern = values.iter().zip(&widths).flat_map(|(masked, &width)| {
                // Whole words, so that a value too wide for its key matches nothing.
                let words = |value| bits::from_big(value, width.next_multiple_of(64));
                words(&masked.value).into_iter().zip(words(&masked.mask))
            });
            Some(Arm { pattern: pattern.collect(), next: transition.next })
        });
        Node {
            ops: state.ops.iter().map(|op| self.operation(program, op)).collect(),
            keys: state.keys.clone(),
            arms: arms.collect(),
        }
    }

    fn operation(self, program: &Program, op: &ParserOp) -> Operation {
        match op {
            ParserOp::Extract { into, varbits } => Operation::Extract {
                into: *into,
                varbits: varbits.as_ref().map(|length| self.value(length)),
            },
            &ParserOp::Lookahead { to, offset, width } => {
                Operation::Lookahead { to: self.layout.fields[to], offset, width }
            }
            ParserOp::Advance(bits) => Operation::Advance(self.value(bits)),
            ParserOp::Verify { condition, error } => {
                Operation::Verify { condition: self.condition(condition), error: self.value(error) }
            }
            ParserOp::Run(stmt) => Operation::Run(self.step(program, stmt)),
        }
    }
}

fn element(
    layout: &super::phv::Layout,
    stack: StackId,
    index: u64,
    member: Option<u32>,
) -> Option<HeaderId> {
    let element = layout.stacks[stack].elements.get(index as usize)?;
    Some(element[member.unwrap_or(0) as usize])
}

/// Past the end of the packet bmv2 reads whatever follows in memory. Here that is zeros.
fn peek(packet: &Packet, offset: u32, width: u32) -> Words {
    let mut value = Words::from_elem(0, bits::word_count(width));
    bits::read(packet.payload(), offset as usize, width, &mut value);
    value
}

fn whole_bytes(bits: i128) -> Result<usize, CoreError> {
    if bits % 8 != 0 {
        return Err(CoreError::ParserInvalidArgument);
    }
    u32::try_from(bits / 8).map(|bytes| bytes as usize).map_err(|_| CoreError::PacketTooShort)
}

fn require(packet: &Packet, bytes: usize) -> Result<(), CoreError> {
    if packet.payload().len() < bytes { Err(CoreError::PacketTooShort) } else { Ok(()) }
}

impl Machine<'_> {
    /// Returns the code of the parser's error.
    pub(super) fn parse(&mut self, packet: &mut Packet) -> Result<u32, Fault> {
        match self.walk(packet) {
            Ok(()) => Ok(CoreError::NoError as u32),
            Err(Stop::Rejected(error)) => Ok(error),
            Err(Stop::Fault(fault)) => Err(fault),
        }
    }

    fn walk(&mut self, packet: &mut Packet) -> Result<(), Stop> {
        let parser = &self.code.parser;
        let (mut next, mut idle) = (parser.start, 0);
        while let Some(id) = next {
            let (state, before) = (&parser.states[id], packet.parsed);
            state.ops.iter().try_for_each(|op| self.operate(op, packet))?;
            next = self.select(state, packet)?;
            idle = if packet.parsed == before { idle + 1 } else { 0 };
            if idle == MAX_IDLE_STATES {
                return Err(
                    Fault::EndlessParser(self.program.parser.states[id].name.clone()).into()
                );
            }
        }
        Ok(())
    }

    fn operate(&mut self, op: &Operation, packet: &mut Packet) -> Result<(), Stop> {
        let scope = &self.scope(packet, Arguments::default());
        match op {
            Operation::Extract { into: Extracted::Header(header), varbits } => {
                self.extract(*header, varbits.as_ref(), packet)?;
            }
            Operation::Extract { into: Extracted::Next { stack, member }, varbits } => {
                let layout = &self.code.layout;
                let next = layout.stacks[*stack].next;
                let header = element(layout, *stack, packet.phv.word(next), *member);
                self.extract(header.ok_or(CoreError::StackOutOfBounds)?, varbits.as_ref(), packet)?;
                packet.phv.words[next as usize] += 1;
            }
            Operation::Lookahead { to, offset, width } => {
                require(packet, width.div_ceil(8) as usize)?;
                if *width == to.width && to.length.is_none() {
                    let (payload, words) = (&packet.bytes[packet.parsed..], &mut packet.phv.words);
                    bits::read(payload, *offset as usize, *width, &mut words[to.range()]);
                } else {
                    packet.phv.set(*to, &peek(packet, *offset, *width));
                }
            }
            Operation::Advance(bits) => {
                let bits = bits.evaluate(scope)?;
                if bits < 0 {
                    return Err(Fault::NegativeAdvance.into());
                }
                let bytes = whole_bytes(bits)?;
                require(packet, bytes)?;
                packet.parsed += bytes;
            }
            Operation::Verify { condition, error } => {
                if !condition.holds(scope)? {
                    return Err(Stop::Rejected(error.evaluate(scope)? as u32));
                }
            }
            Operation::Run(step) => self.step(step, packet, Arguments::default())?,
        }
        Ok(())
    }

    fn extract(
        &mut self,
        id: HeaderId,
        varbits: Option<&Value>,
        packet: &mut Packet,
    ) -> Result<(), Stop> {
        let header = &self.code.layout.headers[id];
        // bmv2 reads the length as a 32-bit integer, saturated.
        let length = |bits: &Value| bits.evaluate(&self.scope(packet, Arguments::default()));
        let varbits = varbits.map_or(Ok(0), length)?.clamp(i32::MIN.into(), i32::MAX.into());
        // When a header is extracted again, the checks count its earlier varbit as well.
        let bytes = packet.phv.size(header) + whole_bytes(varbits)?;
        require(packet, bytes)?;
        if bytes > header.max_bytes {
            return Err(CoreError::HeaderTooShort.into());
        }
        packet.phv.extract(header, &packet.bytes[packet.parsed..], varbits as u32);
        let start = packet.parsed;
        packet.parsed += packet.phv.size(header);
        self.record(|| Event::Extracted { header: id, bytes: start..packet.parsed });
        Ok(())
    }

    fn select(&self, state: &Node, packet: &Packet) -> Result<Option<StateId>, Fault> {
        let (layout, phv) = (&self.code.layout, &packet.phv);
        let mut key = SmallVec::<[u64; 8]>::new();
        for part in &state.keys {
            match *part {
                SelectKey::Field(field) => {
                    phv.get(layout.fields[field]).iter().for_each(|&word| key.push(word))
                }
                SelectKey::Lookahead { offset, width } => key.extend(peek(packet, offset, width)),
                SelectKey::Last { stack, member, field } => {
                    let last = phv.word(layout.stacks[stack].next).wrapping_sub(1);
                    let header = element(layout, stack, last, member).ok_or_else(|| {
                        Fault::EmptyStack(self.program.stacks[stack].name.clone())
                    })?;
                    key.extend_from_slice(phv.get(layout.headers[header].fields[field as usize]));
                }
            }
        }
        let matches = |arm: &&Arm| {
            arm.pattern.iter().zip(&key).all(|(&(value, mask), word)| word & mask == value)
        };
        Ok(state.arms.iter().find(matches).and_then(|arm| arm.next))
    }
}
