//! `p4weave apply`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use anyhow::ensure;
use p4weave_reconciler::store::{DirectoryStore, MemoryStore};
use p4weave_reconciler::{Options, Protocol, Request, Store};

use crate::input::{Input, Loaded, Reach};
use crate::serving::GatewayArgs;
use crate::state::{Outcome, Owner, Session, block_on, is_live};

/// How often `--watch` looks at the files, unless looking takes long.
const POLL: Duration = Duration::from_millis(25);

/// Roll manifests out to their switches, without a cluster.
#[derive(clap::Args)]
pub struct Args {
    /// Where to keep revisions. Without it nothing is remembered: the switches are overwritten,
    /// packets may be lost meanwhile, and there is nothing to roll back to.
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
    /// Keep running: repair drift, and roll out each change to the files.
    #[arg(long)]
    watch: bool,
    /// A host, with or without a port, that an analysis may query. May be repeated.
    #[arg(long, value_name = "HOST")]
    metrics_host: Vec<String>,
    /// Flip without waiting for the new rules. It loses packets, which shows that tests can tell.
    #[arg(long, hide = true)]
    one_phase: bool,
    #[command(flatten)]
    gateway: GatewayArgs,
    #[command(flatten)]
    input: Input,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let is_stdin = |path: &PathBuf| path == Path::new("-");
    ensure!(
        !args.watch || !args.input.files.iter().any(is_stdin),
        "--watch cannot follow standard input"
    );
    ensure!(args.watch || args.gateway.gateway_listen.is_none(), "--gateway-listen needs --watch");
    let seen = stamps(&args);
    let loaded = args.input.load(Reach::Switches)?;
    let (fabric, intent) = loaded.fabric()?;
    let options = match &args.state {
        Some(directory) => Options::new(Arc::new(DirectoryStore::open(directory)?)),
        None => {
            // Packets of an earlier run must not be mistaken for this one's.
            let first_tag = SystemTime::UNIX_EPOCH.elapsed().map_or(1, |it| it.as_micros() as u32);
            Options { first_tag, ..Options::new(Arc::new(MemoryStore::default())) }
        }
    };
    block_on(async {
        let store = options.store.clone();
        Owner { fabric: fabric.to_string(), policy: intent.policy }.claim(&*store).await?;
        let protocol = if args.one_phase { Protocol::OnePhase } else { Protocol::TwoPhase };
        let mut session = Session::start(Options {
            protocol,
            prometheus_hosts: args.metrics_host.clone().into(),
            ..options
        })
        .await?;
        session.reconciler.request(Request::Unpin);
        session.reconciler.request(Request::Retry);
        if args.watch {
            return watch(&args, &*store, session, (&loaded, seen)).await;
        }
        let serial = session.reconciler.submit(intent.clone());
        let outcome = session.finish(serial, &intent.policy).await?;
        Ok(if conclude(&loaded, &outcome)? { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    })
}

fn conclude(loaded: &Loaded, outcome: &Outcome) -> anyhow::Result<bool> {
    let (fabric, _) = loaded.fabric()?;
    let is_live = outcome.report("", |id, cause| loaded.describe_object(fabric, id, cause));
    match outcome.0.last_attempted() {
        _ if !is_live => {}
        _ if outcome.0.suspended => outln!("{fabric} is suspended, and has nothing to change"),
        Some(revision) => outln!("{fabric} is live at revision {revision}"),
        None => outln!("{fabric} is empty"),
    }
    Ok(is_live)
}

async fn watch(
    args: &Args,
    store: &dyn Store,
    mut session: Session,
    (first, mut seen): (&Loaded, Stamps),
) -> anyhow::Result<ExitCode> {
    let (gateway, listener) = args.gateway.open()?;
    listener.iter().for_each(|listener| outln!("gateway on {}", listener.address));
    let (registration, mut newer) = (gateway.register(session.reconciler.tenancy()), None);
    loop {
        let loaded = newer.as_ref().unwrap_or(first);
        let (_, intent) = loaded.fabric()?;
        let serial = session.reconciler.submit(intent.clone());
        registration.grant(&intent.grants);
        let work = async {
            let status = session.follow(|it| it.observed >= serial && it.settled).await?;
            if !conclude(loaded, &Outcome(status))? {
                // A switch may come back by itself, and the error must not stay the last word.
                let status = session.follow(|it| it.settled && is_live(it)).await?;
                conclude(loaded, &Outcome(status))?;
            }
            session.follow(|_| false).await
        };
        newer = tokio::select! {
            stopped = work => return stopped.map(|_| ExitCode::FAILURE),
            _ = tokio::signal::ctrl_c() => return Ok(ExitCode::SUCCESS),
            loaded = reload(args, store, &mut seen, intent.policy.settle) => Some(loaded),
        };
    }
}

/// Waits for the files to change into something that can be used.
async fn reload(args: &Args, store: &dyn Store, seen: &mut Stamps, settle: Duration) -> Loaded {
    let mut pause = POLL;
    loop {
        tokio::time::sleep(pause).await;
        let (started, changed) = (Instant::now(), stamps(args));
        pause = POLL.max(started.elapsed() * 50).min(Duration::from_secs(2));
        if changed == *seen {
            continue;
        }
        tokio::time::sleep(settle).await;
        if changed != stamps(args) {
            continue;
        }
        *seen = changed;
        let attempt = async {
            let loaded = args.input.read(Reach::Switches)?;
            loaded.report();
            let (fabric, intent) = loaded.fabric()?;
            Owner { fabric: fabric.to_string(), policy: intent.policy }.claim(store).await?;
            anyhow::Ok(loaded)
        };
        match attempt.await {
            Ok(loaded) => return loaded,
            Err(error) => errln!("error: {}", crate::output::describe(&error)),
        }
    }
}

type Stamps = Vec<(PathBuf, u64, Option<SystemTime>)>;

/// The size and time of every file under the paths that were given.
fn stamps(Args { input, state, .. }: &Args) -> Stamps {
    const DEPTH: usize = 16;
    let state = state.as_ref().and_then(|path| path.canonicalize().ok());
    let roots =
        input.files.iter().chain(&input.kustomize).chain(input.sources.iter().map(|it| &it.1));
    let (mut work, mut stamps): (Vec<_>, _) =
        (roots.map(|it| (it.clone(), 0)).collect(), Vec::new());
    while let Some((path, depth)) = work.pop() {
        let Ok(metadata) = path.metadata() else { continue };
        if !metadata.is_dir() {
            stamps.push((path, metadata.len(), metadata.modified().ok()));
        } else if depth < DEPTH && path.canonicalize().ok() != state {
            let children = path.read_dir().into_iter().flatten().flatten();
            let visible =
                children.filter(|it| !it.file_name().as_encoded_bytes().starts_with(b"."));
            work.extend(visible.map(|child| (child.path(), depth + 1)));
        }
    }
    stamps.sort();
    stamps
}
