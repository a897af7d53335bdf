//! Takes objects in: into the catalog, to their fabrics, and through deletion.

use std::collections::BTreeSet;

use p4weave_api::{ABORT, CHECKPOINT, Kind, ObjectRef, PROMOTE, RESTORE, ROLLBACK};
use p4weave_intent::{key_of, model_id};
use p4weave_reconciler::{ObjectState, Request};
use p4weave_simulator::{Verdict, test_alone};
use tokio::task::block_in_place;
use tokio::time::Instant;

use super::Operator;
use super::tracked::Seen;
use crate::SHARD_LABEL;
use crate::cluster::watch::Change;
use crate::conditions::{Health, Phase};

impl Operator {
    pub(super) fn object_changed(&mut self, kind: Kind, change: Change<Seen>) {
        match change {
            Change::Applied(seen) => self.applied(seen),
            Change::Deleted(seen) => self.deleted(&seen.object.id),
            Change::Listed(all) => {
                let present: BTreeSet<_> = all.iter().map(|seen| &seen.object.id).collect();
                let gone =
                    self.tracked.keys().filter(|id| id.kind == kind && !present.contains(id));
                gone.cloned().collect::<Vec<_>>().iter().for_each(|id| self.deleted(id));
                all.into_iter().for_each(|seen| self.applied(seen));
            }
            Change::Failed(_) => {}
        }
    }

    fn applied(&mut self, Seen { object, mut tracked }: Seen) {
        let id = object.id.clone();
        let mut is_news = true;
        if let Some(old) = self.tracked.remove(&id).filter(|old| old.uid == tracked.uid) {
            is_news = (old.generation, old.is_deleting, &old.requests)
                != (tracked.generation, tracked.is_deleting, &tracked.requests);
            if old.finalizers != tracked.finalizers {
                self.dirty.insert(id.clone());
            }
            (tracked.status, tracked.handled) = (old.status, old.handled);
        }
        if id.kind == Kind::Fabric {
            self.shards.insert(id.clone(), object.labels.get(SHARD_LABEL).cloned());
        }
        if tracked.is_deleting {
            self.homes.entry(id.clone()).or_default().extend(object.fabric);
            self.catalog.remove(&id);
        } else {
            is_news |= self.catalog.insert(object);
        }
        self.arrived.extend(is_news.then(|| id.clone()));
        self.tracked.insert(id, tracked);
    }

    fn deleted(&mut self, id: &ObjectRef) {
        self.catalog.remove(id);
        self.tracked.remove(id);
        self.shards.remove(id);
        self.leaving.remove(id);
        self.arrived.insert(id.clone());
    }

    /// Refreshes the catalog, and tells each fabric which of its objects that touched.
    pub(super) fn take_in_changes(&mut self) {
        let mut touched = std::mem::take(&mut self.arrived);
        if self.catalog.is_stale() {
            touched.extend(block_in_place(|| self.catalog.refresh()));
        }
        if touched.iter().any(|id| id.kind != Kind::FlowRoute) {
            self.dependencies.align(&mut self.catalog);
        }
        touched.retain(|id| Kind::OWN.contains(&id.kind));
        for fabric in touched.iter().filter(|id| id.kind == Kind::Fabric) {
            self.align_run(fabric);
        }
        touched.into_iter().for_each(|id| self.take_in(id));
    }

    fn take_in(&mut self, id: ObjectRef) {
        let homes: BTreeSet<_> = match (id.kind, self.catalog.get(&id)) {
            (Kind::Fabric, _) => [id.clone()].into(),
            (Kind::P4Program, _) => self.catalog.linking(&id).cloned().collect(),
            (_, Some(object)) => object.fabric.iter().cloned().collect(),
            (_, None) => self.homes.get(&id).cloned().unwrap_or_default(),
        };
        let former = self.homes.remove(&id).unwrap_or_default();
        for fabric in homes.union(&former) {
            self.runs.get_mut(fabric).into_iter().for_each(|run| run.touch(id.clone()));
        }
        match self.trouble(&id, homes.is_empty()) {
            Some(trouble) => self.troubles.insert(id.clone(), trouble),
            None => self.troubles.remove(&id),
        };
        if matches!(id.kind, Kind::Fabric | Kind::Switch) {
            self.fleet.is_stale = true;
        }
        let Some(tracked) = self.tracked.get_mut(&id) else { return };
        if tracked.is_deleting && tracked.has_finalizer() && id.kind != Kind::Fabric {
            let policy = homes.first().map(|fabric| self.policy(fabric)).unwrap_or_default();
            self.leaving
                .entry(id.clone())
                .or_insert(Instant::now() + policy.timeout + policy.drain);
        } else {
            for (annotation, value) in tracked.take_requests() {
                self.pass_on(&id, &homes, annotation, &value);
            }
        }
        self.homes.insert(id.clone(), homes);
        self.dirty.insert(id);
    }

    /// A linked program's tests are run by the reconciler, and any other's here.
    fn trouble(&self, id: &ObjectRef, is_unlinked: bool) -> Option<Health> {
        Health::of_problems(&self.catalog.problems(id)).or_else(|| {
            let program = self.catalog.program(id).filter(|_| is_unlinked)?;
            let failure = match block_in_place(|| test_alone(program)) {
                Ok(verdicts) => verdicts.iter().find_map(Verdict::complaint)?,
                Err(error) => error.to_string(),
            };
            Some(Health::new(Phase::Stalled, "TestFailed", failure))
        })
    }

    fn pass_on(
        &mut self,
        id: &ObjectRef,
        homes: &BTreeSet<ObjectRef>,
        annotation: &str,
        value: &str,
    ) {
        let request = match annotation {
            ROLLBACK => match value.split('@').next().unwrap_or_default().trim() {
                "previous" => Request::Rollback { to: None },
                number if let Ok(number) = number.parse() => Request::Rollback { to: Some(number) },
                _ => {
                    let message =
                        format!("{ROLLBACK} must begin with `previous` or a revision's number");
                    return self.record(id, true, "BadRequest", &message);
                }
            },
            PROMOTE => Request::Promote(key_of(id)),
            ABORT => Request::Abort(key_of(id)),
            RESTORE => Request::Restore(key_of(id)),
            CHECKPOINT => Request::Checkpoint(key_of(id)),
            _ => {
                self.dependencies.retry();
                Request::Retry
            }
        };
        for fabric in homes {
            self.runs
                .get_mut(fabric)
                .into_iter()
                .for_each(|run| run.request(id.clone(), request.clone()));
        }
    }

    /// Lets go of each object that has left its switches, cannot leave them, or has waited too long.
    pub(super) fn finish_deletions(&mut self) {
        let now = Instant::now();
        let is_held = |id: &ObjectRef| {
            self.runs_of(id).any(|(_, run)| {
                let state = model_id(id).and_then(|id| run.status.pending.get(&id));
                let is_moving = matches!(state, Some(ObjectState::Progressing { .. }));
                // A switch's pod must outlast the packets that are draining through it.
                let is_moving = is_moving || id.kind == Kind::Switch && !run.status.settled;
                run.is_behind_on(id) || is_moving && !run.status.suspended
            })
        };
        let done = self.leaving.iter().filter(|(id, deadline)| **deadline <= now || !is_held(id));
        for id in done.map(|(id, _)| id.clone()).collect::<Vec<_>>() {
            self.leaving.remove(&id);
            self.fleet.is_stale |= id.kind == Kind::Switch;
            self.release(&id);
        }
        self.retire_fabrics(now);
    }

    pub(super) fn release(&mut self, id: &ObjectRef) {
        let tracked = self.tracked.get(id).filter(|_| self.is_responsible_for(id));
        if let Some(write) = tracked.and_then(|tracked| tracked.remove_finalizer(id)) {
            self.writer.push(write);
        }
    }
}
