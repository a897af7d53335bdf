//! Moves rollouts through their phases as switches confirm their layouts and time passes.
//!
//! Nothing here is durable but the ledger: after a crash, each rollout waits out its phase again.

mod blame;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use p4weave_model::{Policy, SwitchName};

pub use self::blame::Trouble;
use crate::{Group, Layout, Ledger, Owned, Phase, Record, Rollout, RolloutId, Version};

/// How long a deleted switch that has failed may hold up its own deletion.
const PATIENCE: Duration = Duration::from_secs(10);

/// `OnePhase` flips without waiting for the new rules. It exists to show that the checks can fail.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Protocol {
    #[default]
    TwoPhase,
    OnePhase,
}

/// A record, and the rollout that it moves as that was before.
#[derive(Clone, Debug)]
pub struct Decision {
    pub record: Record,
    pub rollout: Option<Rollout>,
}

#[derive(Clone, Debug)]
pub struct Conductor {
    ledger: Ledger,
    protocol: Protocol,
    /// The records made since they were last taken.
    journal: Vec<Decision>,
    progress: Progress,
}

/// What has been heard since this process began. Times count from then.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Progress {
    now: Duration,
    confirmed: BTreeMap<SwitchName, Version>,
    troubles: BTreeMap<SwitchName, String>,
    /// Switches that keep packets back, whose tags must outlast the wait.
    holding: BTreeSet<SwitchName>,
    waits: BTreeMap<RolloutId, Wait>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Wait {
    /// The switches that have yet to confirm, and the least version that will do.
    switches: BTreeMap<SwitchName, Version>,
    /// When the phase began, or in a drain, the last moment at which a packet may have set out.
    since: Duration,
}

impl Conductor {
    pub fn new(ledger: Ledger, protocol: Protocol) -> Self {
        let ids: Vec<_> = ledger.rollouts().keys().copied().collect();
        let mut conductor =
            Self { ledger, protocol, journal: Vec::new(), progress: Progress::default() };
        // Which switches a removal touched is not stored, so it waits for any that it may have.
        let all = conductor.ledger.layouts().keys().cloned().collect();
        ids.into_iter().for_each(|id| conductor.enter(id, &all));
        conductor
    }

    pub fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    pub fn progress(&self) -> &Progress {
        &self.progress
    }

    /// These must be stored before any switch is given a layout that follows from them.
    pub fn take_journal(&mut self) -> Vec<Decision> {
        std::mem::take(&mut self.journal)
    }

    pub fn record(&mut self, record: Record) {
        let rollout = record.rollout().and_then(|id| self.ledger.rollouts().get(&id)).cloned();
        let touched = self.ledger.apply(&record);
        for switch in rollout.iter().flat_map(|it| it.group.changes.sites.keys()) {
            if !self.ledger.layouts().contains_key(switch) {
                self.progress.confirmed.remove(switch);
                self.progress.troubles.remove(switch);
                self.progress.holding.remove(switch);
            }
        }
        match &record {
            Record::Begin { groups, .. } => {
                let revision = self.ledger.revision();
                (0..groups.len() as u32)
                    .for_each(|it| self.enter(RolloutId(revision, it), &touched));
            }
            Record::Advance(id) | Record::Abort(id, _) => self.enter(*id, &touched),
            Record::Settle(_) | Record::Fail(_) | Record::Forgive(_) | Record::Pin(_) => {}
        }
        self.journal.push(Decision { record, rollout });
    }

    /// See [`Ledger::own`].
    pub fn own(&mut self, switch: &SwitchName, owned: Arc<Owned>) -> Option<Version> {
        self.ledger.own(switch, owned)
    }

    /// Starts the wait of the phase that a rollout is in.
    fn enter(&mut self, id: RolloutId, touched: &BTreeSet<SwitchName>) {
        let earlier = self.progress.waits.remove(&id);
        let Some(rollout) = self.ledger.rollouts().get(&id) else {
            return;
        };
        let Group { installs, flips, changes, .. } = &*rollout.group;
        let switches: Vec<_> = match rollout.phase {
            Phase::Installing if self.protocol == Protocol::OnePhase => Vec::new(),
            Phase::Installing => installs.keys().collect(),
            Phase::Flipping => flips.keys().collect(),
            // A flip that was confirmed leaves only the switches that were excused from it.
            Phase::Draining => match &earlier {
                Some(wait) if touched.is_empty() => wait.switches.keys().collect(),
                _ => flips.keys().collect(),
            },
            Phase::Removing if changes.is_structural() => touched.iter().collect(),
            Phase::Removing => {
                changes.present_flows().flat_map(|(_, it)| it.legs()).map(|it| it.1).collect()
            }
        };
        let version = |switch: &SwitchName| Some(self.ledger.layouts().get(switch)?.version);
        let switches = switches.into_iter().filter_map(|it| Some((it.clone(), version(it)?)));
        let wait = Wait { switches: switches.collect(), since: self.progress.now };
        self.progress.waits.insert(id, wait);
    }

    /// A switch has been read back, and holds this version of its layout.
    pub fn confirm(&mut self, switch: &SwitchName, version: Version) {
        let Some(layout) = self.ledger.layouts().get(switch) else { return };
        self.progress.troubles.remove(switch);
        self.progress.confirmed.insert(switch.clone(), version);
        if layout.version == version && layout.blueprints().len() > 1 {
            self.record(Record::Settle(switch.clone()));
        }
    }

    /// A switch has begun to keep packets back, or has let them go.
    pub fn hold(&mut self, switch: &SwitchName, holding: bool) {
        if holding {
            self.progress.holding.insert(switch.clone());
        } else {
            self.progress.holding.remove(switch);
            self.restart_clocks(|phase| phase == Phase::Draining);
        }
    }

    /// Gives the rollouts in some phases their full time again.
    pub fn restart_clocks(&mut self, chosen: impl Fn(Phase) -> bool) {
        for (id, wait) in &mut self.progress.waits {
            if self.ledger.rollouts().get(id).is_some_and(|rollout| chosen(rollout.phase)) {
                wait.since = self.progress.now;
            }
        }
    }

    /// It must be called before anything else that happens at `now`.
    pub fn set_time(&mut self, now: Duration) {
        self.progress.now = now;
    }

    /// Takes every step that is due, and returns when the next one may be.
    pub fn advance(&mut self, policy: &Policy) -> Option<Duration> {
        let mut next = None::<Duration>;
        for id in self.progress.waits.keys().copied().collect::<Vec<_>>() {
            loop {
                match self.step(id, policy) {
                    Ok(record) => self.record(record),
                    Err(due) => break next = next.into_iter().chain(due).min(),
                }
            }
        }
        next
    }

    /// A rollout's next step, or else the time at which to ask again.
    fn step(&mut self, id: RolloutId, policy: &Policy) -> Result<Record, Option<Duration>> {
        let Progress { now, confirmed, troubles, holding, waits } = &mut self.progress;
        let (rollout, wait) =
            self.ledger.rollouts().get(&id).zip(waits.get_mut(&id)).ok_or(None)?;
        let (Group { installs, flips, changes, .. }, waited) =
            (&*rollout.group, !wait.switches.is_empty());
        let given_up = wait.since + policy.timeout.min(PATIENCE);
        let is_deleted = |switch: &SwitchName| {
            !rollout.phase.is_open() && !self.ledger.live().sites.contains_key(switch)
        };
        wait.switches.retain(|switch, version| {
            let abandoned = *now >= given_up && is_deleted(switch) && troubles.contains_key(switch);
            !abandoned && confirmed.get(switch).is_none_or(|confirmed| confirmed < version)
        });

        if rollout.phase.is_open() {
            let needed = if rollout.phase == Phase::Flipping { flips } else { installs };
            let excused =
                |switch| needed.get(switch) == Some(&false) && troubles.contains_key(switch);
            let awaited = wait.switches.keys().filter(|&switch| !excused(switch));
            let Some(worst) = awaited.min_by_key(|switch| !troubles.contains_key(*switch)) else {
                return Ok(Record::Advance(id));
            };
            let deadline = wait.since + policy.timeout;
            if *now < deadline {
                return Err(Some(deadline));
            }
            let cause = troubles.get(worst).cloned();
            let cause = cause.unwrap_or_else(|| format!("switch {worst} did not answer"));
            return Ok(Record::Abort(id, Some(format!("timed out: {cause}"))));
        }
        if !wait.switches.is_empty() {
            return Err(
                (*now < given_up && wait.switches.keys().any(is_deleted)).then_some(given_up)
            );
        }
        let in_use = changes.present_flows().any(|(_, flow)| !flow.entrances.is_empty())
            || changes.programs.values().any(Option::is_some);
        if rollout.phase == Phase::Draining && in_use {
            if waited {
                wait.since = *now;
            }
            let drained = wait.since + policy.drain;
            if *now < drained || !holding.is_empty() {
                return Err((*now < drained).then_some(drained));
            }
        }
        Ok(Record::Advance(id))
    }

    /// The switches that a rollout waits for.
    pub fn awaited(&self, id: RolloutId) -> impl Iterator<Item = &SwitchName> {
        self.progress.waits.get(&id).into_iter().flat_map(|wait| wait.switches.keys())
    }

    pub fn trouble(&self, switch: &SwitchName) -> Option<&str> {
        self.progress.troubles.get(switch).map(String::as_str)
    }

    /// Whether every switch holds its layout, and every rollout has ended, as far as switches that
    /// have failed allow. A rollout that is not live yet still counts: it will end by its timeout.
    pub fn is_settled(&self) -> bool {
        let Progress { troubles, waits, .. } = &self.progress;
        let stuck = |(id, wait): (&RolloutId, &Wait)| {
            let lost = |it| troubles.contains_key(it) && self.ledger.live().sites.contains_key(it);
            self.ledger.rollouts().get(id).is_some_and(|it| !it.phase.is_open())
                && !wait.switches.is_empty()
                && wait.switches.keys().all(lost)
        };
        waits.iter().all(stuck) && self.has_heard_from_all()
    }

    /// Whether every switch has confirmed its layout, or has failed to.
    pub fn has_heard_from_all(&self) -> bool {
        let Progress { confirmed, troubles, .. } = &self.progress;
        self.ledger.layouts().values().all(|Layout { name, version, .. }| {
            confirmed.get(name) == Some(version) || troubles.contains_key(name)
        })
    }
}
