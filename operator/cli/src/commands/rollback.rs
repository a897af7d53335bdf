//! `p4weave rollback`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::anyhow;
use p4weave_api::manifest::Manifests;
use p4weave_reconciler::store::DirectoryStore;
use p4weave_reconciler::{Options, Request};

use crate::input::Loaded;
use crate::state::{Owner, Session, block_on, history, standstill};

/// Go back to an earlier revision, and stay there until the spec next changes.
#[derive(clap::Args)]
pub struct Args {
    /// The revision. Default: the last one that differs from what is live.
    #[arg(long, value_name = "N")]
    to: Option<u64>,
    /// The state directory of apply.
    #[arg(long, value_name = "DIR")]
    state: PathBuf,
    /// Manifests to take the switches' TLS Secrets from, which no revision holds.
    #[arg(short = 'f', long = "filename", value_name = "PATH")]
    files: Vec<PathBuf>,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    block_on(async {
        history(&args.state).await?;
        let store = Arc::new(DirectoryStore::open(&args.state)?);
        let history = history(&args.state).await?;
        let (revision, _) = history.rollback_target(args.to).map_err(|cause| anyhow!(cause))?;
        let mut intent = standstill(&history, Owner::of(&*store).await?);
        anyhow::ensure!(!intent.policy.suspend, "the fabric is suspended");
        if !args.files.is_empty() {
            let mut manifests = Manifests::new("default");
            args.files.iter().for_each(|path| manifests.read_path(path, false));
            let loaded = Loaded::new(manifests, Default::default(), None)?;
            intent.credentials = loaded.fabric()?.1.credentials.clone();
        }
        let mut session = Session::start(Options::new(store)).await?;
        session.reconciler.request(Request::Rollback { to: Some(revision) });
        let serial = session.reconciler.submit(intent.clone());
        let outcome = session.finish(serial, &intent.policy).await?;
        if !outcome.report("Pinned", |id, cause| format!("{id}: {cause}")) {
            return Ok(ExitCode::FAILURE);
        }
        outln!("the fabric is back at revision {revision}");
        Ok(ExitCode::SUCCESS)
    })
}
