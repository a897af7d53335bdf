//! The host: the program that classifies packets, steers them through members and lets them out.
//!
//! `docs/host.md` tells a packet's story. Here, [`Host`] holds the pipeline being built and the
//! phrases that its parts have in common.

mod branch;
mod checksums;
mod cpu;
mod egress;
mod guest;
mod ingress;
mod parser;
mod passage;
mod requests;
mod state;
mod tables;

use p4weave_ir::*;
use p4weave_model::Port;

pub(crate) use self::guest::{Guest, Placement};
use self::state::*;
pub(crate) use self::state::{View, is_quiet};
pub(crate) use self::tables::Declared;
use crate::build::*;
use crate::interface::schedule::Dialect;
use crate::interface::{CONTROL_BYTES, DropReason, HostCounter, Interface, RegisterInfo};
use crate::simplify::simplify;
use crate::tenant::qualify;

/// How often one packet may be resubmitted, recirculated or cloned at members' request.
pub const MAX_LOOPS: u32 = 128;
/// A bound on the loops of one packet times its copies, each set of copies rounded up to a power of two.
pub const MAX_WORK: u32 = 4096;
/// How many bytes a packet may gain in one switch. The rest of bmv2's room is for the host's prefixes.
pub const MAX_ADDED_BYTES: u32 = MAX_GROWTH - CONTROL_BYTES;
/// The longest that a packet can be cut to in the middle of a chain; a longer cut is not made.
pub const MAX_CUT_BYTES: u32 = 16384;

/// What the members, taken together, need from the host.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Needs {
    pub(crate) tasks: u32,
    pub(crate) dialects: u32,
    /// The dialect that a fresh packet is parsed with, in the hope that its first step needs it.
    pub(crate) speculated: Option<Dialect>,
    pub(crate) truncates: bool,
    pub(crate) measures: bool,
    pub(crate) clones_in_ingress: bool,
    pub(crate) punts: bool,
}

pub(crate) struct Host<'a> {
    pub(crate) program: Program,
    interface: &'a Interface,
    needs: Needs,
    pub(crate) view: View,
    journey: Journey,
    scratch: Scratch,
    flow: FlowFields,
    tag: TagHeader,
    cpu: Option<cpu::Channel>,
    /// The field that holds what is left of a truncated packet.
    cut: Option<FieldId>,
    /// The fields of the journey, as a list.
    keep: FieldListId,
    counters: [CounterId; 4],
    pub(crate) declared: Declared,
}

impl<'a> Host<'a> {
    /// `interface` must lack nothing but its members' ids.
    pub(crate) fn new(interface: &'a Interface, needs: Needs) -> Self {
        let mut program = Program::default();
        // A register's id is its number in the interface.
        for &RegisterInfo { ref state, ref name, width, size, .. } in &interface.registers {
            let mut name = qualify(state, name);
            if program.registers.values().any(|register| register.name == name) {
                name = format!("{name}@{size}x{width}");
            }
            program.registers.push(Register { name, width, size });
        }
        let dialects = needs.dialects.max(1);
        let [journey, scratch, flow] =
            ["journey", "pass", "flow"].map(|name| program.add_metadata(format!("host.{name}")));
        let tag = program.add_header("host.tag", "host.tag_t");
        let cut = needs.truncates.then(|| {
            let header = program.add_header("host.cut", "host.cut_t");
            program.add_field(header, "bytes", MAX_CUT_BYTES * 8, FieldKind::Varbit)
        });
        let counters = HostCounter::ALL.map(|counter| {
            let cells = CounterCells::Indexed(counter.cells(interface));
            program.counters.push(Counter { name: counter.name().into(), cells })
        });
        Self {
            journey: Journey::declare(&mut program, journey, dialects),
            scratch: Scratch::declare(&mut program, scratch, needs.tasks.max(1), dialects),
            flow: FlowFields::declare(&mut program, flow),
            tag: TagHeader::declare(&mut program, tag),
            view: View::declare(&mut program),
            cpu: interface
                .cpu_port
                .map(|port| cpu::Channel::declare(&mut program, port, interface)),
            keep: program.field_lists.push(FieldList::default()),
            declared: Declared::default(),
            program,
            interface,
            needs,
            cut,
            counters,
        }
    }

    /// Adds a field that the packet keeps through every pass.
    pub(crate) fn remember(&mut self, name: String, width: u32, kind: FieldKind) -> FieldId {
        self.program.add_field(self.journey.header, name, width, kind)
    }

    pub(crate) fn dialect_field(&self) -> FieldId {
        self.journey.dialect
    }

    /// Builds the parser, the controls and the deparser around the guests. `programs` is where
    /// their parsers start, and `emits` what their deparsers write. Ids of fields change.
    pub(crate) fn assemble(
        &mut self,
        guests: &[Guest<'_>],
        programs: StateId,
        emits: Vec<HeaderId>,
    ) {
        self.program.field_lists[self.keep].fields =
            self.program.headers[self.journey.header].fields.clone();
        self.program.parser.start = Some(self.parser(programs));
        let ingress = self.ingress(guests);
        self.program.ingress = control(ingress);
        let egress = self.egress(guests);
        self.program.egress = control(egress);
        let cut = self.cut.map(|field| self.program.fields[field].header);
        let own =
            self.cpu.iter().flat_map(cpu::Channel::headers).chain([self.tag.header]).chain(cut);
        self.program.emits = own.chain(emits).collect();
        let own = [self.journey.header, self.scratch.header, self.flow.header, self.view.header];
        simplify(&mut self.program, &own);
    }

    fn count(&self, counter: HostCounter, index: impl Into<Expr>) -> Stmt {
        Op::Count { counter: self.counters[counter as usize], index: index.into() }.into()
    }

    /// Drops the packet on the host's account.
    fn discard(&self, reason: DropReason) -> Vec<Stmt> {
        vec![self.count(HostCounter::Drops, reason as u32), Op::MarkToDrop.into()]
    }

    /// Parses the packet again as it came, at the end of ingress.
    fn resubmit(&self, phase: Phase) -> Vec<Stmt> {
        vec![set(self.journey.phase, phase), Op::Resubmit(Some(self.keep)).into()]
    }

    /// Sends the packet round as it is deparsed, which is without a prefix.
    fn recirculate(&self, phase: impl Into<Expr>) -> Vec<Stmt> {
        let again = Op::Recirculate(Some(self.keep)).into();
        vec![set(self.journey.phase, phase), set(self.journey.skip, 0), again]
    }

    /// Sends the packet, as it came, to the controller.
    fn punt(&self, opcode: impl Into<Expr>) -> Vec<Stmt> {
        [vec![set(self.journey.opcode, opcode)], self.resubmit(Phase::Punt)].concat()
    }

    fn in_phase(&self, phase: Phase) -> Expr {
        eq(self.journey.phase, phase)
    }

    /// The packet's length without the prefix that it came with.
    fn length(&self) -> Expr {
        sub(Standard::PACKET_LENGTH, self.journey.skip)
    }

    /// The port that a unicast choice leads to, given the hop's fixed port.
    fn resolve(&self, choice: FieldId, cpu_port: Option<Port>) -> Expr {
        let free = or(eq(self.journey.fixed, DROP_PORT), self.journey.kind);
        let free =
            cpu_port.into_iter().fold(free, |free, cpu| or(free, eq(choice, u32::from(cpu))));
        free.select(choice, self.journey.fixed)
    }
}
