//! What the executor is told, and what it says back.

use std::sync::Arc;
use std::time::Duration;

use p4weave_executor::transport::Endpoint;
use p4weave_executor::{Assignment, News};
use p4weave_model::{Credentials, ObjectId, SwitchName, differing_keys};
use p4weave_planner::{Trouble, Wish};
use tokio::time::Instant;

use super::Driver;
use crate::{ObjectState, Reason};

/// How long a plan waits to hear from a new switch, before it goes on without it.
const INTRODUCTION: Duration = Duration::from_secs(2);

/// A switch that is wanted, and has no layout yet.
pub(super) struct Newcomer {
    since: Instant,
    /// Whether it answered when it was last dialled.
    reached: Option<bool>,
    overdue: bool,
}

impl Driver {
    /// Dials the wish's new switches, and marks as absent those that have not answered. Returns
    /// until when it is worth waiting for them.
    pub(super) fn meet_newcomers(&mut self, wish: &mut Wish) -> Option<Instant> {
        let layouts = self.conductor.ledger().layouts();
        let is_new = |name: &SwitchName| {
            let wanted = wish.objects.get(&ObjectId::Switch(name.clone()));
            wanted.is_some_and(Option::is_some) && !layouts.contains_key(name)
        };
        let gone = self.newcomers.extract_if(.., |name, _| !is_new(name));
        self.reassign.extend(gone.map(|(name, _)| name));
        for id in wish.objects.keys() {
            if let ObjectId::Switch(name) = id
                && is_new(name)
                && !self.newcomers.contains_key(name)
            {
                let newcomer = Newcomer { since: Instant::now(), reached: None, overdue: false };
                self.newcomers.insert(name.clone(), newcomer);
                self.reassign.insert(name.clone());
            }
        }
        let absent = self.newcomers.iter().filter(|(_, it)| it.reached != Some(true));
        wish.absent = absent.map(|(name, _)| name.clone()).collect();
        let unheard = self.newcomers.values().filter(|newcomer| newcomer.reached.is_none());
        unheard.map(|newcomer| newcomer.since + INTRODUCTION).max()
    }

    /// When the next absent switch will have been waited for in vain.
    pub(super) fn newcomers_due(&mut self) -> Option<Instant> {
        let (now, timeout) = (Instant::now(), self.intent.policy.timeout);
        let waiting =
            self.newcomers.values_mut().filter(|it| it.reached != Some(true) && !it.overdue);
        let deadlines = waiting.map(|newcomer| {
            newcomer.overdue = now >= newcomer.since + timeout;
            newcomer.since + timeout
        });
        let due = deadlines.collect::<Vec<_>>().into_iter().min();
        if due.is_some_and(|due| due <= now) {
            self.replan();
        }
        due
    }

    /// The state of an object that waits for an absent switch.
    pub(super) fn awaiting(&self, switch: &SwitchName) -> ObjectState {
        let fault = self.status.switches.get(switch).and_then(|status| status.fault.clone());
        let message = fault.unwrap_or_else(|| format!("switch {switch} has not answered"));
        match self.newcomers.get(switch).is_some_and(|newcomer| newcomer.overdue) {
            true => ObjectState::Stalled { reason: "Unreachable", message },
            false => ObjectState::Progressing { reason: "Unreachable", message },
        }
    }

    pub(super) fn assign(&mut self) {
        let (ledger, policy) = (self.conductor.ledger().clone(), self.intent.policy);
        let mut names = std::mem::take(&mut self.reassign);
        names.extend(differing_keys(&self.assigned, ledger.layouts()).cloned());
        self.assigned = ledger.layouts().clone();
        self.executor.limit_swaps(policy.max_parallel.of(self.assigned.len()));
        for name in names {
            let layout = self.assigned.get(&name).cloned();
            if let Some(layout) = &layout {
                self.evict(layout);
                self.newcomers.remove(&name);
            } else if !self.newcomers.contains_key(&name) {
                self.executor.dismiss(&name);
                self.writers.remove(&name);
                self.status.switches.remove(&name);
                continue;
            }
            // A switch is dialled where it is now, whatever becomes of the rest of its change.
            let stored = layout.as_ref().map(|layout| &layout.switch);
            let endpoint = self.intent.config.switches.get(&name).or(stored).and_then(|switch| {
                let tls = self.intent.credentials.get(&name).cloned();
                let tls = tls.or_else(|| self.parting_credentials(&name));
                Some(Endpoint {
                    address: switch.address.clone()?,
                    device_id: switch.device_id,
                    tls,
                })
            });
            let assignment = Assignment {
                endpoint,
                layout,
                at_rest: ledger.rollouts().is_empty(),
                suspended: policy.suspend,
                drift_interval: policy.drift_interval,
                drift_mode: policy.drift_mode,
            };
            self.executor.assign(&name, assignment);
        }
    }

    /// A switch that is deleted or broken is still reached as it last was.
    fn parting_credentials(&self, name: &SwitchName) -> Option<Arc<Credentials>> {
        let parting = !self.intent.config.switches.contains_key(name);
        self.executor.endpoint(name).filter(|_| parting)?.tls
    }

    pub(super) fn hear(&mut self, (name, news): (SwitchName, News)) {
        if !self.assigned.contains_key(&name) && !self.newcomers.contains_key(&name) {
            return;
        }
        self.tick();
        let tell = |driver: &Self, reason, message| {
            driver.tell(reason, [ObjectId::Switch(name.clone())], message);
        };
        let mut status = self.status.switches.get(&name).cloned().unwrap_or_default();
        let fault = status.fault.clone();
        match news {
            News::Reached => status.fault = None,
            News::Confirmed { version, pipeline } => {
                self.conductor.confirm(&name, version);
                self.answer_writer(&name, version, None);
                (status.fault, status.pipeline) = (None, Some(pipeline));
            }
            News::Failed { version, trouble } => {
                let (Trouble::Transient(cause) | Trouble::Refused(cause, _)) = &trouble;
                if status.fault.replace(cause.clone()).is_none() {
                    let refused = matches!(trouble, Trouble::Refused(..));
                    tell(
                        self,
                        if refused { Reason::WriteFailed } else { Reason::Unreachable },
                        cause.clone(),
                    );
                }
                self.answer_writer(&name, version, Some(cause));
                if self.assigned.contains_key(&name) {
                    self.conductor.fail(&name, version, trouble);
                }
            }
            News::Holding(holding) => self.conductor.hold(&name, holding),
            News::Swapped { pipeline, replayed, lost } => {
                let held =
                    (replayed > 0).then(|| format!("; {replayed} packets were held and replayed"));
                let message = format!("switch {name} runs pipeline {}", pipeline.short());
                tell(self, Reason::PipelineChanged, message + &held.unwrap_or_default());
                if lost > 0 {
                    tell(
                        self,
                        Reason::PacketsLost,
                        format!("switch {name} lost {lost} held packets"),
                    );
                }
            }
            News::Drift(drift) => {
                if let Some(drift) = drift.as_ref().filter(|_| drift != status.drift) {
                    tell(
                        self,
                        Reason::DriftDetected,
                        format!("switch {name} has drifted: {drift}"),
                    );
                }
                status.drift = drift;
            }
            News::Repaired => {
                tell(self, Reason::DriftRepaired, format!("switch {name} has been repaired"));
                status.drift = None;
            }
            News::Deposed(term) => {
                self.status.stopped =
                    Some(format!("a later leader (term {term}) has switch {name}"));
            }
        }
        if fault.is_some() && status.fault.is_none() {
            tell(self, Reason::Recovered, format!("switch {name} has recovered"));
        }
        self.stale |= fault != status.fault;
        let reached = Some(status.fault.is_none());
        if let Some(newcomer) = self.newcomers.get_mut(&name)
            && (std::mem::replace(&mut newcomer.reached, reached) != reached
                || fault != status.fault)
        {
            self.replan();
        }
        if self.status.switches.get(&name) != Some(&status) {
            self.status.switches.insert(name, status);
        }
    }
}
