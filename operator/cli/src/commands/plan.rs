//! `p4weave plan`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use p4weave_api::printable;
use p4weave_controller::cluster::ClusterStore;
use p4weave_model::{ObjectId, SwitchName, Target};
use p4weave_p4runtime::content::{Change, Key};
use p4weave_planner::{Bank, Layout, Ledger, Pipelines, Rendering, Wish, plan};
use p4weave_reconciler::store::DirectoryStore;
use p4weave_reconciler::{History, Preflight};
use serde::Serialize;

use crate::input::{Input, Reach};
use crate::state::{Owner, block_on};

/// Show what apply would change, switch by switch. No switch is contacted.
#[derive(clap::Args)]
pub struct Args {
    /// The revisions to compare with. Without it, the fabric is taken to be empty.
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
    /// Compare with the revisions in the cluster.
    #[arg(long, conflicts_with = "state")]
    cluster: bool,
    /// Compare with what these other manifests would leave, such as a pull request's base.
    #[arg(long, value_name = "PATH", conflicts_with_all = ["state", "cluster"])]
    base: Option<PathBuf>,
    /// Exit with 2 if anything would change.
    #[arg(long)]
    exit_code: bool,
    /// Print JSON.
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: Input,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Report {
    fabric: String,
    /// The newest stored revision, or 0.
    revision: u64,
    /// Whether an interrupted commit would be settled first.
    interrupted: bool,
    /// Each flips, drains and rolls back on its own.
    groups: Vec<Vec<ObjectChange>>,
    switches: BTreeMap<SwitchName, SwitchChange>,
    errors: Vec<String>,
}

#[derive(Serialize)]
struct ObjectChange {
    action: &'static str,
    object: String,
}

#[derive(Default, PartialEq, Serialize)]
struct SwitchChange {
    #[serde(skip_serializing_if = "Option::is_none")]
    pipeline: Option<PipelineChange>,
    tables: BTreeMap<String, Counts>,
}

#[derive(PartialEq, Serialize)]
struct PipelineChange {
    from: Option<String>,
    to: Option<String>,
    programs: Vec<String>,
}

#[derive(Default, PartialEq, Serialize)]
struct Counts {
    insert: usize,
    modify: usize,
    delete: usize,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let loaded = args.input.load(Reach::Offline)?;
    let (fabric, intent) = loaded.fabric()?;
    let history = block_on(async {
        if args.cluster {
            let client = p4weave_controller::cluster::connect().await?;
            return Ok(History::load(&ClusterStore::new(&client, fabric, "")).await?);
        }
        let Some(store) = args.state.as_deref().map(DirectoryStore::read_only) else {
            return Ok(History::default());
        };
        Owner::check(&store, &fabric.to_string()).await?;
        Ok(History::load(&store).await?)
    })?;
    let pipelines = Pipelines::default();
    let base =
        args.base.as_ref().map(|base| ledger_after(&args.input, base, &pipelines)).transpose()?;
    let ledger = base.as_ref().unwrap_or(history.ledger());
    let live = &ledger.live().config;
    let plan = plan(
        ledger,
        &Wish::between(live, &p4weave_reconciler::outcome(live, &intent.config)),
        &pipelines,
    );

    let rejected = plan.rejected.iter();
    let mut errors: Vec<_> =
        rejected.map(|(id, it)| loaded.describe_refusal(fabric, id, it)).collect();
    let changed: Vec<_> = live.differences(&plan.config).collect();
    if errors.is_empty() && !changed.is_empty() {
        let tests = p4weave_simulator::Tests::default();
        errors.extend(tests.check(&plan.config, &changed, &intent.tests).iter().map(|it| {
            match &it.object {
                Some(id) => loaded.describe_object(fabric, id, &it.message),
                None => it.message.clone(),
            }
        }));
    }
    let describe = |id: &ObjectId| {
        let action =
            p4weave_reconciler::verb(live.get(id).is_some(), plan.config.get(id).is_some());
        ObjectChange { action, object: id.to_string() }
    };
    let report = Report {
        fabric: fabric.to_string(),
        revision: ledger.revision(),
        interrupted: !ledger.rollouts().is_empty(),
        groups: plan.groups.iter().map(|it| it.objects.iter().map(describe).collect()).collect(),
        switches: switch_changes(ledger, &plan.flipped.completed(), &pipelines),
        errors,
    };
    for (name, _) in report.switches.iter().filter(|(_, change)| change.pipeline.is_some()) {
        if plan.config.switches.get(name).is_some_and(|it| it.target == Target::Tofino) {
            errln!("warning: {name} is a Tofino, so its new pipeline interrupts its traffic");
        }
    }
    report.errors.iter().for_each(|error| errln!("error: {}", printable(error)));
    match args.json {
        true => outln!("{}", serde_json::to_string_pretty(&report)?),
        false => report.print(),
    }
    Ok(match report.errors.is_empty() {
        false => ExitCode::FAILURE,
        true if args.exit_code && report.has_work() => ExitCode::from(2),
        true => ExitCode::SUCCESS,
    })
}

/// The fabric that the manifests at `base` make, read as `input` is.
fn ledger_after(input: &Input, base: &Path, pipelines: &Pipelines) -> anyhow::Result<Ledger> {
    let paths = vec![base.to_owned()];
    let (files, kustomize) =
        if input.kustomize.is_empty() { (paths, vec![]) } else { (vec![], paths) };
    // What is broken there is not live, and the pull request may be what mends it.
    let loaded = Input { files, kustomize, ..input.clone() }.read(Reach::Offline)?;
    let empty = Ledger::default();
    let wish = Wish::between(&empty.live().config, &loaded.fabric()?.1.config);
    Ok(plan(&empty, &wish, pipelines).flipped.completed())
}

impl Report {
    fn has_work(&self) -> bool {
        self.interrupted || !self.groups.is_empty()
    }

    fn print(&self) {
        if self.interrupted {
            outln!("A commit was interrupted, and would be settled.");
        } else if !self.has_work() && self.errors.is_empty() {
            outln!("No changes: {} is at revision {}.", self.fabric, self.revision);
        }
        for (number, group) in (1..).zip(&self.groups) {
            outln!("Group {number}");
            group.iter().for_each(|change| outln!("  {} {}", change.action, change.object));
        }
        for (name, SwitchChange { pipeline, tables }) in &self.switches {
            outln!("Switch {name}");
            if let Some(PipelineChange { from, to, programs }) = pipeline {
                let [from, to] = [from, to].map(|digest| digest.as_deref().unwrap_or("none"));
                outln!("  pipeline {from} -> {to} [{}]", programs.join(", "));
            }
            for (table, Counts { insert, modify, delete }) in tables {
                outln!("  {}: +{insert} ~{modify} -{delete}", printable(table));
            }
        }
    }
}

fn switch_changes(
    old: &Ledger,
    new: &Ledger,
    cache: &Pipelines,
) -> BTreeMap<SwitchName, SwitchChange> {
    let render = |layout: &Layout| Rendering::new(layout, Bank::default(), cache).ok();
    let names: BTreeSet<_> = p4weave_model::differing_keys(old.layouts(), new.layouts()).collect();
    let change = |name: &SwitchName| {
        let [old, new] = [old, new].map(|ledger| ledger.layouts().get(name).and_then(render));
        let [from, to] =
            [&old, &new].map(|it| Some(it.as_ref()?.pipeline.interface.digest().short()));
        let mut change = SwitchChange::default();
        if from != to {
            let members = new.iter().flat_map(|it| it.layout.fittings.blueprint.members.keys());
            let programs = members.map(ToString::to_string).collect();
            change.pipeline = Some(PipelineChange { from, to, programs });
        }
        let [before, after] =
            [&old, &new].map(|it| it.as_ref().map(Rendering::content).unwrap_or_default());
        for (key, what) in before.diff(&after).iter() {
            let name = [&new, &old].into_iter().flatten().find_map(|it| table_name(it, key));
            let counts =
                change.tables.entry(name.unwrap_or("other entities").to_owned()).or_default();
            *match what {
                Change::Insert(_) => &mut counts.insert,
                Change::Modify(_) => &mut counts.modify,
                Change::Delete => &mut counts.delete,
            } += 1;
        }
        (change != SwitchChange::default()).then(|| (name.clone(), change))
    };
    names.into_iter().filter_map(change).collect()
}

fn table_name<'a>(rendering: &'a Rendering, key: &Key) -> Option<&'a str> {
    let tables = rendering.pipeline.compiled.p4info.tables.iter();
    let mut preambles = tables.filter_map(|table| table.preamble.as_ref());
    preambles.find(|it| Some(it.id) == key.table()).map(|it| it.name.as_str())
}
