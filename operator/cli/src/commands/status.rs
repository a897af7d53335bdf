//! `p4weave status`.

use std::process::ExitCode;

use p4weave_api::printable;
use p4weave_model::SwitchName;
use p4weave_planner::{Layout, Phase};
use p4weave_reconciler::store::DirectoryStore;
use p4weave_reconciler::{History, RevisionStatus};
use serde::Serialize;

use crate::cluster::{self, Place};
use crate::state::{Owner, block_on, history};

/// Show revisions, rollouts under way, and each switch's state.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    place: Place,
    /// Go on, and print each change of an object in the cluster.
    #[arg(short, long, conflicts_with = "state")]
    watch: bool,
    /// Print JSON.
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Report {
    fabric: Option<String>,
    pinned: Option<u64>,
    revisions: Vec<Revision>,
    rollouts: Vec<Rollout>,
    failures: Vec<Failure>,
    switches: Vec<Switch>,
}

#[derive(Serialize)]
struct Revision {
    number: u64,
    #[serde(flatten)]
    status: RevisionStatus,
}

#[derive(Serialize)]
struct Rollout {
    revision: u64,
    phase: Phase,
    objects: Vec<String>,
}

#[derive(Serialize)]
struct Failure {
    revision: u64,
    objects: Vec<String>,
    cause: String,
}

#[derive(Serialize)]
struct Switch {
    name: SwitchName,
    address: Option<String>,
    /// `Applied`, or `Changing` while a rollout has a part on it.
    state: &'static str,
    pipeline: String,
    programs: Vec<String>,
    tags: usize,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let Some(state) = &args.place.state else {
        return cluster::status(&args.place, args.json, args.watch);
    };
    let report = block_on(async {
        let owner = Owner::of(&DirectoryStore::read_only(state)).await?;
        Ok(Report::new(&history(state).await?, owner))
    })?;
    match args.json {
        true => outln!("{}", serde_json::to_string_pretty(&report)?),
        false => report.print(),
    }
    Ok(ExitCode::SUCCESS)
}

impl Report {
    fn new(history: &History, owner: Option<Owner>) -> Self {
        let ledger = history.ledger();
        let switch = |layout: &Layout| {
            let (name, fittings) = (&layout.name, &layout.fittings);
            let changing = ledger.rollouts().values().any(|it| it.group.touches(name));
            Switch {
                name: name.clone(),
                address: layout.switch.address.clone(),
                state: if changing { "Changing" } else { "Applied" },
                pipeline: fittings.blueprint.request(&fittings.codes).digest().short(),
                programs: fittings.blueprint.members.keys().map(ToString::to_string).collect(),
                tags: layout.tags().count(),
            }
        };
        let revisions = history.revisions().clone().into_iter();
        let rollouts = ledger.rollouts().iter().map(|(id, rollout)| Rollout {
            revision: id.0,
            phase: rollout.phase,
            objects: rollout.group.objects.iter().map(ToString::to_string).collect(),
        });
        let failures = ledger.failures().iter().map(|failure| Failure {
            revision: failure.revision,
            objects: failure.objects.keys().map(ToString::to_string).collect(),
            cause: failure.cause.clone(),
        });
        Self {
            fabric: owner.map(|owner| owner.fabric),
            pinned: ledger.pin().map(|pin| pin.revision),
            revisions: revisions.map(|(number, status)| Revision { number, status }).collect(),
            rollouts: rollouts.collect(),
            failures: failures.collect(),
            switches: ledger.layouts().values().map(switch).collect(),
        }
    }

    fn print(&self) {
        self.fabric.iter().for_each(|fabric| outln!("{fabric}\n"));
        outln!("{:<10}{:<12}CHANGES", "REVISION", "PHASE");
        for Revision { number, status } in &self.revisions {
            let phase = format!("{:?}", status.phase);
            outln!("{number:<10}{phase:<12}{}", printable(&status.summary));
        }
        let width = self.switches.iter().map(|it| it.name.as_str().len()).fold(6, usize::max) + 2;
        outln!(
            "\n{:<width$}{:<23}{:<10}{:<10}{:<6}PROGRAMS",
            "SWITCH",
            "ADDRESS",
            "STATE",
            "PIPELINE",
            "TAGS"
        );
        for Switch { name, address, state, pipeline, programs, tags } in &self.switches {
            let (address, programs) = (address.as_deref().unwrap_or("-"), programs.join(", "));
            outln!("{name:<width$}{address:<22} {state:<10}{pipeline:<10}{tags:<6}{programs}");
        }
        for Rollout { revision, phase, objects } in &self.rollouts {
            outln!("\nRevision {revision} is unfinished ({phase:?}): {}", objects.join(", "));
        }
        for Failure { revision, objects, cause } in &self.failures {
            outln!(
                "\nRevision {revision} was rolled back: {}\n  {}",
                objects.join(", "),
                printable(cause)
            );
        }
        self.pinned.iter().for_each(|revision| outln!("\nRevision {revision} is pinned."));
    }
}
