//! The commands that act on a fabric with no change to its spec: `rollback`, `promote`, `abort`
//! and `checkpoint`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::{anyhow, ensure};
use p4weave_api::manifest::Manifests;
use p4weave_api::{ABORT, CHECKPOINT, PROMOTE, RESTORE};
use p4weave_model::{ObjectKey, Role};
use p4weave_reconciler::store::DirectoryStore;
use p4weave_reconciler::{History, Options, Request};

use crate::cluster::{self, Place};
use crate::input::Loaded;
use crate::state::{Owner, Session, block_on, find_program, history, standstill};

/// Go back to an earlier revision, and stay there until the spec next changes.
#[derive(clap::Args)]
pub struct Rollback {
    /// The revision. Default: the last one that differs from what is live.
    #[arg(long, value_name = "N")]
    to: Option<u64>,
    #[command(flatten)]
    fabric: Fabric,
}

/// Let a program's candidate take over now.
#[derive(clap::Args)]
pub struct Promote {
    #[command(flatten)]
    subject: Subject,
}

/// Give up a program's candidate, or go back to its standby.
#[derive(clap::Args)]
pub struct Abort {
    #[command(flatten)]
    subject: Subject,
}

/// Store a copy of a program's registers.
#[derive(clap::Args)]
pub struct Checkpoint {
    /// Write the stored copy back to the switches.
    #[arg(long)]
    restore: bool,
    #[command(flatten)]
    subject: Subject,
}

#[derive(clap::Args)]
struct Subject {
    /// The P4Program.
    #[arg(value_name = "[NAMESPACE/]NAME")]
    program: String,
    #[command(flatten)]
    fabric: Fabric,
}

#[derive(clap::Args)]
struct Fabric {
    #[command(flatten)]
    place: Place,
    /// Manifests to take the switches' TLS Secrets from, which no revision holds.
    #[arg(short = 'f', long = "filename", value_name = "PATH", requires = "state")]
    files: Vec<PathBuf>,
}

pub fn rollback(Rollback { to, fabric }: Rollback) -> anyhow::Result<ExitCode> {
    let Some(state) = &fabric.place.state else { return cluster::rollback(&fabric.place, to) };
    fabric.intervene(state, "Pinned", |history| {
        let (revision, _) = history.rollback_target(to).map_err(|cause| anyhow!(cause))?;
        Ok(Request::Rollback { to: Some(revision) })
    })
}

pub fn promote(Promote { subject }: Promote) -> anyhow::Result<ExitCode> {
    subject.intervene(PROMOTE, "", |history| {
        let (key, role) = subject.find(history)?;
        ensure!(
            role.is_some_and(|role| role != Role::Standby),
            "{key} has no candidate to promote"
        );
        Ok(Request::Promote(key))
    })
}

pub fn abort(Abort { subject }: Abort) -> anyhow::Result<ExitCode> {
    subject.intervene(ABORT, "RolledBack", |history| {
        let (key, role) = subject.find(history)?;
        ensure!(role.is_some(), "{key} has no candidate and no standby");
        Ok(Request::Abort(key))
    })
}

pub fn checkpoint(Checkpoint { restore, subject }: Checkpoint) -> anyhow::Result<ExitCode> {
    let request = if restore { Request::Restore } else { Request::Checkpoint };
    let annotation = if restore { RESTORE } else { CHECKPOINT };
    subject.intervene(annotation, "Paused", |history| Ok(request(subject.find(history)?.0)))
}

impl Subject {
    /// In a cluster the operator is asked, through `annotation`.
    fn intervene(
        &self,
        annotation: &str,
        expected: &str,
        request: impl FnOnce(&History) -> anyhow::Result<Request>,
    ) -> anyhow::Result<ExitCode> {
        match &self.fabric.place.state {
            Some(state) => self.fabric.intervene(state, expected, request),
            None => cluster::ask_of_program(&self.fabric.place, &self.program, annotation),
        }
    }

    /// The program, and the role of its second version.
    fn find(&self, history: &History) -> anyhow::Result<(ObjectKey, Option<Role>)> {
        let (key, program) = find_program(history, &self.program)?;
        Ok((key.clone(), program.second.as_ref().map(|second| second.role.clone())))
    }
}

impl Fabric {
    /// `expected` is the reason for which the request itself keeps objects from being live.
    fn intervene(
        &self,
        state: &Path,
        expected: &str,
        request: impl FnOnce(&History) -> anyhow::Result<Request>,
    ) -> anyhow::Result<ExitCode> {
        block_on(async {
            // A mistyped directory is not created.
            history(state).await?;
            let store = Arc::new(DirectoryStore::open(state)?);
            let history = history(state).await?;
            let (request, mut intent) =
                (request(&history)?, standstill(&history, Owner::of(&*store).await?));
            ensure!(!intent.policy.suspend, "the fabric is suspended");
            if !self.files.is_empty() {
                let mut manifests = Manifests::new("default");
                self.files.iter().for_each(|path| manifests.read_path(path, false));
                let loaded = Loaded::new(manifests, Default::default(), None)?;
                intent.credentials = loaded.fabric()?.1.credentials.clone();
            }
            let mut session = Session::start(Options::new(store)).await?;
            session.reconciler.request(request);
            let serial = session.reconciler.submit(intent.clone());
            let outcome = session.finish(serial, &intent.policy).await?;
            let succeeded = outcome.report(expected, |id, cause| format!("{id}: {cause}"));
            Ok(if succeeded && !session.has_failed { ExitCode::SUCCESS } else { ExitCode::FAILURE })
        })
    }
}
