//! Takes candidates through their stages. Only the clocks and the readings are lost in a crash:
//! the stage is in the live configuration, and begins again.

use std::sync::Arc;
use std::time::Duration;

use p4weave_model::{Object, ObjectId, ObjectKey, Program, Role, Share};
use p4weave_planner::{Failure, Record};
use tokio::task::JoinSet;
use tokio::time::Instant;

use super::Driver;
use crate::delivery::analysis::{Verdict, judge};
use crate::delivery::measure::{Probe, Reading};
use crate::delivery::shadow::Findings;
use crate::delivery::{
    beside, needs_trial, on_trial, retreat, runs, second_alone, stages, take_over,
};
use crate::{ObjectState, Reason};

pub(crate) const MISMATCHES: &str = "mismatches";

/// The shortest and the longest time between two readings.
const READINGS: (Duration, Duration) = (Duration::from_millis(100), Duration::from_secs(5));

pub(super) struct Trial {
    target: Arc<Program>,
    /// Past the last stage, the candidate takes over.
    stage: usize,
    /// From when the stage is live.
    run: Option<Run>,
}

struct Run {
    since: Instant,
    next_reading: Instant,
    reading: JoinSet<Result<Reading, String>>,
    first: Option<Reading>,
    verdict: Verdict,
    /// How many mismatches have been told of.
    told: usize,
}

impl Driver {
    /// What to make live next on the way to `target`.
    pub(super) fn step_towards(&self, key: &ObjectKey, target: Arc<Program>) -> Arc<Program> {
        let ledger = self.conductor.ledger();
        let Some(live) = ledger.live().config.programs.get(key) else { return target };
        if target.strategy.is_none() && target.second.is_none() {
            return target;
        }
        let id = ObjectId::Program(key.clone());
        let failed = ledger.failures().iter().find_map(|it| it.objects.get(&id)?.as_ref());
        let role = self.trials.get(key).and_then(|trial| trial.stage()).map(|(role, _)| role);
        Arc::new(match (failed, second_alone(&retreat(live)), role) {
            (Some(Object::Program(failed)), Some(standby), _)
                if *failed == target && runs(live, &target) =>
            {
                take_over(live, &standby)
            }
            (Some(failed), ..) if has_tried(failed, &target) && !runs(live, &target) => {
                retreat(live)
            }
            (_, _, Some(role)) => on_trial(live, &target, role),
            _ => take_over(live, &target),
        })
    }

    /// Starts the trials that the intent calls for, and ends the others.
    pub(super) fn update_trials(&mut self) {
        let ledger = self.conductor.ledger();
        let mut earlier = std::mem::take(&mut self.trials);
        for id in self
            .dirty
            .iter()
            .filter(|id| ledger.pin().is_none() && !self.intent.broken.contains(*id))
        {
            let ObjectId::Program(key) = id else { break };
            let [live, target] =
                [&ledger.live().config, &self.intent.config].map(|it| it.programs.get(key));
            let Some((live, target)) = live.zip(target).filter(|(live, it)| needs_trial(live, it))
            else {
                continue;
            };
            if ledger.failures().iter().any(|failure| failure.objects.contains_key(id)) {
                continue;
            }
            let all = target.strategy.as_deref().map(stages).unwrap_or_default();
            let reached = |program: &Program| match beside(program, target) {
                Some(second) => all.iter().position(|(role, _)| *role == second.role),
                None => runs(program, target).then_some(all.len()),
            };
            let open = ledger
                .open_rollouts()
                .filter_map(|(_, it)| it.group.changes.programs.get(key)?.as_ref());
            let stage = open.map(|it| &it.program).chain([live]).filter_map(|it| reached(it)).max();
            let fresh = || Trial { target: target.clone(), stage: stage.unwrap_or(0), run: None };
            let trial =
                earlier.remove(key).filter(|trial| trial.target == *target).unwrap_or_else(fresh);
            self.trials.insert(key.clone(), trial);
        }
        self.shadows
            .lock()
            .1
            .retain(|key, _| self.trials.get(key).is_some_and(|it| it.run.is_some()));
    }

    pub(super) fn promote(&mut self, key: &ObjectKey, how: &str) {
        let id = ObjectId::Program(key.clone());
        match self.trials.get_mut(key) {
            Some(trial) => {
                (trial.stage, trial.run) = (usize::MAX, None);
                self.tell(
                    Reason::Promoted,
                    [id.clone()],
                    format!("{id}: the candidate takes over, {how}"),
                );
            }
            None => self.tell(Reason::Rejected, [], format!("{id} has no candidate to promote")),
        }
    }

    /// Gives up the intent's version of a program, for the stable one or else for the standby.
    pub(super) fn abort(&mut self, key: &ObjectKey, cause: String) {
        let (ledger, id) = (self.conductor.ledger(), ObjectId::Program(key.clone()));
        let [live, target] =
            [&ledger.live().config, &self.intent.config].map(|it| it.programs.get(key));
        let has_standby = |(live, it): (&Arc<Program>, &Arc<Program>)| {
            runs(live, it) && retreat(live).second.is_some()
        };
        if !self.trials.contains_key(key) && !live.zip(target).is_some_and(has_standby) {
            return self.tell(
                Reason::Rejected,
                [],
                format!("{id} has no candidate and no standby"),
            );
        }
        self.tell(Reason::Aborted, [id.clone()], format!("{id}: {cause}"));
        let objects = [(id, target.cloned().map(Object::Program))].into();
        self.conductor.record(Record::Fail(Arc::new(Failure {
            revision: ledger.revision(),
            objects,
            cause,
        })));
        self.trials.remove(key);
    }

    /// Moves each trial on as far as it can go, and returns when to look again.
    pub(super) fn run_trials(&mut self) -> Option<Instant> {
        let keys: Vec<_> = self.trials.keys().cloned().collect();
        keys.iter().filter_map(|key| self.run_trial(key)).min()
    }

    fn run_trial(&mut self, key: &ObjectKey) -> Option<Instant> {
        let (now, trial) = (Instant::now(), self.trials.get(key)?);
        let ((role, pause), target) = (trial.stage()?, trial.target.clone());
        if trial.run.is_none() {
            let live = self.conductor.ledger().live().config.programs.get(key)?;
            beside(live, &target).filter(|second| second.role == role)?;
            self.begin_stage(key, &role);
        }
        let findings = self.shadows.lock().1.get(key).cloned();
        self.tell_mismatches(key, findings.as_ref());
        let analysis = target.strategy.as_ref()?.analysis.as_ref();
        let probe = self.probe(key, &target).filter(|_| analysis.is_some());
        let trial = self.trials.get_mut(key)?;
        let run = trial.run.as_mut()?;
        let end = pause.and_then(|pause| run.since.checked_add(pause));
        let is_over = end.is_some_and(|end| now >= end);

        let mut is_fresh = analysis.is_none();
        if let Some((analysis, Ok(reading))) = analysis.zip(run.reading.try_join_next()) {
            let verdict = match &reading {
                Ok(last) => run
                    .first
                    .as_ref()
                    .and_then(|first| judge(analysis, (first, last), findings.as_ref(), is_over)),
                Err(cause) => Some(Verdict::Inconclusive(cause.clone())),
            };
            match verdict {
                Some(verdict) => (run.verdict, is_fresh) = (verdict, true),
                None => run.first = reading.ok(),
            }
            self.stale = true;
        }
        match run.verdict.clone() {
            Verdict::Fail(why) => {
                let cause = format!("{} failed: {why}", trial.describe());
                self.abort(key, cause);
            }
            Verdict::Pass(how) if is_over && is_fresh => {
                (trial.stage, trial.run) = (trial.stage + 1, None);
                if trial.stage().is_none() {
                    self.promote(key, &format!("having passed every stage ({how})"));
                }
            }
            _ => {
                let interval =
                    pause.map_or(READINGS.1, |pause| (pause / 8).clamp(READINGS.0, READINGS.1));
                if now >= run.next_reading && run.reading.is_empty() {
                    (run.next_reading, self.stale) = (now + interval, true);
                    let wake = self.wake.clone();
                    run.reading.extend(probe.map(|probe| async move {
                        let reading = probe.read().await;
                        wake.notify_one();
                        reading
                    }));
                }
                let next = if run.reading.is_empty() { run.next_reading } else { now + READINGS.0 };
                return end.filter(|_| !is_over).into_iter().chain([next]).min();
            }
        }
        self.replan();
        None
    }

    fn begin_stage(&mut self, key: &ObjectKey, role: &Role) -> Option<()> {
        let (now, trial) = (Instant::now(), self.trials.get_mut(key)?);
        let verdict = match trial.target.strategy.as_ref()?.analysis {
            Some(_) => Verdict::Inconclusive("nothing has been measured yet".into()),
            None => Verdict::Pass("there is no analysis".into()),
        };
        let reading = JoinSet::new();
        trial.run =
            Some(Run { since: now, next_reading: now, reading, first: None, verdict, told: 0 });
        let (id, stage) = (ObjectId::Program(key.clone()), trial.describe());
        self.tell(Reason::StageStarted, [id.clone()], format!("{id}: {stage}"));
        self.stale = true;
        let (patience, shadows) = &mut *self.shadows.lock();
        *patience = self.intent.policy.drain.max(READINGS.0);
        match role {
            Role::Shadow(_) => shadows.insert(key.clone(), Findings::default()),
            _ => shadows.remove(key),
        };
        Some(())
    }

    fn tell_mismatches(&mut self, key: &ObjectKey, findings: Option<&Findings>) -> Option<()> {
        let (examples, run) = (&findings?.examples, self.trials.get_mut(key)?.run.as_mut()?);
        let new = examples
            .get(std::mem::replace(&mut run.told, examples.len())..)
            .filter(|it| !it.is_empty())?;
        let id = ObjectId::Program(key.clone());
        new.iter().for_each(|it| self.tell(Reason::Mismatch, [id.clone()], format!("{id}: {it}")));
        self.status.mismatches.insert(key.clone(), examples.clone());
        let (store, key, examples) =
            (self.tenancy.attachments.clone(), key.clone(), examples.clone());
        self.chores.spawn(async move { _ = store.set(MISMATCHES, &key, Some(&examples)).await });
        Some(())
    }

    fn probe(&self, key: &ObjectKey, target: &Program) -> Option<Probe> {
        let run = self.trials.get(key)?.run.as_ref()?;
        (Instant::now() >= run.next_reading).then_some(())?;
        Some(Probe {
            switches: self.places(key, |_, versions| versions.clone()),
            candidate: target.code.clone(),
            checks: target.strategy.as_ref()?.analysis.as_ref()?.checks.clone(),
            prometheus_hosts: self.options.prometheus_hosts.clone(),
        })
    }

    /// The programs on trial. One is `Paused` when only a person, or more traffic, can move it on.
    pub(super) fn trial_states(&self) -> impl Iterator<Item = (ObjectId, ObjectState)> {
        self.trials.iter().filter_map(|(key, trial)| {
            let (run, (_, pause)) = trial.run.as_ref().zip(trial.stage())?;
            let (Verdict::Pass(found) | Verdict::Inconclusive(found) | Verdict::Fail(found)) =
                &run.verdict;
            let (reason, more) = match pause.map(|it| it.saturating_add(self.intent.policy.timeout))
            {
                None => ("Paused", "; it waits to be promoted"),
                Some(limit) if run.since.elapsed() > limit => ("Paused", "; that is inconclusive"),
                Some(_) => ("Analysing", ""),
            };
            let message = format!("{}: {found}{more}", trial.describe());
            Some((ObjectId::Program(key.clone()), ObjectState::Progressing { reason, message }))
        })
    }
}

impl Trial {
    fn stage(&self) -> Option<(Role, Option<Duration>)> {
        stages(self.target.strategy.as_ref()?).into_iter().nth(self.stage)
    }

    fn describe(&self) -> String {
        let count = self.target.strategy.as_deref().map_or(0, |strategy| stages(strategy).len());
        let role = match self.stage() {
            Some((Role::Shadow(shadow), _)) => format!("shadow of {} of packets", shadow.sample),
            Some((Role::Canary(Share::Flows(weight)), _)) => {
                format!("canary for {weight} of flows")
            }
            Some((Role::Canary(Share::Packets(weight)), _)) => {
                format!("canary for {weight} of packets")
            }
            _ => "canary for a match".to_owned(),
        };
        format!("stage {} of {count} ({role})", self.stage.saturating_add(1))
    }
}

/// Whether something that failed had `target`'s version in it, other than on standby.
pub(super) fn has_tried(failed: &Object, target: &Program) -> bool {
    let Object::Program(failed) = failed else { return false };
    let tried =
        runs(failed, target) || beside(failed, target).is_some_and(|it| it.role != Role::Standby);
    tried && target.strategy.is_some()
}
