//! One table entry or default, with its action or the members of its profile.

use std::collections::BTreeMap;

use p4weave_api::{self as api, Fault, Locate, Scalar, each, refuse};
use p4weave_model::Digest;
use p4weave_p4runtime::P4Info;
use p4weave_p4runtime::config::action_ref::Scope;
use p4weave_p4runtime::config::{Action, Object, Table};
use p4weave_p4runtime::content::{Call, Entry, Item, Key, Setting, TableAction};

use super::key::{bits, entry_key, width};
use super::meters::rates;
use super::names::resolve;
use crate::value::value;

/// Converts the entries of one program.
pub struct Tables<'a> {
    p4info: &'a P4Info,
    actions: BTreeMap<u32, &'a Action>,
    /// The call behind each member id that has been given out.
    members: BTreeMap<u32, Call>,
}

impl<'a> Tables<'a> {
    pub fn new(p4info: &'a P4Info) -> Self {
        let actions = p4info.actions.iter().map(|action| (action.id(), action)).collect();
        Self { p4info, actions, members: BTreeMap::new() }
    }

    /// The entry itself, then the member of an action profile that it refers to, if any.
    pub fn items(&mut self, entry: &api::Entry) -> Result<Vec<Item>, Fault> {
        let table =
            resolve("table", &entry.table, self.p4info.tables.iter(), Table::name).at("table")?;
        let key = if entry.default { default_key(table, entry)? } else { key(table, entry)? };
        let (action, member) = self.action(table, entry)?;
        let mut setting = Entry::new(action);
        if let Some(meter) = &entry.meter {
            let meters = &self.p4info.direct_meters;
            if entry.default || !meters.iter().any(|meter| meter.direct_table_id == table.id()) {
                refuse!(at "meter", "this entry of {} has no direct meter", table.name());
            }
            setting.meter = Some(Box::new(rates(meter).at("meter")?));
        }
        Ok([Item { key, value: Setting::Entry(setting) }].into_iter().chain(member).collect())
    }

    fn action(
        &mut self,
        table: &Table,
        entry: &api::Entry,
    ) -> Result<(TableAction, Option<Item>), Fault> {
        let mut calls = match (&entry.action, &entry.members[..]) {
            (Some(action), []) => {
                vec![(self.call(table, action, &entry.params, entry.default)?, 1)]
            }
            (None, []) => refuse!("an entry needs an `action`, or `members`"),
            (None, members) if entry.params.is_empty() => each("members", members, |member| {
                let Ok(weight @ 1..) = i32::try_from(member.weight.unwrap_or(1)) else {
                    refuse!(at "weight", "a weight goes from 1 to {}", i32::MAX);
                };
                Ok((self.call(table, &member.action, &member.params, false)?, weight))
            })?,
            _ => refuse!(at "members", "give either `members`, or `action` and `params`"),
        };
        let profile =
            self.p4info.action_profiles.iter().find(|p| p.id() == table.implementation_id);
        match profile {
            Some(_) if entry.default => {
                refuse!(at "default", "a table with an action profile keeps its program's default")
            }
            Some(profile) if profile.with_selector => Ok((TableAction::Set(calls), None)),
            Some(profile) if calls.len() == 1 => {
                let (call, _) = calls.remove(0);
                let id = self.member_id(&call);
                let key = Key::Member { profile: profile.id(), id };
                Ok((TableAction::Member(id), Some(Item { key, value: Setting::Member(call) })))
            }
            Some(profile) => {
                refuse!(at "members", "{} has no selector, so it takes one member", profile.name())
            }
            None if entry.members.is_empty() => Ok((TableAction::Call(calls.remove(0).0), None)),
            None => refuse!(at "members", "{} has no action profile; give `action`", table.name()),
        }
    }

    /// An id that follows from the call, so that editing one entry renumbers no other's member.
    fn member_id(&mut self, call: &Call) -> u32 {
        let action = call.action.to_be_bytes();
        let params = call.params.iter().map(|(_, value)| value.as_bytes());
        let [a, b, c, d, ..] = *Digest::of([&action[..]].into_iter().chain(params)).as_bytes();
        let mut id = u32::from_be_bytes([a, b, c, d]) / 2 + 1;
        while self.members.entry(id).or_insert_with(|| call.clone()) != call {
            id += 1;
        }
        id
    }

    fn call(
        &self,
        table: &Table,
        name: &str,
        params: &BTreeMap<String, Scalar>,
        as_default: bool,
    ) -> Result<Call, Fault> {
        let offered = table.action_refs.iter().filter_map(|r| self.actions.get(&r.id).copied());
        let action = resolve("action", name, offered, Action::name).at("action")?;
        let forbidden = if as_default { Scope::TableOnly } else { Scope::DefaultOnly };
        if table.action_refs.iter().any(|r| r.id == action.id() && r.scope == forbidden as i32) {
            let annotation = if as_default { "@tableonly" } else { "@defaultonly" };
            refuse!(at "action", "{} is {annotation} in {}", action.name(), table.name());
        }
        let mut values = BTreeMap::new();
        for (name, text) in params {
            let mut add = || {
                let param = resolve("parameter", name, action.params.iter(), |p| &p.name)?;
                values.insert(param.id, bits(&value(text.as_str(), width(param.bitwidth)?)?));
                Ok(())
            };
            add().at(name.as_str()).at("params")?;
        }
        if let Some(missing) = action.params.iter().find(|param| !values.contains_key(&param.id)) {
            refuse!(at "params", "{} needs the parameter `{}`", action.name(), missing.name);
        }
        Ok(Call { action: action.id(), params: values.into_iter().collect() })
    }
}

fn key(table: &Table, entry: &api::Entry) -> Result<Key, Fault> {
    if table.is_const_table {
        refuse!(at "table", "{} has `const entries`, so it takes no others", table.name());
    }
    entry_key(table, entry).map(Key::Entry)
}

fn default_key(table: &Table, entry: &api::Entry) -> Result<Key, Fault> {
    if !entry.matches.is_empty() || entry.priority.is_some_and(|priority| priority != 0) {
        refuse!(at "default", "a default has no `match` and no `priority`");
    }
    if table.const_default_action_id != 0 {
        refuse!(at "default", "the default action of {} is `const`", table.name());
    }
    Ok(Key::Default { table: table.id() })
}
