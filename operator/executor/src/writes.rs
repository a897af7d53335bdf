//! Writes a delta in its rounds, and reads it back.

use futures::{StreamExt, TryStreamExt, stream};
use p4weave_linker::interface::HostTable;
use p4weave_p4runtime::P4Info;
use p4weave_p4runtime::content::{Change, Delta, Entry, Key, Setting};
use p4weave_p4runtime::v1::{self, update::Type};
use p4weave_planner::{Rendering, stages};
use tonic::Code;

use crate::Device;
use crate::error::{Culprits, Fault, Result};

const BATCH: usize = 1000;
/// So that the switch has the next batch at hand when it finishes one.
const BATCHES_IN_FLIGHT: usize = 3;

pub(crate) type Edit<'a> = (&'a Key, &'a Change);

impl Device {
    /// Returns once the switch has been seen to hold every change.
    pub(crate) async fn apply(&self, rendering: &Rendering, delta: Delta) -> Result<()> {
        let compiled = &rendering.pipeline.compiled;
        let stages = stages(delta, |table, leaving| rendering.lacks_room(table, leaving));
        let rounds: Vec<_> = stages.iter().flat_map(Delta::rounds).collect();
        let classifies = |round: &[Edit<'_>]| {
            round.first().is_some_and(|(key, _)| key.table() == Some(HostTable::Classify.id()))
        };
        let mut unread = Vec::new();
        for (index, round) in rounds.iter().enumerate() {
            let fresh = round.iter().filter(|(_, change)| matches!(change, Change::Insert(_)));
            self.clear_orphans(fresh.map(|&(key, _)| key).collect()).await?;
            let batches: Vec<_> = round.chunks(BATCH).map(|it| self.write_batch(it)).collect();
            let refused: Vec<_> =
                stream::iter(batches).buffered(BATCHES_IN_FLIGHT).try_concat().await?;
            if let Some(culprits) = Culprits::new(&compiled.p4info, refused) {
                return Err(Fault::Rejected(culprits));
            }
            self.reset_meters(&compiled.p4info, round).await?;
            unread.extend(round);
            // The order of rounds protects packets only if no write is silently lost.
            if classifies(round) || rounds.get(index + 1).is_none_or(|next| classifies(next)) {
                let missed = self.read_back(compiled, &std::mem::take(&mut unread)).await?;
                let missed = missed.into_iter().map(|key| (key, "acknowledged, but not applied"));
                if let Some(culprits) = Culprits::new(&compiled.p4info, missed) {
                    return Err(Fault::NotApplied(culprits));
                }
            }
        }
        Ok(())
    }

    /// Returns the keys that the switch refused, with its reasons.
    async fn write_batch(&self, changes: &[Edit<'_>]) -> Result<Vec<(Key, String)>> {
        let mut attempts: Vec<_> = changes.iter().map(|&it| (first_attempt(it), it)).collect();
        let mut refused = Vec::new();
        for is_last in [false, true] {
            let update = |(kind, (key, change)): &(Type, Edit<'_>)| {
                v1::Update::new(*kind, key.to_entity(change.setting()))
            };
            let outcomes = self.write(attempts.iter().map(update).collect()).await?;
            for ((kind, change), outcome) in std::mem::take(&mut attempts).into_iter().zip(outcomes)
            {
                match (kind, Code::from(outcome.canonical_code)) {
                    (_, Code::Ok) | (Type::Delete, Code::NotFound) => {}
                    (Type::Insert, Code::AlreadyExists) if !is_last => {
                        attempts.push((Type::Modify, change));
                    }
                    (Type::Modify, Code::NotFound) if !is_last => {
                        attempts.push((Type::Insert, change))
                    }
                    (_, code) => {
                        refused.push((change.0.clone(), format!("{} ({code:?})", outcome.message)))
                    }
                }
            }
            if attempts.is_empty() {
                break;
            }
        }
        Ok(refused)
    }

    /// A modification that names no direct meter leaves the entry's as it was.
    async fn reset_meters(&self, p4info: &P4Info, round: &[Edit<'_>]) -> Result<()> {
        let metered = |table| p4info.direct_meters.iter().any(|it| it.direct_table_id == table);
        let reset = |change: &Edit<'_>| match *change {
            (Key::Entry(key), Change::Modify(Setting::Entry(Entry { meter: None, .. })))
                if metered(key.table) =>
            {
                let meter =
                    v1::DirectMeterEntry { table_entry: Some(key.into()), ..<_>::default() };
                Some(v1::Update::new(Type::Modify, meter))
            }
            _ => None,
        };
        for updates in round.iter().filter_map(reset).collect::<Vec<_>>().chunks(BATCH) {
            self.write(updates.to_vec()).await?;
        }
        Ok(())
    }

    /// bmv2 keeps the multicast groups of an earlier pipeline out of sight, and adds to them if one
    /// is inserted again. Inserting it and then deleting it clears it.
    pub(crate) async fn clear_orphans(&self, mut keys: Vec<&Key>) -> Result<()> {
        keys.retain(|key| replicates(key));
        for keys in keys.chunks(BATCH) {
            for kind in [Type::Insert, Type::Delete] {
                let updates = keys.iter().map(|key| v1::Update::new(kind, key.to_entity(None)));
                self.write(updates.collect()).await?;
            }
        }
        Ok(())
    }
}

pub(crate) fn replicates(key: &Key) -> bool {
    matches!(key, Key::Multicast { .. } | Key::Session { .. })
}

fn first_attempt((key, change): Edit<'_>) -> Type {
    match (key, change) {
        (Key::Default { .. } | Key::Meter { .. }, _) | (_, Change::Modify(_)) => Type::Modify,
        (_, Change::Insert(_)) => Type::Insert,
        (_, Change::Delete) => Type::Delete,
    }
}
