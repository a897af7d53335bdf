//! A fabric's revisions, and the ledger that they add up to.
//!
//! A revision's payload holds the records that opened it; its progress, those made while it was the
//! newest. Now and then a payload holds a whole ledger too, so that older revisions can be deleted.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use p4weave_executor::blocking;
use p4weave_model::{Config, ObjectKey, OrdMap};
use p4weave_planner::{Group, Ledger, Phase, Record, RolloutId};
use serde::{Deserialize, Serialize};

use crate::codec::{Attachments, FORMAT, decode, encode};
use crate::driver::MISMATCHES;
use crate::store::{Progress, Revision, Store, StoreError};
use crate::{Mismatch, RevisionPhase, RevisionStatus};

/// The fewest and the most revisions between two that hold a whole ledger. Two such runs are kept.
const RUN: (u64, u64) = (16, 128);

#[derive(Serialize, Deserialize)]
struct Payload {
    /// As it was before the records.
    ledger: Option<Ledger>,
    records: Vec<Record>,
}

#[derive(Default)]
pub struct History {
    ledger: Ledger,
    revisions: OrdMap<u64, RevisionStatus>,
    entries: BTreeMap<u64, Entry>,
    /// The records in the newest revision's progress.
    recent: Vec<Record>,
}

#[derive(Default)]
struct Entry {
    bytes: usize,
    is_whole: bool,
    progress: Vec<u8>,
    /// How the worst of its groups was given up.
    ended: Option<(RevisionPhase, Option<String>)>,
    /// What was live once all of it was.
    config: Option<Config>,
}

/// One call to a store.
pub(crate) enum Write {
    Create(Revision),
    Update(u64, Progress),
    Delete(u64),
}

impl History {
    pub async fn load(store: &dyn Store) -> Result<Self, StoreError> {
        let mut stored = store.load().await?;
        stored.sort_by_key(|(revision, _)| revision.number);
        blocking(|| Self::replay(stored))
    }

    fn replay(stored: Vec<(Revision, Progress)>) -> Result<Self, StoreError> {
        let (mut history, mut whole) = (Self::default(), stored.is_empty());
        for (Revision { number, summary, format, payload }, progress) in stored {
            if format != FORMAT {
                return Err(StoreError::Unusable(format!(
                    "revision {number} has format {format}, and this p4weave reads only {FORMAT}"
                )));
            }
            let what = format!("revision {number}");
            let Payload { ledger, records } = decode(&what, &payload)?;
            history.recent =
                if progress.data.is_empty() { Vec::new() } else { decode(&what, &progress.data)? };
            let (bytes, is_whole) = (payload.len(), ledger.is_some());
            history.open(
                number,
                summary,
                Entry { bytes, is_whole, progress: progress.data, ..<_>::default() },
            );
            // Those whose predecessors have been deleted are of no use but to be deleted too.
            whole = is_whole || whole && history.ledger.revision() + 1 == number;
            if whole {
                history.ledger = ledger.unwrap_or(history.ledger);
                for record in records.iter().chain(&history.recent.clone()) {
                    history.ledger.apply(record);
                    history.observe(std::slice::from_ref(record));
                }
            }
        }
        let lost =
            || StoreError::Unusable("a revision that the newest depends on is missing".into());
        whole.then_some(history).ok_or_else(lost)
    }

    pub fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    pub(crate) fn ledger_mut(&mut self) -> &mut Ledger {
        &mut self.ledger
    }

    pub fn revisions(&self) -> &OrdMap<u64, RevisionStatus> {
        &self.revisions
    }

    /// What was live at a revision, if all of it went live.
    pub fn config(&self, revision: u64) -> Option<&Config> {
        self.entries.get(&revision)?.config.as_ref()
    }

    /// The revision that a rollback goes to: `to`, or the newest before this one that differs.
    pub fn rollback_target(&self, to: Option<u64>) -> Result<(u64, &Config), String> {
        let before = self.ledger.pin().map_or(u64::MAX, |pin| pin.revision);
        let live = &self.ledger.live().config;
        let differs = |number: &u64| self.config(*number).is_some_and(|config| config != live);
        let earlier =
            || self.entries.range(..before).rev().map(|(number, _)| *number).find(differs);
        let number = to.or_else(earlier).ok_or("there is no earlier revision to go back to")?;
        match self.config(number) {
            Some(config) => Ok((number, config)),
            None if self.entries.contains_key(&number) => {
                Err(format!("revision {number} never went live"))
            }
            None => Err(format!("revision {number} is not stored")),
        }
    }

    /// For a fabric that has no revision yet.
    pub(crate) fn start_from(&mut self, ledger: Ledger) {
        if self.entries.is_empty() {
            self.ledger = ledger;
        }
    }

    /// Takes in the records that have led to `ledger`, and returns what to store, in order.
    pub(crate) fn append(
        &mut self,
        records: Vec<Record>,
        ledger: &Ledger,
    ) -> Result<Vec<Write>, StoreError> {
        let before = std::mem::replace(&mut self.ledger, ledger.clone());
        let (number, mut writes) = (ledger.revision(), Vec::new());
        let groups = records.iter().find_map(|record| match record {
            Record::Begin { groups, .. } => Some(groups),
            _ => None,
        });
        let mut stale = BTreeSet::new();
        if let Some(groups) = groups {
            let summary = summarise(&before, groups.iter().map(|group| &**group));
            let abridged = records.iter().map(|record| before.abridge(record)).collect();
            let ledger = self.is_due_for_whole(number).then_some(before);
            let is_whole = ledger.is_some();
            let payload = blocking(|| encode(&Payload { ledger, records: abridged }))?;
            self.open(
                number,
                summary.clone(),
                Entry { bytes: payload.len(), is_whole, ..<_>::default() },
            );
            self.recent.clear();
            writes.push(Write::Create(Revision { number, summary, format: FORMAT, payload }));
        } else if let Some(entry) = self.entries.get_mut(&number) {
            self.recent.extend(records.iter().cloned());
            entry.progress = encode(&self.recent)?;
            stale.insert(number);
        }
        stale.extend(self.observe(&records));
        // The newest goes first: its records are what the others' phases follow from.
        for number in stale.into_iter().rev() {
            let (Some(status), Some(entry)) =
                (self.revisions.get(&number), self.entries.get(&number))
            else {
                continue;
            };
            let (phase, message) = (format!("{:?}", status.phase), status.message.clone());
            writes.push(Write::Update(
                number,
                Progress { phase, message, data: entry.progress.clone() },
            ));
        }
        writes.extend(self.prune());
        Ok(writes)
    }

    fn open(&mut self, number: u64, summary: String, entry: Entry) {
        let status = RevisionStatus { summary, phase: RevisionPhase::Installing, message: None };
        self.revisions.insert(number, status);
        self.entries.insert(number, entry);
    }

    /// A whole ledger is stored once the changes since the last one are about as large as it was.
    fn is_due_for_whole(&self, number: u64) -> bool {
        let last = self.entries.iter().rev().find(|(_, entry)| entry.is_whole);
        let Some((&last, whole)) = last else { return true };
        let since: usize = self.entries.range(last + 1..).map(|(_, entry)| entry.bytes).sum();
        number - last >= if since >= whole.bytes / 4 { RUN.0 } else { RUN.1 }
    }

    fn prune(&mut self) -> Vec<Write> {
        let mut wholes = self.entries.iter().rev().filter(|(_, entry)| entry.is_whole);
        let Some((&oldest, _)) = wholes.nth(1) else { return Vec::new() };
        let kept = self.entries.split_off(&oldest);
        let gone = std::mem::replace(&mut self.entries, kept).into_keys();
        gone.inspect(|number| drop(self.revisions.remove(number))).map(Write::Delete).collect()
    }

    /// Updates the phases of the revisions that records concern, and returns those that changed.
    fn observe(&mut self, records: &[Record]) -> BTreeSet<u64> {
        let mut numbers = BTreeSet::new();
        for record in records {
            numbers.extend(record.rollout().map(|id| id.0));
            if let Record::Begin { .. } = record {
                numbers.insert(self.ledger.revision());
            } else if let Record::Abort(id, cause) = record
                && let Some(entry) = self.entries.get_mut(&id.0)
            {
                entry.ended = match (entry.ended.take(), cause) {
                    (Some(failed @ (RevisionPhase::RolledBack, _)), _) => Some(failed),
                    (_, Some(_)) => Some((RevisionPhase::RolledBack, cause.clone())),
                    (_, None) => Some((RevisionPhase::Superseded, None)),
                };
            }
        }
        numbers.retain(|&number| self.update_phase(number).unwrap_or(false));
        numbers
    }

    fn update_phase(&mut self, number: u64) -> Option<bool> {
        let (status, entry) = self.revisions.get_mut(&number).zip(self.entries.get_mut(&number))?;
        let mut phase = entry.ended.as_ref().map_or(RevisionPhase::Applied, |(phase, _)| *phase);
        for (_, rollout) in
            self.ledger.rollouts().range(RolloutId(number, 0)..RolloutId(number + 1, 0))
        {
            phase = phase.min(match rollout.phase {
                Phase::Installing => RevisionPhase::Installing,
                Phase::Flipping => RevisionPhase::Flipping,
                Phase::Draining | Phase::Removing => RevisionPhase::Draining,
            });
            // No later group can be behind the phase that the revision had.
            if phase <= status.phase {
                break;
            }
        }
        if phase >= RevisionPhase::Draining && entry.config.is_none() {
            entry.config = Some(self.ledger.live().config.clone());
        }
        let message = entry.ended.as_ref().and_then(|(_, cause)| cause.clone());
        let changed = (status.phase, &status.message) != (phase, &message);
        (status.phase, status.message) = (phase, message);
        Some(changed)
    }
}

/// A line on what groups do to the live configuration.
fn summarise<'a>(before: &Ledger, groups: impl Iterator<Item = &'a Group>) -> String {
    const SHOWN: usize = 4;
    let mut objects = groups.flat_map(|group| group.objects.iter().map(move |id| (group, id)));
    let describe = |(group, id): (&Group, _)| {
        let (old, new) = (before.live().config.get(id), group.changes.object(id));
        format!("{} {id}", verb(old.is_some(), new.is_some()))
    };
    let shown: Vec<_> = objects.by_ref().take(SHOWN).map(describe).collect();
    match objects.count() {
        0 => shown.join(", "),
        rest => format!("{} and {rest} more", shown.join(", ")),
    }
}

/// What a change does to an object.
pub fn verb(existed: bool, exists: bool) -> &'static str {
    match (existed, exists) {
        (false, _) => "add",
        (_, false) => "remove",
        _ => "change",
    }
}

/// The mismatches that a program's last shadow found.
pub async fn stored_mismatches(
    store: Arc<dyn Store>,
    program: &ObjectKey,
) -> Result<Vec<Mismatch>, StoreError> {
    Ok(Attachments(store).get(MISMATCHES, program).await?.unwrap_or_default())
}
