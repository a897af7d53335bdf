//! The objects that decide what switches hold, and the differences between two sets of them.

use std::fmt;
use std::sync::Arc;

use imbl::OrdMap;
use imbl::ordmap::DiffItem;
use serde::{Deserialize, Serialize};

use crate::{ObjectKey, Program, Route, Switch, SwitchName};

/// A fabric's switches, programs and routes. A composition is part of each switch that it selects.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Config {
    pub switches: OrdMap<SwitchName, Arc<Switch>>,
    pub programs: OrdMap<ObjectKey, Arc<Program>>,
    pub routes: OrdMap<ObjectKey, Arc<Route>>,
}

/// Names one object of a [`Config`]. Objects sort after those that they can refer to.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum ObjectId {
    Program(ObjectKey),
    Switch(SwitchName),
    Route(ObjectKey),
}

/// One object of a [`Config`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Object {
    Program(Arc<Program>),
    Switch(Arc<Switch>),
    Route(Arc<Route>),
}

impl Config {
    pub fn is_empty(&self) -> bool {
        self.switches.is_empty() && self.programs.is_empty() && self.routes.is_empty()
    }

    pub fn get(&self, id: &ObjectId) -> Option<Object> {
        match id {
            ObjectId::Program(key) => self.programs.get(key).cloned().map(Object::Program),
            ObjectId::Switch(name) => self.switches.get(name).cloned().map(Object::Switch),
            ObjectId::Route(key) => self.routes.get(key).cloned().map(Object::Route),
        }
    }

    /// Stores an object. With none, or one of another kind, `id` is removed.
    pub fn set(&mut self, id: &ObjectId, object: Option<Object>) {
        match (id.clone(), object) {
            (ObjectId::Program(key), Some(Object::Program(program))) => {
                self.programs.insert(key, program);
            }
            (ObjectId::Switch(name), Some(Object::Switch(switch))) => {
                self.switches.insert(name, switch);
            }
            (ObjectId::Route(key), Some(Object::Route(route))) => {
                self.routes.insert(key, route);
            }
            (ObjectId::Program(key), _) => drop(self.programs.remove(&key)),
            (ObjectId::Switch(name), _) => drop(self.switches.remove(&name)),
            (ObjectId::Route(key), _) => drop(self.routes.remove(&key)),
        }
    }

    pub fn ids(&self) -> impl Iterator<Item = ObjectId> {
        (self.programs.keys().cloned().map(ObjectId::Program))
            .chain(self.switches.keys().cloned().map(ObjectId::Switch))
            .chain(self.routes.keys().cloned().map(ObjectId::Route))
    }

    /// The objects that differ. What the two share is skipped unseen.
    pub fn differences<'a>(&'a self, other: &'a Config) -> impl Iterator<Item = ObjectId> + 'a {
        (differing_keys(&self.programs, &other.programs).cloned().map(ObjectId::Program))
            .chain(differing_keys(&self.switches, &other.switches).cloned().map(ObjectId::Switch))
            .chain(differing_keys(&self.routes, &other.routes).cloned().map(ObjectId::Route))
    }
}

/// The keys that only one map has, or that the two map to unequal values.
pub fn differing_keys<'a, K: Ord, V: PartialEq>(
    one: &'a OrdMap<K, V>,
    other: &'a OrdMap<K, V>,
) -> impl Iterator<Item = &'a K> {
    one.diff(other).map(|difference| match difference {
        DiffItem::Add(key, _)
        | DiffItem::Remove(key, _)
        | DiffItem::Update { new: (key, _), .. } => key,
    })
}

impl fmt::Display for ObjectId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            ObjectId::Program(key) => write!(f, "P4Program {key}"),
            ObjectId::Switch(name) => write!(f, "Switch {name}"),
            ObjectId::Route(key) => write!(f, "FlowRoute {key}"),
        }
    }
}
