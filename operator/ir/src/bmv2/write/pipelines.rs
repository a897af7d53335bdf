//! Controls and their tables.

use cranelift_entity::EntitySet;

use super::{Json, Named, Writer, hex};
use crate::bmv2::VALID;
use crate::*;

/// The name by which other nodes refer to this one. No table's begins with `$`.
fn label(program: &Program, (name, control): (&str, &Control), node: NodeId) -> String {
    match control.nodes[node] {
        Node::Apply { table, .. } => program.tables[table].name.clone(),
        _ => format!("${name}{}", node.index()),
    }
}

impl<'a> Writer<'a> {
    pub(super) fn pipelines(&mut self) -> Json<'a> {
        let program = self.program;
        let mut applied = EntitySet::new();
        let (mut egress, tables) = self.pipeline("egress", &program.egress, &mut applied);
        egress.set("id", 1u32);
        egress.set("tables", tables);
        let (mut ingress, mut tables) = self.pipeline("ingress", &program.ingress, &mut applied);
        // A controller may write to a table that no packet reaches.
        let idle = program.tables.keys().filter(|&table| !applied.contains(table));
        tables.extend(idle.map(|table| self.table(table, &Next::Always(None), |_| None)));
        ingress.set("id", 0u32);
        ingress.set("tables", tables);
        let profiles = program.profiles.iter().map(|(id, profile)| {
            let mut json =
                object! { "name": &profile.name, "id": id.index(), "max_size": profile.size };
            profile.selector.iter().for_each(|selector| json.set("selector", self.hash(selector)));
            json
        });
        ingress.set("action_profiles", Json::from_iter(profiles));
        list![ingress, egress]
    }

    /// Straight-line code becomes an action call, which costs bmv2 less than a table without keys.
    fn pipeline(
        &mut self,
        name: &'a str,
        control: &'a Control,
        applied: &mut EntitySet<TableId>,
    ) -> (Json<'a>, Vec<Json<'a>>) {
        let program = self.program;
        let label = |node: Option<NodeId>| node.map(|node| label(program, (name, control), node));
        let (mut tables, mut conditionals, mut calls) = (Vec::new(), Vec::new(), Vec::new());
        for id in control.order() {
            match &control.nodes[id] {
                Node::Apply { table, next } => {
                    applied.insert(*table);
                    tables.push(self.table(*table, next, label));
                }
                Node::Branch { condition, then, otherwise } => conditionals.push(object! {
                    "name": label(Some(id)), "id": id.index(), "expression": self.truth(condition),
                    "true_next": label(*then), "false_next": label(*otherwise),
                }),
                Node::Run { body, next } => calls.push(object! {
                    "name": label(Some(id)), "id": id.index(), "next_node": label(*next),
                    "action_id": self.action(label(Some(id)).into(), &[], body),
                }),
            }
        }
        let json = object! {
            "name": name, "init_table": label(control.entry), "conditionals": conditionals,
            "action_calls": calls,
        };
        (json, tables)
    }

    fn table(
        &self,
        id: TableId,
        next: &Next,
        label: impl Fn(Option<NodeId>) -> Option<String>,
    ) -> Json<'a> {
        let program = self.program;
        let table = &program.tables[id];
        let names = || table.actions.iter().map(|&action| &program.actions[action].name);
        let by_action = |cases: &mut dyn Iterator<Item = Option<NodeId>>| {
            let cases = names().zip(cases).map(|(name, next)| (name.into(), label(next).into()));
            Json::Object(cases.collect())
        };
        let (next_tables, base) = match next {
            Next::Always(next) => (by_action(&mut std::iter::repeat(*next)), *next),
            Next::Action { cases, none } => (by_action(&mut cases.iter().copied()), *none),
            Next::Hit { hit, miss } => {
                (object! { "__HIT__": label(*hit), "__MISS__": label(*miss) }, *miss)
            }
        };
        let profile = table.profile.map(|profile| &program.profiles[profile]);
        let kind = match profile {
            None => "simple",
            Some(Profile { selector: None, .. }) => "indirect",
            Some(_) => "indirect_ws",
        };
        let match_kind = table.keys.iter().map(|key| key.kind).max().unwrap_or(MatchKind::Exact);
        let meter = (program.meters.values())
            .find(|meter| matches!(meter.cells, MeterCells::Direct { table, .. } if table == id));
        let mut json = object! {
            "name": &table.name, "id": id.index(), "type": kind, "match_type": match_kind.name(),
            "key": Json::from_iter(table.keys.iter().map(|key| self.table_key(key))),
            "max_size": table.size, "support_timeout": table.idle_timeout,
            "with_counters": program.counters.values().any(|it| it.cells == CounterCells::Direct(id)),
            "direct_meters": meter.map(|meter| &meter.name),
            "action_ids": Json::from_iter(table.actions.iter().map(|action| action.index())),
            "actions": Json::from_iter(names()),
            "next_tables": next_tables, "base_default_next": label(base),
        };
        profile.iter().for_each(|profile| json.set("action_profile", &profile.name));
        if let Some(default) = &table.default {
            let mut entry = invocation(default);
            entry.set("action_const", table.const_default);
            entry.set("action_entry_const", table.const_default);
            json.set("default_entry", entry);
        }
        if !table.entries.is_empty() {
            let entries = table.entries.iter().map(|entry| self.entry(table, entry));
            json.set("entries", Json::from_iter(entries));
        }
        json
    }

    fn table_key(&self, key: &'a Key) -> Json<'a> {
        let target = match key.source {
            KeySource::Field(field) => self.field(field),
            KeySource::Valid(header) => list![&self.program.headers[header].name, VALID],
        };
        let mask = key.mask.as_ref().map(|mask| hex(mask, self.program.key_width(key)));
        object! { "name": &key.name, "match_type": key.kind.name(), "target": target, "mask": mask }
    }

    fn entry(&self, table: &Table, entry: &Entry) -> Json<'a> {
        let matches = table.keys.iter().zip(&entry.matches).map(|(key, given)| {
            let hex = |value| hex(value, self.program.key_width(key));
            let mut json = match given {
                Match::Exact(value) => object! { "key": hex(value) },
                Match::Lpm { value, length } => {
                    object! { "key": hex(value), "prefix_length": *length }
                }
                Match::Ternary(it) => object! { "key": hex(&it.value), "mask": hex(&it.mask) },
                Match::Range { low, high } => object! { "start": hex(low), "end": hex(high) },
            };
            json.set("match_type", key.kind.name());
            json
        });
        object! {
            "match_key": Json::from_iter(matches), "action_entry": invocation(&entry.call),
            "priority": entry.priority,
        }
    }
}

fn invocation<'a>(call: &Call) -> Json<'a> {
    let args = call.args.iter().map(|value| format!("0x{value:x}"));
    object! { "action_id": call.action.index(), "action_data": Json::from_iter(args) }
}
