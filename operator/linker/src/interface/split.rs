//! A member's entries in a table that was split across stages.
//!
//! What an entry becomes depends on that entry alone, so none moves when another is written. It
//! takes effect once the last of its pieces is there, and ends when the first is gone. A change of
//! its action rewrites one piece. So each write is atomic, in whatever order the pieces arrive.

use std::collections::BTreeMap;

use p4weave_ir::BigUint;
use p4weave_model::Digest;
use p4weave_p4runtime::content::{
    Bits, Call, Entry, EntryKey, Item, Key, Match, Setting, TableAction,
};
use serde::{Deserialize, Serialize};

use super::schema::bits;

/// A row is a hash of the values that it stands for.
pub(crate) const ROW_BITS: u32 = 64;
pub(crate) const RANK_BITS: u32 = 32;

/// What has become of one table.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Split {
    /// The size that its program gave it.
    pub(crate) capacity: u32,
    /// In the order that a packet meets them.
    pub(crate) links: Vec<Link>,
    pub(crate) parts: Option<Parts>,
}

/// A table that matches some of the exact `fields` of another, whose field `row` stands for them.
/// Entries that agree in those fields share one entry here.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Link {
    pub(crate) table: u32,
    pub(crate) action: u32,
    pub(crate) fields: Vec<u32>,
    pub(crate) row: u32,
}

/// Tables that each hold some of the entries, all with the action `(rank, choice, data)`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Parts {
    pub(crate) tables: Vec<u32>,
    pub(crate) action: u32,
    pub(crate) choices: Vec<Choice>,
}

/// One of the table's own actions, with the ids and widths of its parameters.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Choice {
    pub(crate) action: u32,
    pub(crate) params: Vec<(u32, u32)>,
}

impl Split {
    pub(crate) fn tables(&self) -> impl Iterator<Item = u32> {
        let parts = self.parts.iter().flat_map(|parts| &parts.tables);
        self.links.iter().map(|link| link.table).chain(parts.copied())
    }
}

/// Appends the pieces of an item.
pub(super) fn scatter(splits: &BTreeMap<u32, Split>, mut item: Item, items: &mut Vec<Item>) {
    if let Item { key: Key::Entry(key), value: Setting::Entry(entry) } = &mut item
        && let Some(split) = splits.get(&key.table)
    {
        for link in &split.links {
            scatter(splits, link.take_from(key), items);
        }
        if let (Some(parts), TableAction::Call(call)) = (&split.parts, &mut entry.action) {
            parts.place(key, call);
        }
    }
    items.push(item);
}

fn hash(matches: &[(u32, Match)]) -> u64 {
    let digest = Digest::of([serde_json::to_vec(matches).unwrap_or_default().as_slice()]);
    digest.as_bytes().first_chunk().map_or(0, |&bytes| u64::from_be_bytes(bytes))
}

impl Link {
    fn take_from(&self, key: &mut EntryKey) -> Item {
        let matches: Vec<_> =
            key.matches.extract_if(.., |it| self.fields.contains(&it.0)).collect();
        // Zero is what a miss leaves.
        let row = bits(hash(&matches).max(1));
        key.matches.push((self.row, Match::Exact(row.clone())));
        let call = Call { action: self.action, params: vec![(1, row)] };
        let key = Key::Entry(EntryKey { table: self.table, priority: 0, matches });
        Item { key, value: Setting::Entry(Entry::new(TableAction::Call(call))) }
    }
}

impl Parts {
    /// An action that the table lacks is left as it is, for the switch to refuse.
    fn place(&self, key: &mut EntryKey, call: &mut Call) {
        let turn = hash(&key.matches).wrapping_add(key.priority.unsigned_abs().into());
        key.table = self.tables[(turn % self.tables.len() as u64) as usize];
        let mut choices = (0u32..).zip(&self.choices);
        let Some((number, choice)) = choices.find(|(_, it)| it.action == call.action) else {
            return;
        };
        let data = choice.params.iter().rev().fold(BigUint::ZERO, |data, (id, width)| {
            let given = call.params.iter().find(|param| param.0 == *id);
            data << width | BigUint::from_bytes_be(given.map_or(&[], |param| param.1.as_bytes()))
        });
        let prefix = key.matches.iter().find_map(|(_, it)| match it {
            Match::Lpm { prefix, .. } if key.priority == 0 => Some(*prefix),
            _ => None,
        });
        let rank = prefix.unwrap_or(key.priority).unsigned_abs() + 1;
        let params = [bits(rank), bits(number), Bits::new(&data.to_bytes_be())];
        *call = Call { action: self.action, params: (1..).zip(params).collect() };
    }
}
