//! A set of changes to a switch's content.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Item, Key, Setting};
use crate::v1::update::Type;

/// What becomes of one key. Each states an outcome, so it can be made any number of times:
/// `Insert` and `Modify` differ only in which is tried first.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Change {
    Insert(Setting),
    Modify(Setting),
    Delete,
}

impl Change {
    /// What the key holds afterwards.
    pub fn setting(&self) -> Option<&Setting> {
        match self {
            Change::Insert(value) | Change::Modify(value) => Some(value),
            Change::Delete => None,
        }
    }
}

impl Type {
    /// The update that makes a change. Defaults and meter cells are only ever modified.
    pub fn of(key: &Key, change: &Change) -> Self {
        match (key, change) {
            (Key::Default { .. } | Key::Meter { .. }, _) | (_, Change::Modify(_)) => Self::Modify,
            (_, Change::Insert(_)) => Self::Insert,
            (_, Change::Delete) => Self::Delete,
        }
    }
}

/// At most one change for each key: a later one replaces an earlier one.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Delta(BTreeMap<Key, Change>);

impl Delta {
    pub fn new() -> Self {
        Self::default()
    }

    /// The changes that make `items` out of nothing.
    pub fn inserting(items: impl IntoIterator<Item = Item>) -> Self {
        items.into_iter().map(|item| (item.key, Change::Insert(item.value))).collect()
    }

    pub fn insert(&mut self, item: Item) {
        self.0.insert(item.key, Change::Insert(item.value));
    }

    pub fn modify(&mut self, item: Item) {
        self.0.insert(item.key, Change::Modify(item.value));
    }

    pub fn delete(&mut self, key: Key) {
        self.0.insert(key, Change::Delete);
    }

    pub fn get(&self, key: &Key) -> Option<&Change> {
        self.0.get(key)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Key, &Change)> {
        self.0.iter()
    }

    /// Splits into the changes that satisfy `first`, and the others.
    pub fn partition(self, mut first: impl FnMut(&Key, &Change) -> bool) -> (Delta, Delta) {
        self.into_iter().partition(|(key, change)| first(key, change))
    }
}

impl FromIterator<(Key, Change)> for Delta {
    fn from_iter<I: IntoIterator<Item = (Key, Change)>>(changes: I) -> Self {
        Self(changes.into_iter().collect())
    }
}

impl Extend<(Key, Change)> for Delta {
    fn extend<I: IntoIterator<Item = (Key, Change)>>(&mut self, changes: I) {
        self.0.extend(changes);
    }
}

impl IntoIterator for Delta {
    type Item = (Key, Change);
    type IntoIter = std::collections::btree_map::IntoIter<Key, Change>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl Serialize for Delta {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(&self.0)
    }
}

impl<'de> Deserialize<'de> for Delta {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Vec::deserialize(deserializer)?.into_iter().collect())
    }
}
