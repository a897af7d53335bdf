//! What the commands that work on a state directory have in common.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use indicatif::ProgressBar;
use p4weave_api::printable;
use p4weave_model::{Intent, ObjectId, ObjectKey, Policy, Program};
use p4weave_reconciler::store::DirectoryStore;
use p4weave_reconciler::{
    Event, History, Options, Reason, Reconciler, Serial, Status, Store, spec_of,
};
use serde::{Deserialize, Serialize};
use tokio::sync::broadcast::{Receiver, error::RecvError};

/// Whose revisions a directory holds, and the pace that commands without manifests should keep.
#[derive(PartialEq, Serialize, Deserialize)]
pub struct Owner {
    pub fabric: String,
    pub policy: Policy,
}

const OWNER: &str = "owner1";

impl Owner {
    pub async fn of(store: &dyn Store) -> anyhow::Result<Option<Self>> {
        let stored = store.attachment(OWNER).await?;
        let owner = stored.map(|bytes| serde_json::from_slice(&bytes)).transpose();
        owner.context("the state directory's record of its Fabric is damaged")
    }

    /// Fails if the store is another fabric's, whose switches would otherwise be emptied.
    pub async fn check(store: &dyn Store, fabric: &str) -> anyhow::Result<Option<Self>> {
        let owner = Self::of(store).await?;
        match owner.as_ref().filter(|owner| owner.fabric != fabric) {
            Some(other) => {
                bail!("the state directory belongs to {}, not to {fabric}", other.fabric)
            }
            None => Ok(owner),
        }
    }

    pub async fn claim(self, store: &dyn Store) -> anyhow::Result<()> {
        if Self::check(store, &self.fabric).await?.as_ref() != Some(&self) {
            store.attach(OWNER, Some(&serde_json::to_vec(&self)?)).await?;
        }
        Ok(())
    }
}

pub fn block_on<T>(work: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
    tokio::runtime::Runtime::new()?.block_on(work)
}

/// The revisions in a directory that must have some.
pub async fn history(directory: &Path) -> anyhow::Result<History> {
    let history = History::load(&DirectoryStore::read_only(directory)).await?;
    ensure!(!history.revisions().is_empty(), "{} holds no revisions", directory.display());
    Ok(history)
}

/// The live program of this name, with or without its namespace.
pub fn find_program<'a>(
    history: &'a History,
    name: &str,
) -> anyhow::Result<(&'a ObjectKey, &'a Program)> {
    let programs = history.ledger().live().config.programs.iter();
    let named: Vec<_> =
        programs.filter(|(key, _)| *key.name == *name || key.to_string() == name).collect();
    match named[..] {
        [(key, program)] => Ok((key, program)),
        [] => bail!("the fabric runs no P4Program called {name}"),
        [(one, _), (other, _), ..] => bail!("{name} may be {one} or {other}"),
    }
}

/// A reconciler that runs `tests` first, and whose events are printed.
pub struct Session {
    pub reconciler: Reconciler,
    events: Receiver<Event>,
    /// Whether a request has been reported to have failed.
    pub has_failed: bool,
}

impl Session {
    pub async fn start(options: Options) -> anyhow::Result<Self> {
        let preflight = Arc::new(p4weave_simulator::Tests::default());
        let reconciler =
            Reconciler::start(Options { preflight: Some(preflight), ..options }).await?;
        Ok(Self { events: reconciler.events(), reconciler, has_failed: false })
    }

    /// Prints what happens until a condition is met, with progress on a terminal.
    pub async fn follow(
        &mut self,
        done: impl FnMut(&Status) -> bool,
    ) -> anyhow::Result<Arc<Status>> {
        let spinner = ProgressBar::new_spinner();
        let mut ticks = tokio::time::interval(Duration::from_millis(100));
        let mut end = std::pin::pin!(self.reconciler.until(done));
        let status = loop {
            tokio::select! {
                biased;
                event = self.events.recv() => match event {
                    Ok(event) => self.has_failed |= spinner.suspend(|| print(&event)),
                    Err(RecvError::Lagged(_) | RecvError::Closed) => {}
                },
                status = &mut end => break status,
                _ = ticks.tick() => spinner.set_message(activity(&self.reconciler.status().borrow())),
            }
        };
        spinner.finish_and_clear();
        std::iter::from_fn(|| self.events.try_recv().ok())
            .for_each(|event| self.has_failed |= print(&event));
        match &status.stopped {
            Some(cause) => bail!("{}", printable(cause)),
            None => Ok(status),
        }
    }

    /// Follows the work on `serial` to its end. A switch that traffic needs is waited for until the
    /// fabric's timeout, and is then an error, as is every object that is not live.
    pub async fn finish(&mut self, serial: Serial, policy: &Policy) -> anyhow::Result<Outcome> {
        let deadline = tokio::time::Instant::now() + policy.timeout;
        let is_over = |status: &Status| status.observed >= serial && status.settled;
        let mut status = self.follow(is_over).await?;
        if status.pending.is_empty() && !outages(&status).is_empty() {
            let healed = |it: &Status| is_over(it) && outages(it).is_empty();
            if let Ok(healed) = tokio::time::timeout_at(deadline, self.follow(healed)).await {
                status = healed?;
            }
        }
        Ok(Outcome(status))
    }
}

/// The faults of switches that a route crosses. With no routes, any switch may be needed.
fn outages(status: &Status) -> Vec<(ObjectId, &str)> {
    let routes = &status.live.routes;
    let faults = status.switches.iter().filter_map(|(name, it)| Some((name, it.fault.as_deref()?)));
    let needed = faults.filter(|(name, _)| {
        let mut hops = routes.values().flat_map(|route| &route.path);
        routes.is_empty() || hops.any(|hop| hop.switch == **name)
    });
    needed.map(|(name, fault)| (ObjectId::Switch(name.clone()), fault)).collect()
}

pub fn is_live(status: &Status) -> bool {
    status.pending.is_empty() && outages(status).is_empty()
}

/// How things stand when nothing is left to do.
pub struct Outcome(pub Arc<Status>);

impl Outcome {
    /// Prints why objects are not live, but for the `expected` reason. Returns whether all are.
    pub fn report(&self, expected: &str, describe: impl Fn(&ObjectId, &str) -> String) -> bool {
        const SHOWN: usize = 20;
        let pending = self.0.pending.iter().filter(|(_, state)| state.reason() != expected);
        let mut errors: Vec<_> = pending.map(|(id, state)| (id.clone(), state.message())).collect();
        errors.extend(
            outages(&self.0).into_iter().filter(|(id, _)| !self.0.pending.contains_key(id)),
        );
        for (id, cause) in errors.iter().take(SHOWN) {
            errln!("error: {}", printable(&describe(id, cause)));
        }
        if errors.len() > SHOWN {
            errln!("error: {} more objects are not live", errors.len() - SHOWN);
        }
        errors.is_empty()
    }
}

/// The intent to leave a fabric as it is.
pub fn standstill(history: &History, owner: Option<Owner>) -> Intent {
    let policy = owner.map(|owner| owner.policy).unwrap_or_default();
    Intent { config: spec_of(&history.ledger().live().config), policy, ..Intent::default() }
}

/// Returns whether the event is the failure of a request.
fn print(event: &Event) -> bool {
    let message = printable(&event.message);
    match event.reason {
        // It is said at the end, with its place in the manifests.
        Reason::Rejected if !event.objects.is_empty() => {}
        reason if reason.is_warning() => errln!("{reason:<16}{message}"),
        reason => outln!("{reason:<16}{message}"),
    }
    event.reason == Reason::CheckpointFailed
        || event.reason == Reason::Rejected && event.objects.is_empty()
}

fn activity(status: &Status) -> String {
    match status.pending.get_min() {
        Some((_, state)) => printable(state.message()).to_string(),
        None if status.settled => "in step with the manifests".to_owned(),
        None => "waiting for switches and for old packets to drain".to_owned(),
    }
}
