//! What is live, and sets of changes to it.

use std::collections::BTreeMap;
use std::sync::Arc;

use p4weave_model::{
    Config, Entries, Object, ObjectId, ObjectKey, OrdMap, Program, Route, SwitchName,
};
use serde::{Deserialize, Serialize};

use crate::{Flow, FlowId, Group, Site, Versioned};

/// The last good configuration, and what it was resolved to.
#[derive(Clone, Debug, Default)]
pub struct Live {
    pub config: Config,
    pub programs: OrdMap<ObjectKey, Versioned>,
    pub sites: OrdMap<SwitchName, Arc<Site>>,
    pub flows: OrdMap<FlowId, Arc<Flow>>,
}

/// New values for parts of [`Live`]. `None` removes one.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Changes {
    pub programs: BTreeMap<ObjectKey, Option<Versioned>>,
    pub sites: BTreeMap<SwitchName, Option<Arc<Site>>>,
    pub routes: BTreeMap<ObjectKey, Option<Arc<Route>>>,
    #[serde(with = "pairs")]
    pub flows: BTreeMap<FlowId, Option<Arc<Flow>>>,
}

impl Live {
    /// Makes the changes, and returns those that would undo them.
    pub(crate) fn exchange(&mut self, changes: &Changes) -> Changes {
        let undo = Changes {
            programs: exchange(&mut self.programs, &changes.programs),
            sites: exchange(&mut self.sites, &changes.sites),
            routes: exchange(&mut self.config.routes, &changes.routes),
            flows: exchange(&mut self.flows, &changes.flows),
        };
        let programs = changes.programs.keys().cloned().map(ObjectId::Program);
        for id in programs.chain(changes.sites.keys().cloned().map(ObjectId::Switch)) {
            self.config.set(&id, changes.object(&id));
        }
        undo
    }

    /// The changes that make this out of nothing.
    pub(crate) fn whole(&self) -> Changes {
        fn all<K: Ord + Clone, V: Clone>(map: &OrdMap<K, V>) -> BTreeMap<K, Option<V>> {
            map.iter().map(|(key, value)| (key.clone(), Some(value.clone()))).collect()
        }
        Changes {
            programs: all(&self.programs),
            sites: all(&self.sites),
            routes: all(&self.config.routes),
            flows: all(&self.flows),
        }
    }

    /// Replaces the entries of a group's versions that are live, given the live ones. Only under a
    /// strategy does a version's digest stand for its entries too.
    pub(super) fn with_known_entries(
        &self,
        group: &Arc<Group>,
        replace: impl Fn(&Arc<Entries>) -> Arc<Entries>,
    ) -> Arc<Group> {
        let mut group = group.clone();
        if !group.changes.programs.values().flatten().any(|it| it.program.strategy.is_some()) {
            return group;
        }
        for (key, new) in &mut Arc::make_mut(&mut group).changes.programs {
            let Some((new, live)) = new.as_mut().zip(self.programs.get(key)) else { continue };
            let Program { entries, second, strategy, .. } = Arc::make_mut(&mut new.program);
            let all = std::iter::once(entries).chain(second.as_mut().map(|it| &mut it.entries));
            for (entries, &version) in all.zip(new.versions.iter()).filter(|_| strategy.is_some()) {
                *entries = live.entries(version).map_or_else(|| entries.clone(), &replace);
            }
        }
        group
    }

    pub fn flow(&self, id: &FlowId) -> Option<&Flow> {
        self.flows.get(id).map(Arc::as_ref)
    }
}

fn exchange<K: Ord + Clone, V: Clone>(
    map: &mut OrdMap<K, V>,
    changes: &BTreeMap<K, Option<V>>,
) -> BTreeMap<K, Option<V>> {
    let change = |(key, value): (&K, &Option<V>)| match value {
        Some(value) => (key.clone(), map.insert(key.clone(), value.clone())),
        None => (key.clone(), map.remove(key)),
    };
    changes.iter().map(change).collect()
}

impl Changes {
    /// What one of the changed objects becomes.
    pub fn object(&self, id: &ObjectId) -> Option<Object> {
        Some(match id {
            ObjectId::Program(key) => {
                Object::Program(self.programs.get(key)?.as_ref()?.program.clone())
            }
            ObjectId::Switch(name) => {
                Object::Switch(self.sites.get(name)?.as_ref()?.switch.clone())
            }
            ObjectId::Route(key) => Object::Route(self.routes.get(key)?.clone()?),
        })
    }

    pub fn present_flows(&self) -> impl Iterator<Item = (&FlowId, &Flow)> {
        self.flows.iter().filter_map(|(id, flow)| Some((id, flow.as_deref()?)))
    }

    /// Whether it has a say in pipelines, ports or programs' entries.
    pub(crate) fn is_structural(&self) -> bool {
        !self.sites.is_empty() || !self.programs.is_empty()
    }
}

/// Stores a map as a list, because JSON has only strings for keys.
pub(crate) mod pairs {
    use super::*;

    pub fn serialize<K: Serialize, V: Serialize, S: serde::Serializer>(
        map: &BTreeMap<K, V>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(map)
    }

    pub fn deserialize<'de, K, V, D>(deserializer: D) -> Result<BTreeMap<K, V>, D::Error>
    where
        K: Deserialize<'de> + Ord,
        V: Deserialize<'de>,
        D: serde::Deserializer<'de>,
    {
        Ok(Vec::deserialize(deserializer)?.into_iter().collect())
    }
}
