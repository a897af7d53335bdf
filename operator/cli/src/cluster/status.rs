//! What the operator says of a fabric and its objects.

use std::collections::BTreeMap;
use std::process::ExitCode;
use std::time::{Duration, SystemTime};

use p4weave_api::{ObjectRef, printable};
use p4weave_controller::cluster::{Overview, connect, overview};
use serde::Serialize;
use serde_json::Value;

use super::Place;
use crate::state::block_on;

const POLL: Duration = Duration::from_millis(500);

/// An object's conditions, as Flux would sum them up.
#[derive(Clone, PartialEq, Serialize)]
pub struct State {
    #[serde(rename = "state")]
    pub word: String,
    pub reason: String,
    pub message: String,
}

#[derive(Serialize)]
struct Report {
    fabric: String,
    #[serde(flatten)]
    state: State,
    revisions: Vec<Revision>,
    switches: Vec<Switch>,
    /// Compositions, programs and routes.
    objects: BTreeMap<String, State>,
}

#[derive(Serialize)]
struct Revision {
    number: u64,
    phase: String,
    summary: String,
}

#[derive(Serialize)]
struct Switch {
    name: String,
    address: String,
    pipeline: String,
    #[serde(flatten)]
    state: State,
}

fn text(value: &Value) -> String {
    printable(value.as_str().unwrap_or("-"))
}

impl State {
    pub fn of(object: &Value) -> Self {
        let status = &object["status"];
        let mut conditions = status["conditions"].as_array().into_iter().flatten();
        match conditions.find(|it| it["status"] == "True") {
            Some(it) if status["observedGeneration"] == object["metadata"]["generation"] => Self {
                word: text(&it["type"]),
                reason: text(&it["reason"]),
                message: text(&it["message"]),
            },
            _ => Self {
                word: "Reconciling".into(),
                reason: "Planning".into(),
                message: "waiting for the operator".into(),
            },
        }
    }
}

pub fn status(place: &Place, json: bool, watch: bool) -> anyhow::Result<ExitCode> {
    block_on(async {
        let client = connect().await?;
        let fabrics = if json && !watch {
            vec![place.only_fabric(&client).await?]
        } else {
            place.fabrics(&client).await?
        };
        let mut last = BTreeMap::new();
        loop {
            for fabric in &fabrics {
                let report = Report::new(fabric, overview(&client, fabric).await?);
                let lines = report.lines();
                match last.insert(fabric, lines.clone()) {
                    Some(old) if old == lines => {}
                    _ if json => outln!("{}", serde_json::to_string_pretty(&report)?),
                    Some(old) => print_changes(&old, &lines),
                    None => report.print(),
                }
            }
            if !watch || crate::output::is_closed() {
                return Ok(ExitCode::SUCCESS);
            }
            tokio::time::sleep(POLL).await;
        }
    })
}

fn print_changes(old: &BTreeMap<String, String>, new: &BTreeMap<String, String>) {
    let time = humantime::format_rfc3339_seconds(SystemTime::now());
    for (subject, line) in new.iter().filter(|(subject, line)| old.get(*subject) != Some(line)) {
        outln!("{time}  {subject}: {line}");
    }
    old.keys()
        .filter(|subject| !new.contains_key(*subject))
        .for_each(|subject| outln!("{time}  {subject}: gone"));
}

impl Report {
    fn new(id: &ObjectRef, Overview { fabric, switches, revisions, others }: Overview) -> Self {
        let revision = |it: &Value| Revision {
            number: it["spec"]["revision"].as_u64().unwrap_or_default(),
            phase: text(&it["status"]["phase"]),
            summary: text(&it["spec"]["summary"]),
        };
        let switch = |it: &Value| Switch {
            name: text(&it["metadata"]["name"]),
            address: text(&it["status"]["address"]),
            pipeline: text(&it["status"]["pipeline"]),
            state: State::of(it),
        };
        Self {
            fabric: id.to_string(),
            state: State::of(&fabric),
            revisions: revisions.iter().map(revision).collect(),
            switches: switches.iter().map(switch).collect(),
            objects: others
                .iter()
                .map(|(id, object)| (id.to_string(), State::of(object)))
                .collect(),
        }
    }

    /// One line for each thing that can change.
    fn lines(&self) -> BTreeMap<String, String> {
        let line = |state: &State| format!("{}: {}", state.word, state.message);
        let revisions = self
            .revisions
            .iter()
            .map(|it| (format!("revision {}", it.number), format!("{}: {}", it.phase, it.summary)));
        let switches = self.switches.iter().map(|it| {
            (
                format!("Switch {}", it.name),
                format!("{} (pipeline {})", line(&it.state), it.pipeline),
            )
        });
        let objects = self
            .objects
            .iter()
            .chain([(&self.fabric, &self.state)])
            .map(|(id, state)| (id.clone(), line(state)));
        revisions.chain(switches).chain(objects).collect()
    }

    fn print(&self) {
        outln!(
            "{}: {}: {}\n\n{:<10}{:<12}CHANGES",
            self.fabric,
            self.state.word,
            self.state.message,
            "REVISION",
            "PHASE"
        );
        self.revisions
            .iter()
            .for_each(|it| outln!("{:<10}{:<12}{}", it.number, it.phase, it.summary));
        let width = self.switches.iter().map(|it| it.name.len()).fold(6, usize::max) + 2;
        outln!("\n{:<width$}{:<23}{:<10}{:<13}MESSAGE", "SWITCH", "ADDRESS", "PIPELINE", "STATE");
        for Switch { name, address, pipeline, state } in &self.switches {
            outln!("{name:<width$}{address:<22} {pipeline:<10}{:<13}{}", state.word, state.message);
        }
        let unready: Vec<_> =
            self.objects.iter().filter(|(_, state)| state.word != "Ready").collect();
        outln!(
            "\n{} of {} Compositions, programs and routes are ready",
            self.objects.len() - unready.len(),
            self.objects.len()
        );
        unready.iter().for_each(|(id, state)| outln!("  {id}: {}: {}", state.word, state.message));
    }
}
