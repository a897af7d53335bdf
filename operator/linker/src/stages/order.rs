//! Finds the earliest stage of each table and statement, from what it reads and writes.
//!
//! What reads or overwrites a field comes a stage after whatever wrote it on some path. A write may
//! share a stage with an earlier read, and so may what a condition or a table's result guards.
//! Code on paths that exclude each other depends on neither.

use p4weave_ir::visit::{Access, Visitor, Walk};
use p4weave_ir::*;

use super::memory::{Demand, Stages};

/// What a piece of code touches. A header's validity is numbered after all the fields.
#[derive(Default)]
struct Touched {
    fields: usize,
    reads: Vec<usize>,
    writes: Vec<usize>,
    arrays: Vec<Array>,
}

#[derive(Clone, Copy, PartialEq)]
enum Array {
    Register(RegisterId),
    Counter(CounterId),
    Meter(MeterId),
}

impl Touched {
    fn note(&mut self, place: usize, access: Access) {
        (if access == Access::Read { &mut self.reads } else { &mut self.writes }).push(place);
    }
}

impl Visitor for Touched {
    fn field(&mut self, field: &mut FieldId, access: Access) {
        self.note(field.index(), access);
    }

    fn header(&mut self, header: &mut HeaderId, access: Access) {
        self.note(self.fields + header.index(), access);
    }

    fn register(&mut self, register: &mut RegisterId, _: Access) {
        self.arrays.push(Array::Register(*register));
    }

    fn counter(&mut self, counter: &mut CounterId) {
        self.arrays.push(Array::Counter(*counter));
    }

    fn meter(&mut self, meter: &mut MeterId) {
        self.arrays.push(Array::Meter(*meter));
    }

    fn stmt(&mut self, stmt: &mut Stmt) {
        if stmt.op == Op::MarkToDrop {
            self.writes.push(Standard::EGRESS_SPEC.index());
        }
    }
}

/// What the paths to a node have done.
#[derive(Clone)]
struct Past {
    /// For each place, the first stage that may read it, and the first that may write it.
    free: Vec<[u16; 2]>,
    /// Choices that are still open: where in the order each ends, and the stage that makes it.
    guards: Vec<(usize, u32)>,
}

impl Past {
    fn earliest(&self, touched: &Touched) -> u32 {
        let reads = touched.reads.iter().map(|&place| self.free[place][0]);
        let data = reads.chain(touched.writes.iter().map(|&place| self.free[place][1])).max();
        self.guards.iter().map(|&(_, stage)| stage).fold(data.unwrap_or(0).into(), u32::max)
    }

    fn record(&mut self, touched: &Touched, stage: u32) {
        let stage = stage.min(u32::from(u16::MAX) - 1) as u16;
        touched
            .reads
            .iter()
            .for_each(|&place| self.free[place][1] = self.free[place][1].max(stage));
        touched.writes.iter().for_each(|&place| self.free[place] = [stage + 1; 2]);
    }

    fn join(&mut self, other: &Self) {
        for (own, other) in self.free.as_flattened_mut().iter_mut().zip(other.free.as_flattened()) {
            *own = (*own).max(*other);
        }
        self.guards.extend(&other.guards);
        // Of two guards, the one that ends sooner matters only if its stage is later.
        self.guards.sort_unstable_by(|a, b| b.cmp(a));
        self.guards.dedup_by(|sooner, later| sooner.1 <= later.1);
    }
}

pub(super) fn place(program: &mut Program, size: &dyn Fn(&Table) -> u32, stages: &mut Stages<'_>) {
    let mut controls = [std::mem::take(&mut program.ingress), std::mem::take(&mut program.egress)];
    let mut placer = Placer { program, size, stages, arrays: Vec::new() };
    controls.iter_mut().for_each(|control| placer.control(control));
    [program.ingress, program.egress] = controls;
}

struct Placer<'a, 'p> {
    program: &'a mut Program,
    size: &'a dyn Fn(&Table) -> u32,
    stages: &'a mut Stages<'p>,
    /// Those that have their memory.
    arrays: Vec<Array>,
}

/// For each position in the order, that of the first node that every path from it passes.
fn rejoins(
    control: &Control,
    order: &[NodeId],
    position: &SecondaryMap<NodeId, usize>,
) -> Vec<usize> {
    let mut rejoins = vec![order.len(); order.len()];
    for (at, &node) in order.iter().enumerate().rev() {
        // A path that ends the control is left out: all that follows would otherwise wait for it.
        let next =
            control.nodes[node].successors().into_iter().flatten().map(|next| position[next]);
        let meet = |mut a: usize, mut b: usize| {
            while a != b {
                (a, b) = (rejoins[a.min(b)], a.max(b));
            }
            a
        };
        rejoins[at] = next.reduce(meet).unwrap_or(order.len());
    }
    rejoins
}

impl Placer<'_, '_> {
    fn touched(&self) -> Touched {
        Touched { fields: self.program.fields.len(), ..Touched::default() }
    }

    fn control(&mut self, control: &mut Control) {
        let (order, mut position) = (control.order(), SecondaryMap::new());
        (0..).zip(&order).for_each(|(at, &node)| position[node] = at);
        let rejoins = rejoins(control, &order, &position);
        let places = self.program.fields.len() + self.program.headers.len();
        let mut pasts: Vec<Option<Past>> = vec![None; order.len()];
        for (at, &id) in order.iter().enumerate() {
            let fresh = || Past { free: vec![[0; 2]; places], guards: Vec::new() };
            let mut past = pasts[at].take().unwrap_or_else(fresh);
            past.guards.retain(|&(end, _)| end > at);
            let mut next = control.nodes[id].successors();
            next.sort();
            next.dedup();
            let stage = self.node(&mut control.nodes[id], &mut past);
            if next.len() > 1 {
                let ends = next.contains(&None);
                past.guards.push((if ends { order.len() } else { rejoins[at] }, stage));
            }
            let (mut past, count) = (Some(past), next.len());
            for (index, next) in
                next.into_iter().enumerate().filter_map(|(i, next)| Some((i, next?)))
            {
                match (&mut pasts[position[next]], &past) {
                    (Some(other), Some(past)) => other.join(past),
                    (slot, _) => {
                        *slot = if index + 1 == count { past.take() } else { past.clone() }
                    }
                }
            }
        }
    }

    /// Returns the stage in which the node's result is known.
    fn node(&mut self, node: &mut Node, past: &mut Past) -> u32 {
        let mut touched = self.touched();
        let stage = match node {
            Node::Run { body, .. } => {
                body.iter_mut().for_each(|stmt| self.statement(stmt, past));
                return 0;
            }
            Node::Branch { condition, .. } => {
                condition.walk(&mut touched);
                past.earliest(&touched)
            }
            Node::Apply { table, .. } => {
                let demand = self.table(*table, &mut touched);
                self.stages.place(demand, past.earliest(&touched))
            }
        };
        self.finish(&touched, stage, past);
        stage
    }

    fn statement(&mut self, stmt: &mut Stmt, past: &mut Past) {
        let mut touched = self.touched();
        stmt.walk(&mut touched);
        let stage = past.earliest(&touched);
        self.finish(&touched, stage, past);
    }

    fn finish(&mut self, touched: &Touched, stage: u32, past: &mut Past) {
        self.stages.run(stage);
        past.record(touched, stage);
        for &array in &touched.arrays {
            if !self.arrays.contains(&array) {
                self.arrays.push(array);
                self.stages.place(self.array(array), stage);
            }
        }
    }

    fn table(&mut self, id: TableId, touched: &mut Touched) -> Demand {
        let Program { tables, actions, .. } = self.program;
        tables[id].walk(touched);
        tables[id].actions.iter().for_each(|&action| actions[action].walk(touched));
        let (program, table) = (&*self.program, &self.program.tables[id]);
        let data = table
            .actions
            .iter()
            .map(|&a| program.actions[a].params.iter().map(|p| p.width).sum::<u32>());
        let key_bits = table.keys.iter().map(|key| program.key_width(key)).sum();
        Demand {
            name: table.name.clone(),
            rows: (self.size)(table),
            key_bits,
            ternary: table.keys.iter().any(|key| key.kind != MatchKind::Exact),
            data_bits: if key_bits == 0 {
                0
            } else {
                data.max().unwrap_or(0) + table.actions.len().max(1).ilog2() + 1
            },
        }
    }

    fn array(&self, array: Array) -> Demand {
        let program = &*self.program;
        let (name, rows, data_bits) = match array {
            Array::Register(id) => (
                &program.registers[id].name,
                program.registers[id].size,
                program.registers[id].width,
            ),
            Array::Counter(id) => match program.counters[id].cells {
                CounterCells::Indexed(size) => (&program.counters[id].name, size, 128),
                CounterCells::Direct(table) => {
                    (&program.counters[id].name, program.tables[table].size, 128)
                }
            },
            Array::Meter(id) => match program.meters[id].cells {
                MeterCells::Indexed(size) => (&program.meters[id].name, size, 128),
                MeterCells::Direct { table, .. } => {
                    (&program.meters[id].name, program.tables[table].size, 128)
                }
            },
        };
        Demand { name: name.clone(), rows, key_bits: 0, ternary: false, data_bits }
    }
}
