//! The data plane: a program prepared for running, and the state that one switch keeps for it.
//! It knows nothing of P4Runtime.

pub(crate) mod bits;
pub(crate) mod cells;
mod control;
mod expr;
mod hash;
mod journey;
pub(crate) mod key;
mod packet;
mod parser;
mod phv;
pub(crate) mod profile;
pub(crate) mod replication;
mod stmt;
pub(crate) mod table;
mod unbounded;

use std::sync::Arc;
use std::time::Duration;

use p4weave_ir::{
    self as ir, ActionId, DigestId, EntityRef, Match, PrimaryMap, ProfileId, Program, SecondaryMap,
    TableId,
};

use self::bits::Words;
use self::cells::Cells;
use self::control::{Action, Control, Table};
use self::expr::{Lowering, Value};
use self::hash::Hasher;
use self::journey::Journey;
use self::parser::Parser;
use self::phv::{Layout, Phv, Slot};
use self::profile::Profile;
use self::replication::Replication;
use self::table::{Entries, Identity, Row, Target};
use crate::{Event, Outcome};

/// P4Runtime shows a priority of bmv2's JSON, where the lowest wins, as its distance from this.
const TOP_PRIORITY: u32 = i32::MAX as u32;

/// Everything about a program that is the same on every switch.
pub(crate) struct Code {
    layout: Layout,
    parser: Parser,
    verified: Vec<Checksum>,
    ingress: Control,
    egress: Control,
    updated: Vec<Checksum>,
    pub actions: PrimaryMap<ActionId, Action>,
    pub tables: PrimaryMap<TableId, Table>,
    selectors: PrimaryMap<ProfileId, Option<Hasher>>,
    /// Each table as a switch first has it.
    initial: Vec<Arc<Entries>>,
}

struct Checksum {
    field: Slot,
    /// The validity of the field's header.
    valid: u32,
    condition: Value,
    hasher: Hasher,
}

impl Code {
    /// The program must have passed the verifier.
    pub fn new(program: &Program) -> Self {
        let layout = Layout::new(program);
        let lowering = Lowering { layout: &layout, params: &[] };
        let hasher = |calculation| Hasher::new(program, &layout, calculation);
        let checksum = |checksum: &ir::Checksum| Checksum {
            field: layout.fields[checksum.field],
            valid: layout.headers[program.fields[checksum.field].header].valid,
            condition: lowering.condition(&checksum.condition),
            hasher: Hasher::new(program, &layout, &checksum.calculation),
        };
        let actions = program.actions.values().map(|it| Action::new(program, &layout, it));
        let actions: PrimaryMap<_, _> = actions.collect();
        let tables = program.tables.keys().map(|id| Table::new(program, &layout, &actions, id));
        let tables: PrimaryMap<TableId, Table> = tables.collect();
        let initial = (tables.values().zip(program.tables.values()))
            .map(|(table, declared)| Arc::new(constant_entries(table, declared, &actions)));
        let selectors = program.profiles.values().map(|it| it.selector.as_ref().map(hasher));
        Self {
            parser: lowering.parser(program),
            verified: program.verified.iter().map(checksum).collect(),
            ingress: lowering.control(program, &program.ingress),
            egress: lowering.control(program, &program.egress),
            updated: program.updated.iter().map(checksum).collect(),
            selectors: selectors.collect(),
            initial: initial.collect(),
            actions,
            tables,
            layout,
        }
    }
}

fn constant_entries(
    Table { shape, .. }: &Table,
    declared: &ir::Table,
    actions: &PrimaryMap<ActionId, Action>,
) -> Entries {
    let mut entries = Entries::default();
    for ir::Entry { matches, call, priority } in &declared.entries {
        let length = |it: &Match| if let Match::Lpm { length, .. } = it { *length } else { 0 };
        let identity = Identity {
            pattern: shape.pattern(shape.parts.iter().zip(matches).map(|(it, m)| it.constant(m))),
            priority: if shape.has_priorities() {
                TOP_PRIORITY.saturating_sub(*priority)
            } else {
                0
            },
            prefix: matches.iter().map(length).sum(),
        };
        let target = Target::Action(actions[call.action].invocation(call));
        entries.insert(shape, Row { identity, target, extras: None });
    }
    entries
}

/// A switch's tables. Each is shared with the [`Code`] until it first changes.
#[derive(Clone)]
pub(crate) struct Tables {
    entries: Vec<Arc<Entries>>,
    pub profiles: SecondaryMap<ProfileId, Profile>,
}

impl Tables {
    pub fn entries(&self, table: TableId) -> &Entries {
        &self.entries[table.index()]
    }

    pub fn entries_mut(&mut self, table: TableId) -> &mut Entries {
        Arc::make_mut(&mut self.entries[table.index()])
    }
}

/// What one switch keeps for one program.
#[derive(Clone)]
pub(crate) struct State {
    pub tables: Tables,
    pub cells: Cells,
    pool: Vec<Phv>,
    /// Seeded alike on every switch, so that a run can be repeated.
    random: fastrand::Rng,
}

/// The values of a digest's fields.
pub(crate) struct Sample {
    pub digest: DigestId,
    pub values: Vec<Words>,
}

/// What a program runs in, beside its own state.
pub(crate) struct Surroundings<'a> {
    pub replication: &'a Replication,
    pub now: Duration,
    pub tracing: bool,
}

impl State {
    pub fn new(code: &Code) -> Self {
        Self {
            tables: Tables { entries: code.initial.clone(), profiles: SecondaryMap::new() },
            cells: Cells::default(),
            pool: Vec::new(),
            random: fastrand::Rng::with_seed(0),
        }
    }

    /// Runs a received packet, and all copies of it, to the end.
    pub fn process(
        &mut self,
        (program, code): (&Program, &Code),
        Surroundings { replication, now, tracing }: Surroundings,
        port: u32,
        bytes: &[u8],
    ) -> (Outcome, Vec<Sample>) {
        let Self { tables, cells, pool, random } = self;
        let trace = tracing.then(Vec::new);
        let machine = Machine {
            program,
            code,
            cells,
            random,
            now,
            trace,
            scratch: Vec::new(),
            loop_steps: 0,
        };
        let mut journey = Journey::new(machine, tables, replication, pool);
        let fault = journey.run(port, bytes).err();
        let Journey { machine, passes, frames, samples, .. } = journey;
        let trace = machine.trace.unwrap_or_default();
        (Outcome { frames, passes, fault, trace, ..Outcome::default() }, samples)
    }
}

/// Runs parsers, controls and statements.
struct Machine<'a> {
    program: &'a Program,
    code: &'a Code,
    cells: &'a mut Cells,
    random: &'a mut fastrand::Rng,
    now: Duration,
    trace: Option<Vec<Event>>,
    scratch: Vec<u8>,
    loop_steps: usize,
}

impl Machine<'_> {
    fn record(&mut self, event: impl FnOnce() -> Event) {
        if let Some(trace) = &mut self.trace {
            trace.push(event());
        }
    }
}
