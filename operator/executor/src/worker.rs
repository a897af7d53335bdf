//! The task that keeps one switch true to its layout.

use std::sync::Arc;
use std::time::Duration;

use p4weave_model::{Digest, DriftMode};
use p4weave_p4runtime::content::{Change, Delta};
use p4weave_planner::{Bank, Layout, Part, Rendering, Trouble};
use tokio::sync::watch;
use tokio::time::{Instant, sleep, sleep_until};

use crate::error::{Culprits, Fault, Result};
use crate::{Access, Assignment, Device, News, blocking, swap};

const FIRST_RETRY: Duration = Duration::from_millis(50);
const LAST_RETRY: Duration = Duration::from_secs(5);

pub(crate) struct Worker {
    pub device: Arc<Device>,
    pub assignments: watch::Receiver<Assignment>,
    pub published: Access,
}

/// What a worker believes of its switch.
enum Belief {
    /// It has not been looked at.
    Nothing,
    /// It held this, and has not been written to since. A difference is drift.
    Holds(Rendering),
    /// A write has failed, so any part of it may have taken effect.
    Disturbed,
}

impl Worker {
    pub async fn run(mut self) {
        let (mut belief, mut retry) = (Belief::Nothing, FIRST_RETRY);
        let mut checked = Instant::now();
        // Spreads the switches' checks over the interval.
        let phase = Digest::of([self.device.name.as_str().as_bytes()]).as_bytes()[0];
        let part = 0.5 + f64::from(phase) / 640.0;
        loop {
            let job = self.assignments.borrow_and_update().clone();
            let interval = job.drift_interval.mul_f64(part);
            if job.suspended {
                self.next_assignment().await;
                continue;
            }
            let due = checked + interval;
            match self.attempt(&job, &mut belief, &mut checked, interval).await {
                Ok(()) => {
                    retry = FIRST_RETRY;
                    let (device, due) = (self.device.clone(), due.max(checked + interval));
                    tokio::select! {
                        biased;
                        () = self.next_assignment() => {}
                        () = device.disconnected() => sleep(FIRST_RETRY).await,
                        () = sleep_until(due) => {}
                    }
                }
                Err(Fault::Deposed { term }) => return self.device.tell(News::Deposed(term)),
                Err(fault) => {
                    self.report(&job, fault);
                    tokio::select! {
                        biased;
                        () = self.next_assignment() => {}
                        () = sleep(retry) => retry = LAST_RETRY.min(retry * 2),
                    }
                }
            }
        }
    }

    async fn next_assignment(&mut self) {
        if self.assignments.changed().await.is_err() {
            std::future::pending().await
        }
    }

    async fn attempt(
        &self,
        job: &Assignment,
        belief: &mut Belief,
        checked: &mut Instant,
        interval: Duration,
    ) -> Result<()> {
        let reconnected = self.device.connect(job.endpoint.as_ref()).await?;
        let Some(layout) = &job.layout else {
            *checked = Instant::now();
            self.device.tell(News::Reached);
            return Ok(());
        };
        let rendering = match std::mem::replace(belief, Belief::Disturbed) {
            Belief::Holds(held) if held.layout.version == layout.version => {
                *belief = Belief::Holds(held.clone());
                let late = checked.elapsed();
                if reconnected || late >= interval {
                    // A check gives way to a commit, unless it has done so for a whole interval.
                    let yields = !reconnected && late < 2 * interval;
                    let Some(drift) = self.inspect(&held, yields).await? else { return Ok(()) };
                    *checked = Instant::now();
                    self.settle_drift(job, held, drift, belief).await?
                } else {
                    held
                }
            }
            Belief::Holds(held) if !reconnected && checked.elapsed() < 2 * interval => {
                self.update(held, layout).await?
            }
            Belief::Holds(held) if !reconnected => {
                // Commits have come so steadily that no check has had its turn.
                let held = self.update(held, layout).await?;
                self.confirm(&held, belief).await;
                *checked = Instant::now();
                let drift = self.inspect(&held, false).await?.flatten();
                self.settle_drift(job, held, drift, belief).await?
            }
            Belief::Nothing if job.at_rest => {
                *belief = Belief::Nothing;
                self.take_over(job, layout, belief).await?
            }
            _ => self.converge(layout).await?,
        };
        self.confirm(&rendering, belief).await;
        Ok(())
    }

    /// The first look at a switch that should hold its layout already.
    async fn take_over(
        &self,
        job: &Assignment,
        layout: &Layout,
        belief: &mut Belief,
    ) -> Result<Rendering> {
        let found = self.device.cookie().await?.unwrap_or(0);
        // An earlier release's pipeline is no drift, and is replaced whatever the mode.
        if self.device.recognise_earlier(layout, found).is_some() {
            return self.converge(layout).await;
        }
        let held = self.device.render(layout, Bank(found & 1 == 1))?;
        let drift = self.inspect(&held, false).await?.flatten();
        self.settle_drift(job, held, drift, belief).await
    }

    async fn confirm(&self, rendering: &Rendering, belief: &mut Belief) {
        *belief = Belief::Holds(rendering.clone());
        let (version, pipeline) = (rendering.layout.version, rendering.pipeline.interface.digest());
        self.published.current.send_replace(Some(rendering.clone()));
        self.device.tell(News::Confirmed { version, pipeline });
    }

    /// From one layout to the next, with no look at the rest of the switch.
    async fn update(&self, held: Rendering, layout: &Layout) -> Result<Rendering> {
        if held.layout.fittings.blueprint != layout.fittings.blueprint {
            return self.converge(layout).await;
        }
        let next = Rendering { layout: layout.clone(), ..held.clone() };
        self.device.apply(&next, next.delta_from(&held)).await?;
        Ok(next)
    }

    /// To a layout from any state at all.
    async fn converge(&self, layout: &Layout) -> Result<Rendering> {
        let device = &self.device;
        let _alone = self.published.pipeline.write().await;
        self.published.current.send_replace(None);
        let found = device.cookie().await?;
        let current = found.and_then(|cookie| device.recognise(layout, cookie));
        let inherited = device.inherited(layout, found.unwrap_or(0)).await?;
        device.resume(current.as_ref()).await?;
        let bank = Bank(found.unwrap_or(0) & 1 == 1);
        let mut wanted = device.render(layout, bank)?;
        match found {
            None => device.install(&wanted).await?,
            Some(found) if found == swap::cookie(&wanted) => {
                let content = blocking(|| wanted.content());
                let delta = device.survey(&wanted.pipeline.compiled, &content).await?;
                let applied = device.apply(&wanted, delta).await;
                device.expect_cookie(found).await.and(applied)?;
            }
            Some(found) => {
                wanted.bank = bank.other();
                let _turn = device.shared.swaps.enter().await;
                device.swap(found, current.or(inherited).as_ref(), &wanted).await?;
            }
        }
        self.published.current.send_replace(Some(wanted.clone()));
        Ok(wanted)
    }

    /// How the switch differs from `held`, if it does; or nothing, if the check gave way.
    async fn inspect(&self, held: &Rendering, yields: bool) -> Result<Option<Option<Drift>>> {
        let check = async {
            Ok(match self.device.cookie().await? {
                None => Some(Drift::Emptied),
                Some(found) if found != swap::cookie(held) => Some(Drift::Pipeline),
                Some(_) => {
                    let (compiled, content) =
                        (&held.pipeline.compiled, blocking(|| held.content()));
                    let delta = self.device.survey(compiled, &content).await?;
                    Culprits::new(&compiled.p4info, differences(&delta)).map(Drift::Entries)
                }
            })
        };
        let mut assignments = self.assignments.clone();
        tokio::select! {
            biased;
            Ok(()) = assignments.changed(), if yields => Ok(None),
            drift = check => drift.map(Some),
        }
    }

    async fn settle_drift(
        &self,
        job: &Assignment,
        held: Rendering,
        drift: Option<Drift>,
        belief: &mut Belief,
    ) -> Result<Rendering> {
        self.device.tell(News::Drift(drift.as_ref().map(ToString::to_string)));
        // A switch that holds nothing has nothing that someone may want to look at.
        let repairs = job.drift_mode == DriftMode::Repair || matches!(drift, Some(Drift::Emptied));
        if drift.is_some() && repairs {
            *belief = Belief::Disturbed;
            let repaired = self.converge(&held.layout).await?;
            self.device.tell(News::Repaired);
            return Ok(repaired);
        }
        // The repair of a pipeline may have been cut short, which only the journal shows.
        if drift.is_none() && matches!(belief, Belief::Nothing) {
            self.device.resume(Some(&held)).await?;
        }
        Ok(held)
    }

    fn report(&self, job: &Assignment, fault: Fault) {
        let address = job.endpoint.as_ref().map(|it| format!(" ({})", it.address));
        let cause = format!("switch {}{}: {fault}", self.device.name, address.unwrap_or_default());
        let owners = |keys| {
            let (layout, banks) = (job.layout.as_ref()?, [Bank(false), Bank(true)]);
            let renderings =
                banks.into_iter().filter_map(|bank| self.device.render(layout, bank).ok());
            Some(renderings.flat_map(|rendering| rendering.owners(keys)).collect())
        };
        let trouble = match &fault {
            Fault::Rejected(culprits) | Fault::NotApplied(culprits) => {
                Trouble::Refused(cause, blocking(|| owners(&culprits.keys)))
            }
            Fault::Refused { call: "the pipeline", .. } | Fault::Unlinkable(_) => {
                Trouble::Refused(cause, Some(vec![Part::Pipeline]))
            }
            Fault::Refused { call: "a write", .. } => Trouble::Refused(cause, None),
            _ => Trouble::Transient(cause),
        };
        let version = job.layout.as_ref().map(|layout| layout.version).unwrap_or_default();
        self.device.tell(News::Failed { version, trouble });
    }
}

#[derive(Debug, thiserror::Error)]
enum Drift {
    #[error("it has no pipeline, and may have restarted")]
    Emptied,
    #[error("it runs a foreign pipeline")]
    Pipeline,
    #[error("{0}")]
    Entries(Culprits),
}

fn differences(delta: &Delta) -> impl Iterator<Item = (p4weave_p4runtime::content::Key, &str)> {
    delta.iter().map(|(key, change)| {
        let what = match change {
            Change::Insert(_) => "missing",
            Change::Modify(_) => "changed",
            Change::Delete => "foreign",
        };
        (key.clone(), what)
    })
}
