//! Everything that one switch should hold at one moment, in the fabric's own terms.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use p4weave_linker::MemberName;
use p4weave_linker::interface::{Replicator, ReplicatorKind, Tag, Verdict};
use p4weave_model::{Entries, OrdMap, Port, Switch, SwitchName, SwitchPort};
use p4weave_p4runtime::content::Key;
use serde::{Deserialize, Serialize};

use crate::flow::Exits;
use crate::{Bank, Blueprint, Codes, FlowId, Leg, Owned, Selector};

/// Rises whenever a switch's layout changes. It has no meaning outside one process.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Version(pub(crate) u64);

/// It is cheap to clone, and is compared with an earlier one in time proportional to the change.
#[derive(Clone, Debug)]
pub struct Layout {
    pub name: SwitchName,
    pub version: Version,
    pub switch: Arc<Switch>,
    pub fittings: Arc<Fittings>,
    pub owned: Arc<Owned>,
    pub(crate) memory: Arc<Memory>,
    pub(crate) classifier: OrdMap<Selector, (Verdict, FlowId)>,
    /// A tag is claimed by the live flow, and by each rollout that has it too.
    pub(crate) steering: OrdMap<Tag, Vec<(FlowId, Arc<Leg>)>>,
    /// The tenants' sets of ports, and how many legs use each.
    pub(crate) zones: OrdMap<BTreeSet<Port>, usize>,
}

/// What follows from sites and programs, not from flows.
#[derive(Debug, Default)]
pub struct Fittings {
    pub blueprint: Arc<Blueprint>,
    pub codes: Codes,
    pub links: BTreeMap<Port, SwitchPort>,
    /// Each member's entries, oldest first. The later override the earlier.
    pub(crate) entries: BTreeMap<MemberName, Vec<Arc<Entries>>>,
}

/// What depends on a switch's past, and so must be stored.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Memory {
    /// The pipelines that may be live or staged on the switch. The last is the wanted one.
    pub blueprints: Vec<Arc<Blueprint>>,
    /// Each replicator's number within a [`Bank`].
    pub replicators: Numbers<Replicator>,
    /// A zone's number is its place here, from 1.
    pub zones: Vec<BTreeSet<Port>>,
}

impl PartialEq for Layout {
    fn eq(&self, other: &Self) -> bool {
        (&self.name, self.version) == (&other.name, other.version)
    }
}

impl Layout {
    pub(crate) fn new(name: SwitchName, switch: Arc<Switch>) -> Self {
        Self {
            name,
            version: Version::default(),
            switch,
            fittings: Arc::default(),
            owned: Arc::default(),
            memory: Arc::default(),
            classifier: OrdMap::new(),
            steering: OrdMap::new(),
            zones: OrdMap::new(),
        }
    }

    /// The pipelines that may be live or staged on the switch.
    pub fn blueprints(&self) -> &[Arc<Blueprint>] {
        &self.memory.blueprints
    }

    /// What the switch does with a tag, and whose tag it is.
    pub fn steering(&self, tag: Tag) -> Option<(&FlowId, &Leg)> {
        self.steering.get(&tag)?.last().map(|(flow, leg)| (flow, &**leg))
    }

    pub fn tags(&self) -> impl Iterator<Item = Tag> {
        self.steering.keys().copied()
    }

    pub fn classifier(&self) -> impl Iterator<Item = (&Selector, Verdict, &FlowId)> {
        self.classifier.iter().map(|(selector, (verdict, flow))| (selector, *verdict, flow))
    }

    /// The flows that have a tag on the switch, some more than once.
    pub fn flows(&self) -> impl Iterator<Item = &FlowId> {
        self.steering.values().flatten().map(|(flow, _)| flow)
    }

    pub(crate) fn claim(&mut self, tag: Tag, flow: &FlowId, leg: &Arc<Leg>) {
        self.steering.entry(tag).or_default().push((flow.clone(), leg.clone()));
        if let Exits::Only(ports) = &leg.exits {
            *self.zones.entry(ports.clone()).or_default() += 1;
            if !self.memory.zones.contains(ports) {
                Arc::make_mut(&mut self.memory).zones.push(ports.clone());
            }
        }
    }

    pub(crate) fn release(&mut self, tag: Tag, leg: &Arc<Leg>) {
        let Some(claims) = self.steering.get_mut(&tag) else { return };
        if let Some(index) = claims.iter().position(|(_, claimed)| claimed == leg) {
            claims.remove(index);
        }
        if claims.is_empty() {
            self.steering.remove(&tag);
        }
        if let Exits::Only(ports) = &leg.exits {
            count_down(&mut self.zones, ports);
        }
    }

    pub(crate) fn fit(&mut self, fittings: Fittings) {
        let memory = Arc::make_mut(&mut self.memory);
        memory.blueprints.retain(|known| *known != fittings.blueprint);
        memory.blueprints.push(fittings.blueprint.clone());
        memory.replicators.assign(fittings.replicators(&self.name));
        self.fittings = Arc::new(fittings);
    }
}

impl Fittings {
    pub(crate) fn replicators(&self, switch: &SwitchName) -> BTreeSet<Replicator> {
        let mut all = BTreeSet::new();
        for (member, layers) in &self.entries {
            for content in layers.iter().flat_map(|entries| entries.parts(switch)) {
                for key in content.replicators() {
                    let (kind, id) = match *key {
                        Key::Multicast { group } => (ReplicatorKind::Group, group),
                        Key::Session { session } => (ReplicatorKind::Session, session),
                        _ => continue,
                    };
                    all.insert(Replicator { kind, member: Some(member.clone()), id });
                }
            }
        }
        all
    }
}

/// Small numbers for keys. They go round, so that one just freed does not at once mean another key.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Numbers<K> {
    /// Sorted.
    given: Vec<(K, u16)>,
    last: u16,
}

impl<K> Default for Numbers<K> {
    fn default() -> Self {
        Self { given: Vec::new(), last: 0 }
    }
}

impl<K: Ord> Numbers<K> {
    pub fn assign(&mut self, wanted: BTreeSet<K>) {
        let mut numbers: BTreeMap<_, _> = self.given.drain(..).collect();
        numbers.retain(|key, _| wanted.contains(key));
        let taken: BTreeSet<u16> = numbers.values().copied().collect();
        let order = (self.last + 1..=Bank::NUMBERS).chain(1..=self.last);
        let fresh = wanted.into_iter().filter(|key| !numbers.contains_key(key));
        let fresh: Vec<_> = fresh.zip(order.filter(|number| !taken.contains(number))).collect();
        self.last = fresh.last().map_or(self.last, |&(_, number)| number);
        numbers.extend(fresh);
        self.given = numbers.into_iter().collect();
    }

    pub fn get(&self, key: &K) -> Option<u16> {
        let index = self.given.binary_search_by(|(known, _)| known.cmp(key)).ok()?;
        Some(self.given[index].1)
    }
}

/// Takes one from a count, and forgets it at zero.
pub(crate) fn count_down<K: Ord + Clone>(counts: &mut OrdMap<K, usize>, key: &K) {
    match counts.get_mut(key) {
        Some(count) if *count > 1 => *count -= 1,
        _ => drop(counts.remove(key)),
    }
}
