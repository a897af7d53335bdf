//! Splits members' tables that no single stage of the target could hold.
//!
//! A table that is too wide first loses exact keys to tables before it. Each table that is then too
//! large becomes several. `interface::split` translates the entries.

mod by_entries;
mod by_key;

use std::collections::BTreeSet;

use p4weave_ir::*;
use p4weave_model::TargetProfile;
use p4weave_p4runtime::config::{self, Object, p4_ids::Prefix};

use crate::interface::{Interface, MemberInterface};
use crate::p4info::{allocate, describe_action, preamble};

/// Returns the names of the tables that were split.
pub(crate) fn split(
    compiled: &mut Compiled,
    interface: &mut Interface,
    profile: &TargetProfile,
) -> Vec<String> {
    let info = &compiled.p4info;
    let ids = info.tables.iter().map(Object::id).chain(info.actions.iter().map(Object::id));
    let (mut taken, mut names) = (ids.collect(), Vec::new());
    for id in compiled.program.tables.keys() {
        let table = &compiled.program.tables[id];
        let Some(info) = compiled.p4info.tables.iter().find(|it| it.name() == table.name) else {
            continue;
        };
        let is_plain = info.direct_resource_ids.is_empty()
            && table.profile.is_none()
            && table.entries.is_empty()
            && !table.idle_timeout;
        let (linked, name, size) = (info.id(), table.name.clone(), table.size);
        let owner = interface.members.values_mut().find(|it| it.own_id(linked).is_some());
        let Some(member) = owner.filter(|it| is_plain && it.share_of(linked).is_none()) else {
            continue;
        };
        let mut splitter = Splitter { compiled, member, profile, taken: &mut taken };
        if splitter.site(id).is_none() {
            continue;
        }
        for table in splitter.by_key(id).into_iter().chain([id]) {
            splitter.by_entries(table);
        }
        if let Some(split) = member.splits.get_mut(&linked) {
            split.capacity = size;
            names.push(name);
        }
    }
    names
}

struct Splitter<'a> {
    compiled: &'a mut Compiled,
    member: &'a mut MemberInterface,
    profile: &'a TargetProfile,
    /// The P4Runtime ids of tables and actions.
    taken: &'a mut BTreeSet<u32>,
}

impl Splitter<'_> {
    /// The node that applies a table, and its control.
    fn site(&mut self, id: TableId) -> Option<(&mut Control, NodeId)> {
        let program = &mut self.compiled.program;
        [&mut program.ingress, &mut program.egress].into_iter().find_map(|control| {
            let applies = |node: &Node| matches!(node, Node::Apply { table, .. } if *table == id);
            let node = control.nodes.iter().find(|(_, node)| applies(node))?.0;
            Some((control, node))
        })
    }

    fn info(&mut self, id: TableId) -> Option<&mut config::Table> {
        let name = &self.compiled.program.tables[id].name;
        self.compiled.p4info.tables.iter_mut().find(|info| info.name() == name)
    }

    /// Returns its ids in the program and in P4Runtime.
    fn add_action(&mut self, action: Action) -> (ActionId, u32) {
        let linked = allocate(self.taken, Prefix::Action as u32, &action.name);
        self.compiled.p4info.actions.push(describe_action(linked, &action));
        (self.compiled.program.actions.push(action), linked)
    }

    /// Adds a table of one action and no default, and applies it just before `later`.
    fn add_table(
        &mut self,
        table: Table,
        match_fields: Vec<config::MatchField>,
        (action, action_id): (ActionId, u32),
        later: TableId,
    ) -> (TableId, u32) {
        let linked = allocate(self.taken, Prefix::Table as u32, &table.name);
        self.compiled.p4info.tables.push(config::Table {
            preamble: preamble(linked, &table.name),
            match_fields,
            action_refs: vec![config::ActionRef { id: action_id, ..Default::default() }],
            size: table.size.into(),
            ..Default::default()
        });
        let id = self.compiled.program.tables.push(Table { actions: vec![action], ..table });
        if let Some((control, node)) = self.site(later) {
            let apply = |next| Node::Apply { table: id, next: Next::Always(Some(next)) };
            crate::build::insert_before(control, node, apply);
        }
        (id, linked)
    }
}
