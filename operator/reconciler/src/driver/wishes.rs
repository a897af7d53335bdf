//! From the intent to a plan: what is wanted, less what is broken, has failed or fails its tests.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use p4weave_executor::blocking;
use p4weave_model::{Config, Digest, Intent, Object, ObjectId, SetDifference, differing_keys};
use p4weave_planner::{Failure, Group, Phase, Pin, Plan, Record, Wish, digest_of, plan};
use tokio::time::Instant;

use super::Driver;
use super::trials::has_tried;
use crate::delivery::runs;
use crate::{ObjectState, Reason, Request, TestFailure, spec_of};

/// How long a plan waits for a flip to be confirmed, rather than undo it.
const FLIP_GRACE: Duration = Duration::from_millis(250);
/// With more groups than this, a failing test of the fabric holds back all of them.
const TESTED_APART: usize = 8;

type Refused = BTreeMap<ObjectId, ObjectState>;

impl Driver {
    pub(super) fn take_intent(&mut self, intent: Intent) {
        let old = std::mem::replace(&mut self.intent, intent);
        let new = &self.intent;
        self.dirty.extend(old.config.differences(&new.config));
        self.dirty.extend(old.broken.diff(&new.broken).map(|change| match change {
            SetDifference::Add(id) | SetDifference::Remove(id) => id.clone(),
        }));
        self.reassign.extend(differing_keys(&old.config.switches, &new.config.switches).cloned());
        self.reassign.extend(differing_keys(&old.credentials, &new.credentials).cloned());
        if old.policy != new.policy {
            self.reassign.extend(self.assigned.keys().chain(self.newcomers.keys()).cloned());
        }
        if old.policy.suspend {
            self.tick();
            self.conductor.restart_clocks(|_| true);
        }
    }

    /// Plans if that is needed, or else says when it will.
    pub(super) fn plan_if_due(&mut self) -> Option<Instant> {
        let since = self.unplanned?;
        self.forgive_outdated();
        for request in std::mem::take(&mut self.requests) {
            self.grant(request);
        }
        let ledger = self.conductor.ledger();
        if ledger.pin().is_some_and(|pin| pin.spec != self.spec_digest()) {
            self.conductor.record(Record::Pin(None));
        }
        let (mut wish, mut refused) = self.wish();
        let flipping =
            self.conductor.ledger().open_rollouts().any(|(_, it)| it.phase == Phase::Flipping);
        let patience = [self.meet_newcomers(&mut wish), flipping.then_some(since + FLIP_GRACE)];
        if let Some(later) = patience.into_iter().flatten().filter(|&at| at > Instant::now()).max()
        {
            return Some(later);
        }

        let plan = blocking(|| self.tested_plan(wish, &mut refused));
        for (id, problem) in &plan.rejected {
            let state = match problem.waits_for() {
                Some(switch) => self.awaiting(switch),
                None => ObjectState::Stalled { reason: "Rejected", message: problem.to_string() },
            };
            refused.insert(id.clone(), state);
        }
        for (id, state) in &refused {
            if matches!(state, ObjectState::Stalled { reason: "Rejected" | "TestFailed", .. })
                && self.refused.get(id) != Some(state)
            {
                self.tell(Reason::Rejected, [id.clone()], format!("{id}: {}", state.message()));
            }
        }
        self.tick();
        plan.records().into_iter().for_each(|record| self.conductor.record(record));
        (self.refused, self.unplanned, self.stale) = (refused, None, true);
        None
    }

    fn grant(&mut self, request: Request) {
        let ledger = self.conductor.ledger();
        match request {
            Request::Retry => {
                let failed = ledger.failures().iter().filter_map(|it| it.objects.keys().next());
                self.forgive(failed.cloned().collect());
            }
            Request::Rollback { to } => match self.history.rollback_target(to) {
                Ok((revision, config)) => {
                    let objects = Wish::between(&ledger.live().config, config).objects;
                    let tried = objects.keys().cloned().collect();
                    let pin = Pin { revision, spec: self.spec_digest(), objects };
                    self.conductor.record(Record::Pin(Some(Arc::new(pin))));
                    self.forgive(tried);
                    let message = format!("revision {revision} is pinned until the spec changes");
                    self.tell(Reason::Pinned, [], message);
                }
                Err(cause) => self.tell(Reason::Rejected, [], format!("cannot roll back: {cause}")),
            },
            Request::Unpin if ledger.pin().is_some() => self.conductor.record(Record::Pin(None)),
            Request::Unpin => {}
            Request::Promote(key) => self.promote(&key, "as it was asked to"),
            Request::Abort(key) => self.abort(&key, "it was aborted on request".to_owned()),
            Request::Checkpoint(key) => self.asked_checkpoints.push((key, false)),
            Request::Restore(key) => self.asked_checkpoints.push((key, true)),
        }
        self.update_trials();
    }

    fn forgive(&mut self, mut objects: Vec<ObjectId>) {
        let failures = self.conductor.ledger().failures();
        objects.retain(|id| failures.iter().any(|failure| failure.objects.contains_key(id)));
        if !objects.is_empty() {
            self.conductor.record(Record::Forgive(objects));
        }
    }

    /// Addresses are left out, because a switch's pod may move with no change to the spec.
    fn spec_digest(&self) -> Digest {
        let Config { switches, programs, routes } = &self.intent.config;
        let switches =
            switches.iter().map(|(name, it)| (name, &it.links, it.cpu_port, &it.composition));
        let (programs, routes): (Vec<_>, Vec<_>) =
            (programs.iter().collect(), routes.iter().collect());
        blocking(|| digest_of(&(switches.collect::<Vec<_>>(), programs, routes)))
    }

    /// What an object should be in the end.
    fn target(&self, id: &ObjectId) -> Option<Object> {
        let ledger = self.conductor.ledger();
        let live = || ledger.live().config.get(id);
        match ledger.pin() {
            Some(pin) => pin.objects.get(id).cloned().unwrap_or_else(live),
            None if self.intent.broken.contains(id) => live(),
            None => self.intent.config.get(id),
        }
    }

    /// What an object should be next, before any of it is refused.
    pub(super) fn wanted(&self, id: &ObjectId) -> Option<Object> {
        match (id, self.target(id)) {
            (ObjectId::Program(key), Some(Object::Program(target))) => {
                Some(Object::Program(self.step_towards(key, target)))
            }
            (_, target) => target,
        }
    }

    /// Whether a program is to run the intent's version, whatever stands beside it.
    fn is_as_specified(&self, id: &ObjectId) -> bool {
        match (self.wanted(id), self.intent.config.get(id)) {
            (Some(Object::Program(wanted)), Some(Object::Program(spec))) => runs(&wanted, &spec),
            (wanted, spec) => wanted == spec,
        }
    }

    /// A failure is forgotten as soon as any of its objects changes.
    fn forgive_outdated(&mut self) {
        let stands = |(id, failed): (&ObjectId, &Option<Object>)| match (failed, self.target(id)) {
            (Some(failed), Some(Object::Program(target))) if has_tried(failed, &target) => true,
            _ => self.wanted(id) == *failed,
        };
        let failures = self.conductor.ledger().failures().iter();
        let outdated = failures.filter(|failure| !failure.objects.iter().all(stands));
        self.forgive(outdated.filter_map(|it| it.objects.keys().next().cloned()).collect());
        self.update_trials();
    }

    fn wish(&mut self) -> (Wish, Refused) {
        self.forgive_outdated();
        let (ledger, mut refused) = (self.conductor.ledger(), Refused::new());
        let live = &ledger.live().config;
        self.dirty.retain(|id| live.get(id) != self.intent.config.get(id));
        let pinned = ledger.pin().into_iter().flat_map(|pin| pin.objects.keys());
        let wanted = self.dirty.iter().chain(pinned).map(|id| (id.clone(), self.wanted(id)));
        let mut wish = Wish {
            objects: wanted.filter(|(id, it)| live.get(id) != *it).collect(),
            ..<_>::default()
        };
        for Failure { revision, objects, cause } in ledger.failures().iter().map(Arc::as_ref) {
            for (id, failed) in objects {
                if wish.objects.get(id) == Some(failed) {
                    wish.objects.remove(id);
                }
                let message = format!("revision {revision} was rolled back: {cause}");
                refused.insert(id.clone(), ObjectState::Stalled { reason: "RolledBack", message });
            }
        }
        if let Some(Pin { revision, .. }) = ledger.pin() {
            for id in self.dirty.iter().chain(wish.objects.keys()) {
                let message = format!("revision {revision} is pinned until the spec changes");
                if !self.is_as_specified(id) {
                    refused
                        .entry(id.clone())
                        .or_insert(ObjectState::Stalled { reason: "Pinned", message });
                }
            }
        }
        (wish, refused)
    }

    /// Plans, and plans again without whatever fails a test.
    fn tested_plan(&self, mut wish: Wish, refused: &mut Refused) -> Plan {
        let (ledger, pipelines) = (self.conductor.ledger(), &self.options.pipelines);
        loop {
            let planned = plan(ledger, &wish, pipelines);
            // A pinned revision has been live, and today's tests were not written for it.
            if planned.groups.is_empty() || ledger.pin().is_some() {
                return planned;
            }
            // The tests are of the whole fabric, whichever of its switches have answered.
            let whole = (!wish.absent.is_empty()).then(|| {
                plan(ledger, &Wish { objects: wish.objects.clone(), ..<_>::default() }, pipelines)
            });
            let failed = self.failed_tests(whole.as_ref().unwrap_or(&planned));
            if failed.is_empty() {
                return planned;
            }
            for (id, message) in failed {
                wish.objects.remove(&id);
                refused.insert(id, ObjectState::Stalled { reason: "TestFailed", message });
            }
        }
    }

    /// The changes to hold back, each with a test that it fails.
    fn failed_tests(&self, plan: &Plan) -> Vec<(ObjectId, String)> {
        let Some(preflight) = &self.options.preflight else { return Vec::new() };
        let changed: Vec<_> =
            plan.groups.iter().flat_map(|it| it.objects.iter().cloned()).collect();
        let failures = preflight.check(&spec_of(&plan.config), &changed, &self.intent.tests);
        let named = |TestFailure { object, message }: &TestFailure| {
            Some((object.clone().filter(|id| changed.contains(id))?, message.clone()))
        };
        let blamed: Vec<_> = failures.iter().filter_map(named).collect();
        let Some(failure) = failures.first().filter(|_| blamed.is_empty()) else { return blamed };

        let fails_alone = |group: &&Arc<Group>| {
            let mut config = self.conductor.ledger().live().config.clone();
            group.objects.iter().for_each(|id| config.set(id, group.changes.object(id)));
            !preflight.check(&spec_of(&config), &group.objects, &self.intent.tests).is_empty()
        };
        let apart = plan.groups.iter().filter(|_| (2..=TESTED_APART).contains(&plan.groups.len()));
        let guilty: Vec<_> = apart.filter(fails_alone).flat_map(|it| it.objects.clone()).collect();
        let held = if guilty.is_empty() { changed } else { guilty };
        held.into_iter().map(|id| (id, failure.message.clone())).collect()
    }
}
