//! What a switch holds, as a keyed and canonical set that can be compared, stored and diffed.
//!
//! P4Runtime lets one thing be spelled in many ways (leading zeros, field order, wildcards written
//! out), and a switch reads back a spelling of its own. Everything here has one spelling.

mod bits;
mod delta;
mod entity;
mod item;
mod rounds;

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub use bits::Bits;
pub use delta::{Change, Delta};
pub use entity::NotContent;
pub use item::{Call, Entry, EntryKey, Item, Key, Match, Rates, Replica, Setting, TableAction};
pub use rounds::Round;

/// Everything that a controller has written to one pipeline, or a part of it.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Content(BTreeMap<Key, Setting>);

impl Content {
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an item, and returns the setting that its key had before.
    pub fn insert(&mut self, item: Item) -> Option<Setting> {
        self.0.insert(item.key, item.value)
    }

    pub fn remove(&mut self, key: &Key) -> Option<Setting> {
        self.0.remove(key)
    }

    pub fn get(&self, key: &Key) -> Option<&Setting> {
        self.0.get(key)
    }

    pub fn contains(&self, key: &Key) -> bool {
        self.0.contains_key(key)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Key, &Setting)> {
        self.0.iter()
    }

    /// The items from `first` on, in order.
    pub fn starting_at(&self, first: &Key) -> impl Iterator<Item = (&Key, &Setting)> + use<'_> {
        self.0.range(first..)
    }

    /// The keys of the multicast groups and clone sessions.
    pub fn replicators(&self) -> impl Iterator<Item = &Key> {
        self.0.range(Key::Multicast { group: 0 }..Key::Digest { digest: 0 }).map(|(key, _)| key)
    }

    pub fn keys(&self) -> impl Iterator<Item = &Key> {
        self.0.keys()
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&Key, &Setting) -> bool) {
        self.0.retain(|key, value| keep(key, value));
    }

    /// The changes that turn this into `wanted`.
    pub fn diff(&self, wanted: &Content) -> Delta {
        let puts = wanted.iter().filter_map(|(key, value)| match self.get(key) {
            None => Some((key.clone(), Change::Insert(value.clone()))),
            Some(held) if held != value => Some((key.clone(), Change::Modify(value.clone()))),
            Some(_) => None,
        });
        let deletions = self.keys().filter(|key| !wanted.contains(key));
        puts.chain(deletions.map(|key| (key.clone(), Change::Delete))).collect()
    }

    /// The same, with nothing copied.
    pub fn into_diff(mut self, wanted: Content) -> Delta {
        let mut changes = Vec::new();
        for (key, value) in wanted.0 {
            match self.0.remove(&key) {
                None => changes.push((key, Change::Insert(value))),
                Some(held) if held != value => changes.push((key, Change::Modify(value))),
                Some(_) => {}
            }
        }
        changes.into_iter().chain(self.0.into_keys().map(|key| (key, Change::Delete))).collect()
    }

    pub fn apply(&mut self, delta: &Delta) {
        for (key, change) in delta.iter() {
            match change.setting() {
                Some(value) => self.0.insert(key.clone(), value.clone()),
                None => self.0.remove(key),
            };
        }
    }
}

impl FromIterator<Item> for Content {
    fn from_iter<I: IntoIterator<Item = Item>>(items: I) -> Self {
        Self(items.into_iter().map(|item| (item.key, item.value)).collect())
    }
}

impl Extend<Item> for Content {
    fn extend<I: IntoIterator<Item = Item>>(&mut self, items: I) {
        self.0.extend(items.into_iter().map(|item| (item.key, item.value)));
    }
}

impl IntoIterator for Content {
    type Item = Item;
    type IntoIter = std::iter::Map<
        std::collections::btree_map::IntoIter<Key, Setting>,
        fn((Key, Setting)) -> Item,
    >;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter().map(|(key, value)| Item { key, value })
    }
}

// Stored as a list of pairs, because JSON has only strings for keys.
impl Serialize for Content {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(&self.0)
    }
}

impl<'de> Deserialize<'de> for Content {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self(Vec::deserialize(deserializer)?.into_iter().collect()))
    }
}

#[cfg(test)]
mod tests;
