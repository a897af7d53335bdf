//! What a piece of IR reads, writes and does.

use std::collections::{BTreeMap, BTreeSet};

use p4weave_ir::visit::{Access, Visitor, Walk};
use p4weave_ir::*;

/// Something that a statement does beyond computing. Each keeps the line where it first happens.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Effect {
    /// Changes which headers are valid.
    Reshape,
    Truncate,
    Clone,
    Resubmit,
    Recirculate,
    Digest,
    /// Writes a register, counts, meters or logs.
    Outside,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Usage {
    pub(crate) reads: BTreeSet<FieldId>,
    /// With the first line that writes each. `mark_to_drop` counts as no write.
    pub(crate) writes: BTreeMap<FieldId, Option<Line>>,
    /// Headers that are copied, to or from.
    pub(crate) copied: BTreeSet<HeaderId>,
    /// Headers and stacks whose validity a statement changes.
    pub(crate) reshaped: BTreeSet<HeaderId>,
    /// Those of them that may become invalid.
    pub(crate) invalidated: BTreeSet<HeaderId>,
    pub(crate) reshaped_stacks: BTreeSet<StackId>,
    pub(crate) effects: BTreeMap<Effect, Option<Line>>,
    pub(crate) writes_registers: bool,
    pub(crate) hashes_payload: bool,
    unlined: Vec<FieldId>,
}

impl Usage {
    /// The walk changes nothing; it is `&mut` because the IR has one walk for every purpose.
    pub(crate) fn of(item: &mut impl Walk) -> Self {
        let mut usage = Self::default();
        item.walk(&mut usage);
        usage.settle(None);
        usage
    }

    /// Of one control, with the tables that it applies and their actions.
    pub(crate) fn of_control(
        program: &mut Program,
        pick: fn(&mut Program) -> &mut Control,
    ) -> Self {
        let mut usage = Self::of(&mut pick(program).nodes);
        let tables: Vec<_> = applied(pick(program)).collect();
        for table in tables {
            program.tables[table].walk(&mut usage);
            for action in program.tables[table].actions.clone() {
                program.actions[action].walk(&mut usage);
            }
            if let Some(profile) = program.tables[table].profile {
                program.profiles[profile].walk(&mut usage);
            }
        }
        usage
    }

    pub(crate) fn touches(&self, field: FieldId) -> bool {
        self.reads.contains(&field) || self.writes.contains_key(&field)
    }

    pub(crate) fn does(&self, effect: Effect) -> bool {
        self.effects.contains_key(&effect)
    }

    fn settle(&mut self, line: Option<&Line>) {
        for field in self.unlined.drain(..) {
            self.writes.entry(field).or_insert_with(|| line.cloned());
        }
    }
}

fn applied(control: &Control) -> impl Iterator<Item = TableId> + '_ {
    control.nodes.values().filter_map(|node| match node {
        Node::Apply { table, .. } => Some(*table),
        _ => None,
    })
}

impl Visitor for Usage {
    fn field(&mut self, field: &mut FieldId, access: Access) {
        match access {
            Access::Read => drop(self.reads.insert(*field)),
            Access::Write => self.unlined.push(*field),
        }
    }

    fn calculation(&mut self, calculation: &mut Calculation) {
        self.hashes_payload |= calculation.payload;
    }

    fn stmt(&mut self, stmt: &mut Stmt) {
        let dropping = Expr::from(DROP_PORT);
        if matches!(&stmt.op, Op::Assign(Standard::EGRESS_SPEC, port) if *port == dropping) {
            self.unlined.pop();
        }
        self.settle(stmt.line.as_ref());
        if let Op::SetInvalid(header) | Op::CopyHeader { to: header, .. } = stmt.op {
            self.invalidated.insert(header);
        }
        let effect = match stmt.op {
            Op::SetValid(header) | Op::SetInvalid(header) => {
                self.reshaped.insert(header);
                Effect::Reshape
            }
            Op::CopyHeader { to, from } => {
                self.copied.extend([to, from]);
                self.reshaped.insert(to);
                Effect::Reshape
            }
            Op::CopyStack { to: stack, .. } | Op::PushFront(stack, _) | Op::PopFront(stack, _) => {
                self.reshaped_stacks.insert(stack);
                Effect::Reshape
            }
            Op::Truncate(_) => Effect::Truncate,
            Op::Clone { .. } => Effect::Clone,
            Op::Resubmit(_) => Effect::Resubmit,
            Op::Recirculate(_) => Effect::Recirculate,
            Op::Digest(_) => Effect::Digest,
            Op::RegisterWrite { .. } => {
                self.writes_registers = true;
                Effect::Outside
            }
            Op::Count { .. } | Op::Meter { .. } | Op::Log { .. } => Effect::Outside,
            _ => return,
        };
        self.effects.entry(effect).or_insert_with(|| stmt.line.clone());
    }
}
