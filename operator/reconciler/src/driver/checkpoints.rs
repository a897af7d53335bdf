//! Takes checkpoints when they are asked for or due, beside the loop.

use p4weave_executor::Access;
use p4weave_linker::MemberName;
use p4weave_model::{ObjectId, ObjectKey, SwitchName};
use p4weave_planner::{Site, Versions};
use tokio::time::Instant;

use super::Driver;
use super::trials::MISMATCHES;
use crate::delivery::checkpoint;
use crate::{Event, Reason};

impl Driver {
    /// The switches that link a program, with something about each of its aliases there.
    pub(super) fn places<T>(
        &self,
        key: &ObjectKey,
        about: impl Fn(&Site, &Versions<MemberName>) -> T,
    ) -> Vec<(SwitchName, Access, Vec<T>)> {
        let sites = self.conductor.ledger().live().sites.iter();
        let place = sites.filter_map(|(name, site)| {
            let is_ours = |it: &&Versions<_>| {
                site.blueprint.members.get(&it.first).is_some_and(|it| it.program == *key)
            };
            let found: Vec<_> =
                site.members.values().filter(is_ours).map(|it| about(site, it)).collect();
            Some((name.clone(), self.executor.access(name).filter(|_| !found.is_empty())?, found))
        });
        place.collect()
    }

    /// Saves a program's registers, or with `restore` writes the saved ones back.
    fn checkpoint(&mut self, key: ObjectKey, restore: bool) {
        let state = |site: &Site, versions: &Versions<_>| {
            site.blueprint
                .members
                .get(&versions.first)
                .map(|it| it.state.clone())
                .unwrap_or_default()
        };
        let (places, store) = (self.places(&key, state), self.tenancy.attachments.clone());
        let events = self.events.clone();
        self.chores.spawn(async move {
            let (verb, outcome) = match restore {
                _ if places.is_empty() => ("used", Err("no switch links the program".to_owned())),
                true => ("restored", checkpoint::restore(&store, &key, places).await),
                false => ("saved", checkpoint::take(&store, &key, places).await),
            };
            let id = ObjectId::Program(key);
            let (reason, message) = match outcome {
                Ok(cells) => {
                    (Reason::Checkpointed, format!("{id}: {cells} register cells are {verb}"))
                }
                Err(cause) => {
                    (Reason::CheckpointFailed, format!("{id}: no checkpoint is {verb}: {cause}"))
                }
            };
            let _ = events.send(Event { reason, objects: vec![id], message });
        });
    }

    /// Follows a change to the live programs.
    pub(super) fn schedule_checkpoints(&mut self, key: &ObjectKey) {
        let program = self.conductor.ledger().live().config.programs.get(key);
        let interval =
            program.and_then(|it| it.strategy.as_ref()?.standby.as_ref()?.checkpoint_interval);
        match interval.and_then(|interval| Instant::now().checked_add(interval)) {
            Some(due) => self.checkpoints.insert(key.clone(), due),
            None => self.checkpoints.remove(key),
        };
        if program.is_none() {
            self.status.mismatches.remove(key);
            let (store, key) = (self.tenancy.attachments.clone(), key.clone());
            self.chores.spawn(async move {
                for kind in [checkpoint::KIND, MISMATCHES] {
                    let _ = store.set(kind, &key, None::<&()>).await;
                }
            });
        }
    }

    /// Returns when the next is due. One is skipped while other chores are still under way.
    pub(super) fn take_due_checkpoints(&mut self) -> Option<Instant> {
        if !self.asked_checkpoints.is_empty() && self.conductor.has_heard_from_all() {
            for (key, restore) in std::mem::take(&mut self.asked_checkpoints) {
                self.checkpoint(key, restore);
            }
        }
        let (now, is_idle) = (Instant::now(), self.chores.is_empty());
        let due: Vec<_> = self.checkpoints.extract_if(.., |_, due| *due <= now).collect();
        for (key, _) in due {
            self.schedule_checkpoints(&key);
            if is_idle {
                self.checkpoint(key, false);
            }
        }
        self.checkpoints.values().min().copied()
    }
}
