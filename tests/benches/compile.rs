//! Compiling and linking, as whole processes, against p4c; and the search behind table sharing.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use p4weave_tests::corpus::Corpus;
use p4weave_tests::p4c::P4c;
use p4weave_tests::{graphs, tools};
use serde_json::json;

use crate::{Scale, Series};

fn milliseconds(command: &mut Command) -> f64 {
    let start = Instant::now();
    assert!(command.stdout(Stdio::null()).status().unwrap().success(), "{command:?} failed");
    start.elapsed().as_secs_f64() * 1e3
}

/// Prints how many times faster `ours` is than p4c on one file.
fn race(what: &str, rounds: usize, ours: Command, p4c: &P4c, main: &Path, output: &Path) {
    let mut commands = [ours, p4c.command(main, output)];
    milliseconds(&mut commands[0]);
    let times = Series::in_turns(rounds, &mut commands, milliseconds);
    times[1].compare(&format!("{what}, p4c and ours"), &times[0], "ms");
}

pub fn programs(scale: Scale) {
    let (Some(corpus), Some(p4c)) =
        (Corpus::open("compile benchmark"), P4c::find("compile benchmark"))
    else {
        return;
    };
    let output = tempfile::tempdir().unwrap();
    let cases = [("tenant-sketch", 9), ("fabric", 5), ("switch_p4_16", 3)];
    for &(name, rounds) in scale.pick(&cases[..1], &cases) {
        let (main, mut ours) =
            (corpus.root.join("programs").join(name).join("main.p4"), tools::p4weave());
        ours.arg("compile").arg(&main).arg("-o").arg(output.path());
        race(name, scale.pick(1, rounds), ours, &p4c, &main, output.path());
    }
}

/// Thirty-two programs that all differ, in eight chains, so that none is compiled or linked for free.
pub fn linking(scale: Scale) {
    let Some(p4c) = P4c::find("link benchmark") else { return };
    let folder = tempfile::tempdir().unwrap();
    let text = |index: usize| {
        let stage = ["FIREWALL", "MARKER", "ROUTER"][index % 3];
        let source = include_str!("programs/stages.p4").replace("hdr", &format!("hdr{index}"));
        format!("#define {stage}\n{source}")
    };
    let object = |kind, name: &str, spec| json!({"apiVersion": "p4weave.dev/v1alpha1", "kind": kind, "metadata": {"name": name}, "spec": spec});
    let names: Vec<_> = (0..32).map(|index| format!("p{index}")).collect();
    let chains: serde_json::Map<_, _> =
        names.chunks(4).map(|all| (format!("from-{}", all[0]), json!(all))).collect();
    let linked: Vec<_> = names.iter().map(|name| json!({"name": name})).collect();
    let mut items = vec![
        object("Fabric", "lab", json!({})),
        object("Switch", "s1", json!({"fabric": "lab", "target": "Bmv2"})),
        object(
            "Composition",
            "all",
            json!({"fabric": "lab", "programs": linked, "chains": chains}),
        ),
    ];
    items.extend(
        (0..)
            .zip(&names)
            .map(|(i, name)| object("P4Program", name, json!({"source": {"inline": text(i)}}))),
    );
    let (manifest, main) = (folder.path().join("all.json"), folder.path().join("one.p4"));
    fs::write(&manifest, json!({"apiVersion": "v1", "kind": "List", "items": items}).to_string())
        .unwrap();
    fs::write(&main, text(0)).unwrap();
    let mut ours = tools::p4weave();
    ours.args(["link", "--switch", "s1", "-f"]).arg(manifest).arg("-o").arg(folder.path());
    race("one program, and 32 linked", scale.pick(1, 9), ours, &p4c, &main, folder.path());
}

pub fn table_graphs(scale: Scale) {
    let Some(corpus) = Corpus::open("table graph benchmark") else { return };
    for case in graphs::published(corpus).iter().take(scale.pick(1, usize::MAX)) {
        let start = Instant::now();
        let found = case.graph.heaviest_independent_set();
        let (seconds, proof) =
            (start.elapsed().as_secs_f64(), if found.optimal { ", optimal" } else { "" });
        println!(
            "{}: {}{proof} in {seconds:.4} s; published {} in {:.2} s",
            case.name, found.weight, case.weight, case.seconds
        );
    }
}
