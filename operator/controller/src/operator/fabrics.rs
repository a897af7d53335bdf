//! Starts, feeds, hears and retires each Fabric's run.

use std::sync::Arc;

use p4weave_api::{Kind, ObjectRef, Spec, Target};
use p4weave_intent::resource_id;
use p4weave_model::{Intent, ObjectId, Policy};
use p4weave_reconciler::transport::Grpc;
use p4weave_reconciler::{Event, Reason};
use tokio::time::Instant;

use super::Operator;
use super::run::{News, Run, Setup};
use crate::cluster::ClusterStore;
use crate::tofino::{Tofinos, Toolchain, Workshop};

/// On how many objects, besides the Fabric, one event is recorded.
const EVENT_FAN_OUT: usize = 10;

impl Operator {
    /// An object is in the care of the shard of its first fabric, and with none, of the unnamed one.
    pub(super) fn is_responsible_for(&self, id: &ObjectRef) -> bool {
        let shard =
            self.homes.get(id).into_iter().flatten().find_map(|fabric| self.shards.get(fabric));
        shard.and_then(Option::as_ref) == self.config.shard.as_ref()
    }

    pub(super) fn runs_of(
        &self,
        id: &ObjectRef,
    ) -> impl Iterator<Item = (&ObjectRef, &Run)> + use<'_> {
        self.homes
            .get(id)
            .into_iter()
            .flatten()
            .filter_map(|fabric| self.runs.get_key_value(fabric))
    }

    /// For a Fabric that is being deleted, the last that it had.
    pub(super) fn policy(&self, fabric: &ObjectRef) -> Policy {
        let submitted = || self.runs.get(fabric)?.submitted.as_ref();
        self.catalog
            .intent(fabric)
            .or_else(submitted)
            .map(|intent| intent.policy)
            .unwrap_or_default()
    }

    /// Gives a Fabric a run exactly while it exists and is this shard's.
    pub(super) fn align_run(&mut self, id: &ObjectRef) {
        let tracked =
            self.tracked.get(id).filter(|_| self.shards.get(id) == Some(&self.config.shard));
        let tracked = tracked.filter(|tracked| !tracked.is_deleting || tracked.has_finalizer());
        if self.runs.get(id).map(|run| &run.uid) != tracked.map(|tracked| &tracked.uid) {
            self.runs.remove(id);
            self.metrics.observe(id, None);
        }
        let Some(tracked) = tracked else { return };
        let policy = self.policy(id);
        let run = self.runs.entry(id.clone()).or_insert_with(|| {
            self.metrics.introduce(id);
            let store = Arc::new(ClusterStore::new(&self.client, id, &tracked.uid));
            let workshop = Workshop {
                client: self.client.clone(),
                http: self.http.clone(),
                fabric: (id.clone(), tracked.uid.clone()),
                image: self.config.images.p4weave.clone(),
            };
            let setup = Setup {
                tofinos: Tofinos::new(Arc::new(Grpc), workshop, store.clone()),
                store,
                pipelines: Arc::default(),
                term: self.term,
                prometheus_hosts: self.config.metrics_hosts.clone(),
            };
            Run::start(id, &tracked.uid, setup, &self.inbox)
        });
        if tracked.is_deleting {
            run.retire_by.get_or_insert(Instant::now() + policy.timeout + policy.drain);
        }
    }

    pub(super) fn commit_due(&self, fabric: &ObjectRef) -> Option<Instant> {
        let due = self.runs.get(fabric)?.due(self.policy(fabric).settle)?;
        Some(self.dependencies.awaited_until().map_or(due, |until| due.max(until)))
    }

    pub(super) fn submit_settled(&mut self) {
        let now = Instant::now();
        let settled =
            self.runs.keys().filter(|id| self.commit_due(id).is_some_and(|due| due <= now));
        for fabric in settled.cloned().collect::<Vec<_>>() {
            let policy = self.policy(&fabric);
            self.declare_tofinos(&fabric);
            let Some(run) = self.runs.get_mut(&fabric) else { continue };
            let intent = match run.retire_by {
                // The credentials are still needed to empty the switches.
                Some(_) => Some(Intent {
                    policy,
                    credentials: run
                        .submitted
                        .as_ref()
                        .map(|it| it.credentials.clone())
                        .unwrap_or_default(),
                    ..Intent::default()
                }),
                None => self.catalog.intent_over(&fabric, &run.status.live),
            };
            run.submit(intent, &self.config.gateway);
            self.dirty.extend(run.take_observed());
            self.fleet.is_stale |= self.fleet.is_unsettled();
            self.dirty.insert(fabric);
        }
    }

    fn declare_tofinos(&self, fabric: &ObjectRef) {
        let Some((run, intent)) = self.runs.get(fabric).zip(self.catalog.intent(fabric)) else {
            return;
        };
        for object in self.catalog.members(fabric, Kind::Switch) {
            if let Ok(Spec::Switch(spec)) = &object.spec
                && let Some(switch) = intent.config.switches.get(&*object.id.name)
                && let Some(address) = &switch.address
            {
                let toolchain =
                    spec.tofino.as_ref().filter(|_| spec.target == Target::Tofino).and_then(|it| {
                        Some(Toolchain {
                            image: it.compiler_image.clone()?,
                            agent: it.agent.unwrap_or_default(),
                        })
                    });
                run.setup.tofinos.declare(address, toolchain);
            }
        }
    }

    pub(super) fn hear(&mut self, fabric: &ObjectRef, news: News) {
        let members = self.homes.iter().filter(|(_, homes)| homes.contains(fabric));
        let members = members.map(|(id, _)| id.clone());
        let Some(run) = self.runs.get_mut(fabric) else { return };
        match news {
            News::Cleared => self.release(fabric),
            _ if run.clearing.is_some() => {}
            News::Started(reconciler) => run.adopt(reconciler, members),
            News::Failed(cause) => {
                tracing::error!(%fabric, cause, "the fabric cannot be reconciled; trying again");
                (run.reconciler, run.registration, run.failure) = (None, None, Some(cause));
                self.dirty.extend(members);
            }
            News::Status(status) => {
                let changed: Vec<_> = status.changed_since(&run.status).collect();
                run.status = status.clone();
                self.dirty.extend(run.take_observed());
                self.fleet.is_stale |= self.fleet.is_unsettled();
                if changed.iter().any(|id| !matches!(id, ObjectId::Route(_))) {
                    let compositions = self.catalog.members(fabric, Kind::Composition);
                    self.dirty.extend(compositions.map(|object| object.id.clone()));
                    self.fleet.is_stale = true;
                }
                self.dirty.extend(changed.iter().map(|id| resource_id(fabric, id)));
                self.dirty.insert(fabric.clone());
                let tenancy = run.reconciler.as_ref().map(|reconciler| reconciler.tenancy());
                self.metrics.observe(fabric, Some(status).zip(tenancy));
            }
            News::Event(event) => self.announce(fabric, &event),
        }
    }

    fn announce(&mut self, fabric: &ObjectRef, event: &Event) {
        let (reason, is_warning) = (event.reason.to_string(), event.reason.is_warning());
        let message = p4weave_api::printable(&event.message);
        if is_warning {
            tracing::warn!(%fabric, %reason, "{message:?}");
        } else {
            tracing::info!(%fabric, %reason, "{message:?}");
        }
        self.metrics.count(fabric, event);
        self.alerts.consider(fabric, event);
        self.record(fabric, is_warning, &reason, &message);
        // An object's conditions tell of commits, and a failed one is recorded from there.
        use Reason::{Drained, Flipped, Installed, Planned, Rejected, RolledBack, Superseded};
        if !matches!(
            event.reason,
            Planned | Installed | Flipped | Drained | Superseded | Rejected | RolledBack
        ) {
            for id in event.objects.iter().take(EVENT_FAN_OUT) {
                self.record(&resource_id(fabric, id), is_warning, &reason, &message);
            }
        }
    }

    pub(super) fn record(&mut self, id: &ObjectRef, is_warning: bool, reason: &str, message: &str) {
        if let Some(tracked) = self.tracked.get(id) {
            self.writer.push(tracked.event(id, is_warning, reason, message));
        }
    }

    /// A deleted Fabric goes once its switches are empty, or cannot be emptied in time.
    pub(super) fn retire_fabrics(&mut self, now: Instant) {
        for (id, run) in self.runs.iter_mut().filter(|(_, run)| run.clearing.is_none()) {
            let Some(deadline) = run.retire_by else { continue };
            let is_done = run.is_current() && (run.status.settled || run.status.suspended);
            if is_done || deadline <= now {
                if !run.status.live.is_empty() {
                    tracing::warn!(fabric = %id, "deleted while some of its switches still hold its rules");
                }
                run.clear(id, &self.inbox);
            }
        }
    }
}
