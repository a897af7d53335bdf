//! A member's own entries, in the ids of the pipeline.

use std::collections::BTreeMap;

use p4weave_p4runtime::content::{Call, Item, Key, Setting, TableAction};
use serde::{Deserialize, Serialize};

use super::schema::{HostAction, bits, exact};
use super::shared::Seat;
use super::split::{Split, scatter};
use super::{Replicator, ReplicatorKind};
use crate::{LinkError, MemberName};

/// How one member appears in a pipeline.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct MemberInterface {
    pub(crate) name: MemberName,
    pub(crate) number: u32,
    /// From the ids of its own P4Info to the pipeline's. Keys and parameters keep theirs.
    pub(crate) ids: BTreeMap<u32, u32>,
    /// Its places in shared tables, by their ids in the pipeline.
    pub(crate) seats: BTreeMap<u32, Seat>,
    /// Its tables that were split across stages, likewise.
    pub(crate) splits: BTreeMap<u32, Split>,
    /// Its packets are held while its registers move.
    pub(crate) held: bool,
    /// The tables that lead from its multicast groups, and its clone sessions, to the switch's.
    pub(crate) group_tables: Vec<u32>,
    pub(crate) session_tables: Vec<u32>,
}

impl MemberInterface {
    pub fn name(&self) -> &MemberName {
        &self.name
    }

    /// Its cell in the host's counters, from 1. It may change from one pipeline to the next.
    pub fn number(&self) -> u32 {
        self.number
    }

    /// The pipeline's id for an object of the member's own P4Info.
    pub fn linked_id(&self, own: u32) -> Option<u32> {
        self.ids.get(&own).copied()
    }

    /// The member's own id for an object of the pipeline, if that is the member's.
    pub fn own_id(&self, linked: u32) -> Option<u32> {
        self.ids.iter().find(|&(_, &id)| id == linked).map(|(&own, _)| own)
    }

    /// Whether it may have entries in one of the pipeline's tables.
    pub fn writes_to(&self, table: u32) -> bool {
        self.own_id(table).is_some()
            || self.splits.values().flat_map(Split::tables).any(|id| id == table)
    }

    /// How many entries it may have in one of the pipeline's tables, if that is not the table's
    /// size, because it is shared or split.
    pub fn share_of(&self, table: u32) -> Option<u32> {
        let split = self.splits.get(&table).map(|split| split.capacity);
        self.seats.get(&table).map(|seat| seat.capacity).or(split)
    }

    /// Moves it from a table of its own to a shared one.
    pub(crate) fn seat(&mut self, own: u32, shared: u32, seat: Seat) {
        self.ids.values_mut().filter(|id| **id == own).for_each(|id| *id = shared);
        self.seats.insert(shared, seat);
    }

    /// Appends what the switch must hold for one item of the member. `real` gives out replication
    /// ids, and must answer the same for the same replicator.
    pub fn translate(
        &self,
        key: &Key,
        setting: &Setting,
        real: &mut impl FnMut(Replicator) -> u32,
        items: &mut Vec<Item>,
    ) -> Result<(), LinkError> {
        let mut item = Item { key: key.clone(), value: setting.clone() };
        let mut map = |kind, id: &mut u32, action: HostAction, tables: &[u32]| {
            let own = *id;
            *id = real(Replicator { kind, member: Some(self.name.clone()), id: own });
            let call = action.call([bits(*id), bits(weight(setting))]);
            items.extend(tables.iter().map(|&table| exact(table, &[own], call.clone())));
        };
        match &mut item.key {
            Key::Multicast { group } => {
                map(ReplicatorKind::Group, group, HostAction::Multicast, &self.group_tables);
            }
            Key::Session { session } => {
                map(ReplicatorKind::Session, session, HostAction::Clone, &self.session_tables);
            }
            _ => self.rename(&mut item)?,
        }
        if let Some((&table, seat)) = item.key.table().and_then(|id| self.seats.get_key_value(&id))
        {
            item.key = seat.key(table, &item.key);
        }
        scatter(&self.splits, item, items);
        Ok(())
    }

    fn rename(&self, item: &mut Item) -> Result<(), LinkError> {
        let rename = |kind, id: &mut u32| {
            let unknown = || LinkError::UnknownId { member: self.name.clone(), kind, id: *id };
            self.linked_id(*id).ok_or_else(unknown).map(|found| *id = found)
        };
        match &mut item.key {
            Key::Entry(entry) => rename("table", &mut entry.table)?,
            Key::Default { table } => rename("table", table)?,
            Key::Member { profile, .. } | Key::Group { profile, .. } => rename("profile", profile)?,
            Key::Meter { meter, .. } => rename("meter", meter)?,
            Key::Digest { digest } => rename("digest", digest)?,
            Key::Multicast { .. } | Key::Session { .. } => {}
        }
        calls(&mut item.value).into_iter().try_for_each(|call| rename("action", &mut call.action))
    }
}

fn calls(setting: &mut Setting) -> Vec<&mut Call> {
    match setting {
        Setting::Member(call) => vec![call],
        Setting::Entry(entry) => match &mut entry.action {
            TableAction::Call(call) => vec![call],
            TableAction::Set(calls) => calls.iter_mut().map(|(call, _)| call).collect(),
            TableAction::Member(_) | TableAction::Group(_) => Vec::new(),
        },
        _ => Vec::new(),
    }
}

/// How many doublings it takes to make that many copies.
fn weight(setting: &Setting) -> u32 {
    match setting {
        Setting::Multicast(replicas) | Setting::Session { replicas, .. } => {
            replicas.len().next_power_of_two().trailing_zeros()
        }
        _ => 0,
    }
}
