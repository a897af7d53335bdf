//! Turns a program's entries, groups, sessions and meters into what its switches must hold.

mod initial;
mod key;
mod meters;
mod names;
mod replication;
mod table;

use std::collections::{BTreeMap, BTreeSet};

use p4weave_api::{Fault, P4ProgramSpec, Selector, refuse};
use p4weave_model::{Entries, ScopedEntries, SwitchName};
use p4weave_p4runtime::P4Info;
use p4weave_p4runtime::content::{Content, Item, Key};

pub(crate) use initial::take_initial;
pub use names::resolve;

/// The switches of a fabric, with their labels.
pub type Labels = BTreeMap<SwitchName, BTreeMap<String, String>>;

/// How many faults are reported for one program.
const MAX_FAULTS: usize = 20;

/// The run-time state of `spec`, in the ids of `p4info`. Faults have paths from within the spec.
pub fn entries(
    spec: &P4ProgramSpec,
    p4info: &P4Info,
    switches: &Labels,
) -> Result<Entries, Vec<Fault>> {
    let mut all = Collector { switches, scopes: BTreeMap::new(), faults: Vec::new() };
    let mut tables = table::Tables::new(p4info);
    all.add_each("entries", &spec.entries, |e| (&e.switches, &e.switch_selector, tables.items(e)));
    all.add_each("multicastGroups", &spec.multicast_groups, |g| {
        (&g.switches, &g.switch_selector, replication::group(g).map(|item| vec![item]))
    });
    all.add_each("cloneSessions", &spec.clone_sessions, |s| {
        (&s.switches, &s.switch_selector, replication::session(s).map(|item| vec![item]))
    });
    all.add_each("meters", &spec.meters, |m| {
        (&m.switches, &m.switch_selector, meters::cells(p4info, m))
    });
    all.finish()
}

/// The switches that an item is for. None stands for wherever the program runs.
type Scope = Option<BTreeSet<SwitchName>>;
type Converted<'a> = (&'a Option<Vec<String>>, &'a Option<Selector>, Result<Vec<Item>, Fault>);

#[derive(Default)]
struct Scoped {
    content: Content,
    /// The place in its list of the item that gave each key.
    origins: BTreeMap<Key, usize>,
}

struct Collector<'a> {
    switches: &'a Labels,
    scopes: BTreeMap<Scope, Scoped>,
    faults: Vec<Fault>,
}

impl Collector<'_> {
    fn add_each<'s, T>(
        &mut self,
        list: &str,
        specs: &'s [T],
        mut convert: impl FnMut(&'s T) -> Converted<'s>,
    ) {
        for (index, spec) in specs.iter().enumerate() {
            if self.faults.len() == MAX_FAULTS {
                return;
            }
            if let Err(fault) = self.add(list, index, convert(spec)) {
                self.faults.push(fault.at_item(list, index));
            }
        }
    }

    fn add(&mut self, list: &str, index: usize, converted: Converted) -> Result<(), Fault> {
        let (names, selector, items) = converted;
        let (scope, items) = (self.scope(names, selector)?, items?);
        // Entries may share a member, and a meter's cell may override the rates of all cells.
        let unique = items.first().map(|item| &item.key).filter(|key| match key {
            Key::Meter { .. } => items.len() == 1,
            _ => true,
        });
        if let Some(earlier) = unique.and_then(|key| self.earlier(&scope, key)) {
            refuse!("this is a duplicate of {list}[{earlier}]");
        }
        let scoped = self.scopes.entry(scope).or_default();
        let kept: Vec<_> = match unique {
            Some(key) => {
                scoped.origins.insert(key.clone(), index);
                items
            }
            None => items.into_iter().filter(|i| !scoped.origins.contains_key(&i.key)).collect(),
        };
        scoped.content.extend(kept);
        Ok(())
    }

    /// The item that already sets `key` on one of these switches. One for everywhere does not
    /// count against one for some switches, which overrides it.
    fn earlier(&self, scope: &Scope, key: &Key) -> Option<usize> {
        let meets = |other: &Scope| match (scope, other) {
            (Some(one), Some(other)) => !one.is_disjoint(other),
            (one, other) => one == other,
        };
        let mut met = self.scopes.iter().filter(|(other, _)| meets(other));
        met.find_map(|(_, scoped)| scoped.origins.get(key).copied())
    }

    fn scope(
        &self,
        names: &Option<Vec<String>>,
        selector: &Option<Selector>,
    ) -> Result<Scope, Fault> {
        Ok(match (names, selector) {
            (None, None) => None,
            (Some(names), None) => Some(names.iter().map(|name| name.as_str().into()).collect()),
            (None, Some(selector)) => {
                let selected = self.switches.iter().filter(|(_, labels)| selector.matches(labels));
                Some(selected.map(|(name, _)| name.clone()).collect())
            }
            (Some(_), Some(_)) => refuse!("give either `switches` or `switchSelector`"),
        })
    }

    fn finish(self) -> Result<Entries, Vec<Fault>> {
        if !self.faults.is_empty() {
            return Err(self.faults);
        }
        let mut entries = Entries::default();
        for (scope, Scoped { content, .. }) in self.scopes {
            match scope {
                None => entries.everywhere = content,
                Some(switches) if switches.is_empty() => {}
                Some(switches) => entries.scoped.push(ScopedEntries { switches, content }),
            }
        }
        Ok(entries)
    }
}
