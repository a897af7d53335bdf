//! Command files of `simple_switch_CLI`, which name keys and parameters by position.

use std::collections::BTreeMap;
use std::str::FromStr;

use p4weave_api::{Entry, Fault, Member, Meter, MeterRates, Replica, Scalar, refuse};
use p4weave_intent::{resolve, without_stray_bits};
use p4weave_p4runtime::P4Info;
use p4weave_p4runtime::config::match_field::{Match, MatchType};
use p4weave_p4runtime::config::{Action, ActionProfile, Object, Table};

use crate::state::{self, State};

/// Commands that change nothing on a fresh switch, by how they begin or end.
const HARMLESS_STARTS: [&str; 6] =
    ["show_", "table_dump", "table_info", "table_show", "table_num", "help"];
const HARMLESS_ENDS: [&str; 4] = ["_read", "_dump", "_reset", "_get_rates"];

/// Returns the number of the line at fault.
pub fn load(text: &str, p4info: &P4Info, state: &mut State) -> Result<(), (usize, Fault)> {
    let first = state.entries.len();
    let mut shell = Shell {
        p4info,
        state,
        nodes: Vec::new(),
        members: BTreeMap::new(),
        groups: BTreeMap::new(),
    };
    for (line, number) in text.lines().zip(1..) {
        let words: Vec<_> = line.split('#').next().unwrap_or_default().split_whitespace().collect();
        shell.run(&words).map_err(|fault| (number, fault))?;
    }
    // In these files the lowest priority wins.
    let mut priorities: Vec<_> =
        state.entries.iter_mut().skip(first).filter_map(|it| it.priority.as_mut()).collect();
    let last = priorities.iter().map(|priority| **priority).max().unwrap_or(0);
    priorities
        .iter_mut()
        .for_each(|priority| **priority = last.saturating_sub(**priority).saturating_add(1));
    Ok(())
}

/// Handles are given out from 0, in the order of creation.
struct Shell<'a> {
    p4info: &'a P4Info,
    state: &'a mut State,
    nodes: Vec<Vec<Replica>>,
    /// By action profile.
    members: BTreeMap<u32, Vec<Member>>,
    groups: BTreeMap<u32, Vec<Vec<Member>>>,
}

fn number<T: FromStr>(word: &str) -> Result<T, Fault> {
    word.parse().map_err(|_| Fault::new(format!("`{word}` is not a number that fits here")))
}

fn handle<'a, T>(what: &str, all: Option<&'a Vec<T>>, word: &str) -> Result<&'a T, Fault> {
    let index: usize = number(word)?;
    all.and_then(|all| all.get(index))
        .ok_or_else(|| Fault::new(format!("there is no {what} {index}")))
}

fn split_at_arrow<'w>(words: &'w [&'w str]) -> (&'w [&'w str], &'w [&'w str]) {
    words
        .iter()
        .position(|word| *word == "=>")
        .map_or((words, &[]), |at| (&words[..at], &words[at + 1..]))
}

impl Shell<'_> {
    fn run(&mut self, words: &[&str]) -> Result<(), Fault> {
        match *words {
            ["table_add", table, action, ref rest @ ..] => {
                let (table, (keys, values)) =
                    (state::table(self.p4info, table)?, split_at_arrow(rest));
                let (entry, values) = keyed(table, keys, values)?;
                self.add(table, entry, action, values)?;
            }
            ["table_set_default", table, action, ref values @ ..] => {
                let table = state::table(self.p4info, table)?;
                let entry =
                    Entry { table: table.name().to_owned(), default: true, ..Entry::default() };
                self.add(table, entry, action, values.strip_prefix(&["=>"]).unwrap_or(values))?;
            }
            [
                verb @ ("table_indirect_add" | "table_indirect_add_with_group"),
                table,
                ref rest @ ..,
            ] => {
                let (table, (keys, values)) =
                    (state::table(self.p4info, table)?, split_at_arrow(rest));
                let (entry, [word]) = keyed(table, keys, values)? else {
                    refuse!("expected one handle after =>")
                };
                let members = match verb {
                    "table_indirect_add" => vec![
                        handle("member", self.members.get(&table.implementation_id), word)?.clone(),
                    ],
                    _ => handle("group", self.groups.get(&table.implementation_id), word)?.clone(),
                };
                self.state.entries.push(Entry { members, ..entry });
            }
            ["table_clear", table] => {
                let name = state::table(self.p4info, table)?.name();
                self.state.entries.retain(|entry| entry.default || entry.table != name);
            }
            ["act_prof_create_member", profile, action, ref values @ ..] => {
                let profile = self.profile(profile)?;
                let tables =
                    self.p4info.tables.iter().filter(|table| table.implementation_id == profile);
                let member = self.call(&tables.collect::<Vec<_>>(), action, values)?;
                self.members.entry(profile).or_default().push(member);
            }
            ["act_prof_create_group", profile] => {
                self.groups.entry(self.profile(profile)?).or_default().push(Vec::new())
            }
            ["act_prof_add_member_to_group", profile, member, group] => {
                let profile = self.profile(profile)?;
                let member = handle("member", self.members.get(&profile), member)?.clone();
                let Some(group) =
                    self.groups.entry(profile).or_default().get_mut(number::<usize>(group)?)
                else {
                    refuse!("there is no group {group}");
                };
                group.push(member);
            }
            ["meter_array_set_rates", meter, committed, peak] => {
                self.meter(meter, None, [committed, peak])?
            }
            ["meter_set_rates", meter, index, committed, peak] => {
                self.meter(meter, Some(number(index)?), [committed, peak])?
            }
            [verb, ..] if verb.starts_with("mc_") || verb.starts_with("mirroring_") => {
                self.replicate(words)?
            }
            [verb, ..] => refuse_unless_harmless(verb)?,
            [] => {}
        }
        Ok(())
    }

    fn replicate(&mut self, words: &[&str]) -> Result<(), Fault> {
        let State { multicast_groups: groups, clone_sessions: sessions, .. } = &mut *self.state;
        let place = |groups: &[p4weave_api::MulticastGroup], word| {
            let id: u32 = number(word)?;
            groups
                .iter()
                .position(|group| group.id == id)
                .ok_or_else(|| Fault::new(format!("there is no multicast group {id}")))
        };
        match *words {
            ["mc_mgrp_create", id] => groups.push(state::group(number(id)?, Vec::new())),
            ["mc_node_create", instance, ref ports @ ..] => {
                let replica =
                    |port: &&str| Ok(Replica { port: number(port)?, instance: number(instance)? });
                self.nodes.push(ports.iter().map(replica).collect::<Result<_, Fault>>()?);
            }
            ["mc_node_associate", group, node] => {
                let index = place(groups, group)?;
                groups[index].replicas.extend_from_slice(handle("node", Some(&self.nodes), node)?);
            }
            ["mirroring_add", id, port] => {
                sessions.push(state::session(
                    number(id)?,
                    vec![Replica { port: number(port)?, instance: 0 }],
                ));
            }
            ["mirroring_add_mc", id, group] => {
                sessions.push(state::session(
                    number(id)?,
                    groups[place(groups, group)?].replicas.clone(),
                ));
            }
            _ => refuse_unless_harmless(words[0])?,
        }
        Ok(())
    }

    fn profile(&self, name: &str) -> Result<u32, Fault> {
        resolve("action profile", name, self.p4info.action_profiles.iter(), ActionProfile::name)
            .map(Object::id)
    }

    fn add(
        &mut self,
        table: &Table,
        entry: Entry,
        action: &str,
        values: &[&str],
    ) -> Result<(), Fault> {
        let Member { action, params, .. } = self.call(&[table], action, values)?;
        state::add_entry(self.state, Entry { action: Some(action), params, ..entry });
        Ok(())
    }

    fn call(&self, tables: &[&Table], name: &str, values: &[&str]) -> Result<Member, Fault> {
        let is_offered = |action: &&Action| {
            tables.iter().flat_map(|it| &it.action_refs).any(|it| it.id == action.id())
        };
        let action =
            resolve("action", name, self.p4info.actions.iter().filter(is_offered), Action::name)?;
        if values.len() != action.params.len() {
            refuse!(
                "{} takes {} parameters, not {}",
                action.name(),
                action.params.len(),
                values.len()
            );
        }
        let params = action
            .params
            .iter()
            .zip(values)
            .map(|(param, value)| (param.name.clone(), Scalar::from(*value)));
        Ok(Member { action: action.name().to_owned(), params: params.collect(), weight: None })
    }

    /// Each rate is `units a microsecond:burst`.
    fn meter(&mut self, name: &str, index: Option<u32>, rates: [&str; 2]) -> Result<(), Fault> {
        let [committed, peak] = rates.map(|word| {
            let Some((rate, burst)) = word.split_once(':') else {
                refuse!("expected RATE:BURST, found `{word}`")
            };
            Ok(((number::<f64>(rate)? * 1e6).round() as u64, number(burst)?))
        });
        let ((cir, cburst), (pir, pburst)) = (committed?, peak?);
        let rates = MeterRates { cir, cburst, pir, pburst };
        self.state.meters.push(Meter { meter: name.to_owned(), index, rates, ..Meter::default() });
        Ok(())
    }
}

fn refuse_unless_harmless(verb: &str) -> Result<(), Fault> {
    let starts = HARMLESS_STARTS.iter().any(|start| verb.starts_with(start));
    if !starts && !HARMLESS_ENDS.iter().any(|end| verb.ends_with(end)) && verb != "reset_state" {
        refuse!("`{verb}` with these arguments has no counterpart in a manifest; remove the line");
    }
    Ok(())
}

/// An entry with its match and priority, and the `values` that are left for its action.
fn keyed<'w>(
    table: &Table,
    keys: &[&str],
    values: &'w [&'w str],
) -> Result<(Entry, &'w [&'w str]), Fault> {
    let fields = &table.match_fields;
    if keys.len() != fields.len() {
        refuse!("{} has {} key fields, not {}", table.name(), fields.len(), keys.len());
    }
    let mut entry = Entry { table: table.name().to_owned(), ..Entry::default() };
    for (field, key) in fields.iter().zip(keys) {
        let text = without_stray_bits(&key.replace("->", ".."), field.bitwidth.unsigned_abs());
        entry.matches.insert(field.name.clone(), text.into());
    }
    let is_plain = |kind: &Option<Match>| {
        [MatchType::Exact, MatchType::Lpm]
            .iter()
            .any(|it| *kind == Some(Match::MatchType(*it as i32)))
    };
    if fields.iter().all(|field| is_plain(&field.r#match)) {
        return Ok((entry, values));
    }
    let Some((priority, values)) = values.split_last() else {
        refuse!("an entry of {} ends with its priority", table.name())
    };
    Ok((Entry { priority: Some(number(priority)?), ..entry }, values))
}
