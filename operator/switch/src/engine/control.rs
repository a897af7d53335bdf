//! Controls, tables and actions, prepared and run.

use p4weave_ir::{
    self as ir, ActionId, Call, CounterCells, MeterCells, MeterUnit, Next, NodeId, PrimaryMap,
    Program, TableId,
};

use super::cells::Colour;
use super::expr::{Lowering, Value};
use super::key::KeyShape;
use super::packet::Packet;
use super::phv::{Layout, Slot};
use super::stmt::{Arguments, Step};
use super::table::{Handle, Invocation, Target};
use super::{Machine, Tables, bits};
use crate::{Event, Fault};

pub(super) struct Control {
    entry: Option<NodeId>,
    nodes: PrimaryMap<NodeId, Node>,
}

enum Node {
    Apply { table: TableId, next: Next },
    Branch { condition: Value, then: Option<NodeId>, otherwise: Option<NodeId> },
    Run { body: Vec<Step>, next: Option<NodeId> },
}

pub(crate) struct Action {
    pub params: Vec<Slot>,
    body: Vec<Step>,
}

pub(crate) struct Table {
    pub shape: KeyShape,
    /// The program's own default.
    pub default: Option<Invocation>,
    pub counted: bool,
    /// The unit of its direct meter, and the field that takes the colour.
    pub meter: Option<(MeterUnit, Slot)>,
}

impl Action {
    pub(super) fn new(program: &Program, layout: &Layout, of: &ir::Action) -> Self {
        let mut next = 0;
        let params: Vec<Slot> =
            of.params.iter().map(|param| Slot::allocate(&mut next, param.width)).collect();
        Self { body: Lowering { layout, params: &params }.steps(program, &of.body), params }
    }

    /// How many words its arguments take.
    pub fn words(&self) -> usize {
        self.params.last().map_or(0, |param| param.range().end)
    }

    pub(super) fn invocation(&self, call: &Call) -> Invocation {
        let args = self.params.iter().zip(&call.args);
        let args = args.flat_map(|(param, value)| bits::from_big(value, param.width)).collect();
        Invocation { action: call.action, args }
    }

    fn call(&self, invocation: &Invocation) -> Call {
        let args = self.params.iter().map(|param| bits::to_big(&invocation.args[param.range()]));
        Call { action: invocation.action, args: args.collect() }
    }
}

impl Table {
    pub(super) fn new(
        program: &Program,
        layout: &Layout,
        actions: &PrimaryMap<ActionId, Action>,
        id: TableId,
    ) -> Self {
        let table = &program.tables[id];
        Self {
            shape: KeyShape::new(program, layout, table),
            default: table.default.as_ref().map(|call| actions[call.action].invocation(call)),
            counted: program.counters.values().any(|it| it.cells == CounterCells::Direct(id)),
            meter: program.meters.values().find_map(|meter| match meter.cells {
                MeterCells::Direct { table, result } if table == id => {
                    Some((meter.unit, layout.fields[result]))
                }
                _ => None,
            }),
        }
    }
}

impl Lowering<'_> {
    pub fn control(self, program: &Program, control: &ir::Control) -> Control {
        let nodes = control.nodes.values().map(|node| match node {
            ir::Node::Apply { table, next } => Node::Apply { table: *table, next: next.clone() },
            &ir::Node::Branch { ref condition, then, otherwise } => {
                Node::Branch { condition: self.condition(condition), then, otherwise }
            }
            ir::Node::Run { body, next } => {
                Node::Run { body: self.steps(program, body), next: *next }
            }
        });
        Control { entry: control.entry, nodes: nodes.collect() }
    }
}

impl Machine<'_> {
    pub(super) fn control(
        &mut self,
        control: &Control,
        tables: &mut Tables,
        packet: &mut Packet,
    ) -> Result<(), Fault> {
        let mut next = control.entry;
        while let Some(node) = next.filter(|_| !packet.requests.exit) {
            next = match &control.nodes[node] {
                Node::Apply { table, next } => {
                    let (hit, action) = self.apply(*table, tables, packet)?;
                    self.successor(*table, next, hit, action)
                }
                Node::Branch { condition, then, otherwise } => {
                    let holds = condition.holds(&self.scope(packet, Arguments::default()))?;
                    if holds { *then } else { *otherwise }
                }
                Node::Run { body, next } => {
                    self.run(body, packet, Arguments::default())?;
                    *next
                }
            };
        }
        packet.requests.exit = false;
        Ok(())
    }

    fn successor(
        &self,
        table: TableId,
        next: &Next,
        hit: bool,
        action: Option<ActionId>,
    ) -> Option<NodeId> {
        match (next, action) {
            (Next::Always(next), _) => *next,
            (Next::Hit { hit: next, .. }, _) if hit => *next,
            (Next::Hit { miss: next, .. }, _) | (Next::Action { none: next, .. }, None) => *next,
            (Next::Action { cases, none }, Some(action)) => {
                // A profile's member may hold another table's copy of the action.
                let (actions, listed) =
                    (&self.program.actions, &self.program.tables[table].actions);
                let same = |other: &ActionId| actions[*other].name == actions[action].name;
                let case = listed.iter().position(|other| *other == action);
                case.or_else(|| listed.iter().position(same)).map_or(*none, |case| cases[case])
            }
        }
    }

    /// Returns whether the table was hit, and the action that ran.
    fn apply(
        &mut self,
        id: TableId,
        tables: &mut Tables,
        packet: &mut Packet,
    ) -> Result<(bool, Option<ActionId>), Fault> {
        let code = self.code;
        let table = &code.tables[id];
        let found = match tables.entries(id) {
            entries if entries.len() == 0 => None,
            entries => entries.search(&table.shape, &table.shape.key(&packet.phv)),
        };
        if let Some(handle) = found {
            self.account(id, handle, tables, packet);
        }
        let entries = tables.entries(id);
        let invocation =
            match (found.map(|it| &entries.row(it).target), self.program.tables[id].profile) {
                (Some(Target::Action(invocation)), _) => Some(invocation),
                (Some(target), Some(profile)) => {
                    let selector = code.selectors[profile].as_ref();
                    let hash = || {
                        selector.map_or(0, |it| it.hash(&code.layout, packet, &mut self.scratch))
                    };
                    Some(tables.profiles[profile].resolve(target, hash).ok_or(Fault::EmptyGroup)?)
                }
                _ => entries.default.as_ref().map(|default| &default.0).or(table.default.as_ref()),
            };
        let hit = found.is_some();
        let call = || invocation.map(|it| code.actions[it.action].call(it));
        self.record(|| Event::Applied { table: id, hit, call: call() });
        if let Some(Invocation { action, args }) = invocation {
            let action = &code.actions[*action];
            self.run(&action.body, packet, Arguments { params: &action.params, values: args })?;
        }
        Ok((hit, invocation.map(|invocation| invocation.action)))
    }

    /// Tells an entry's counter, meter and idle timer of a hit.
    fn account(&self, id: TableId, handle: Handle, tables: &mut Tables, packet: &mut Packet) {
        let table = &self.code.tables[id];
        if !table.counted && table.meter.is_none() && !self.program.tables[id].idle_timeout {
            return;
        }
        let extras = tables.entries_mut(id).row_mut(handle).extras_mut();
        let bytes = packet.origin.charged_bytes;
        extras.count.add(bytes);
        extras.last_hit = self.now;
        if let Some((unit, result)) = table.meter {
            let marker = extras.marker.as_mut();
            let colour = marker.map_or(Colour::Green, |marker| marker.mark(unit, bytes, self.now));
            packet.phv.set(result, &[colour as u64]);
        }
    }
}
