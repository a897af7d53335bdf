//! The commands that work from files, on the examples and on what users get wrong.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use p4weave_tests::{run, tools};
use serde_json::Value;
use tempfile::TempDir;

const PACKET: &str = "000000000000 000000000000 0800 45000014 00000000 40000000 0a000101 0a000202";

fn p4weave(folder: &Path, line: &str) -> Command {
    let mut command = tools::p4weave();
    command.current_dir(folder).args(line.split(' '));
    command
}

/// Files under `folder`, at any depth.
fn files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

/// A copy of `examples/tutorial`, with one replacement made in its files.
fn tutorial(old: &str, new: &str) -> TempDir {
    let folder = TempDir::new().unwrap();
    for file in files(&tools::repository().join("examples/tutorial")) {
        let text = fs::read_to_string(&file).unwrap().replace(old, new);
        fs::write(folder.path().join(file.file_name().unwrap()), text).unwrap();
    }
    folder
}

#[test]
fn every_example_with_a_fabric_passes_its_tests() {
    let examples = tools::repository().join("examples");
    let has_fabric = |file: &PathBuf| {
        fs::read_to_string(file).is_ok_and(|it| it.lines().any(|line| line == "kind: Fabric"))
    };
    let mut folders: Vec<_> =
        files(&examples).into_iter().filter(has_fabric).map(|it| it.with_file_name("")).collect();
    folders.push(examples.join("gitops/repository"));
    assert!(folders.len() >= 5);
    for folder in folders {
        let is_kustomized = folder.join("kustomization.yaml").exists();
        if is_kustomized && tools::program("kubectl").is_none() {
            tools::skip_outside_ci("examples", "-k needs kubectl");
            continue;
        }
        let flag = if is_kustomized { "-k" } else { "-f" };
        run(&mut p4weave(&folder, &format!("test {flag} .")), "")
            .unwrap_or_else(|output| panic!("{output}"));
    }
}

#[test]
fn a_mistake_is_reported_with_its_place_and_fails_the_command() {
    for (old, new, expected) in [
        (
            "port: 4}\n",
            "prot: 4}\n",
            "router.yaml:10: P4Program default/router: spec.entries[0].params.prot: there is no parameter `prot`; did you mean `port`?",
        ),
        (
            "- {port: 4,",
            "- {port: 5,",
            "router.yaml:12: P4Program default/router: spec.tests[0]: the test \"a known network is forwarded\" fails (alone): expected",
        ),
        (
            "egress_spec",
            "egres_spec",
            "router.yaml:5: P4Program default/router: spec.source.configMapRef: router.p4:23: ",
        ),
        (
            "programs: [router]",
            "programs: [ruoter]",
            "fabric.yaml:41: FlowRoute default/east: spec.path[1]: at s2: no program is linked as ruoter",
        ),
        (
            "10.0.0.0/16",
            "10.9.0.0/16",
            "fabric.yaml:7: Fabric default/pair: spec.tests[0]: the test \"a packet from s1 leaves at s2\" fails (switches: 2, routes: 1): expected a packet at s2, got nothing; dropped at s1: no FlowRoute claims it",
        ),
    ] {
        let output =
            p4weave(tutorial(old, new).path(), "test -f . --source router=.").output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert!(errors.contains(expected), "{errors}");
        assert_eq!(output.status.code(), Some(1));
    }
}

#[test]
fn a_trace_names_each_hop_its_tag_and_the_tables_hit() {
    let folder = tutorial("", "");
    let trace = |packet: &str| -> Value {
        let mut command =
            p4weave(folder.path(), "trace -f . --source router=. --switch s1 --port 1 --json");
        serde_json::from_str(&run(command.args(["--hex", packet]), "").unwrap()).unwrap()
    };
    let journey = trace(PACKET);
    let [first, second] = &journey["hops"].as_array().unwrap()[..] else { panic!("{journey:#}") };
    assert!(first["tag"].is_u64() && first["tag"] == second["tag"]);
    assert_eq!(first["route"], "default/east");
    assert_eq!(second["tables"][0]["table"], "router.Route.routes");
    assert_eq!(second["tables"][0]["action"], "forward(mac=0x80000000222, port=0x4)");
    assert_eq!(
        journey["delivered"][0]["hex"],
        PACKET.replace(' ', "").replacen("000000000000", "080000000222", 1)
    );
    assert_eq!(
        trace(&PACKET.replace("0a000202", "0a000909"))["hops"][1]["dropped"],
        "router dropped it"
    );
}

#[test]
fn a_plan_against_a_base_lists_only_what_differs() {
    let (base, changed) = (tutorial("", ""), tutorial("10.0.0.0/16", "10.0.0.0/17"));
    let plan = |folder: &TempDir| {
        let mut command = p4weave(folder.path(), "plan -f . --source router=. --json --base");
        serde_json::from_str::<Value>(&run(command.arg(base.path()), "").unwrap()).unwrap()["groups"].take()
    };
    assert_eq!(plan(&base), serde_json::json!([]));
    assert_eq!(plan(&changed)[0].as_array().map(Vec::len), Some(1));
}

/// An exercise as the P4 tutorials lay one out, in which one switch has a command file.
fn exercise(commands: &str) -> TempDir {
    let folder = tutorial("", "");
    let topology = r#"{"hosts": {"h1": {"ip": "10.0.1.1/24"}, "h2": {"ip": "10.0.2.2/24"}},
        "switches": {"s1": {"runtime_json": "s1-runtime.json"}, "s2": {"cli_input": "s2-commands.txt"}},
        "links": [["h1", "s1-p1"], ["s1-p2", "s2-p2", "5ms"], ["s2-p3", "h2"]]}"#;
    let runtime = r#"{"table_entries": [{"table": "Route.routes", "match": {"hdr.ipv4.dst": ["10.0.2.0", 24]},
        "action_name": "Route.forward", "action_params": {"mac": "00:00:00:00:00:01", "port": 2}}]}"#;
    let marked = format!("\u{feff}{runtime}");
    for (name, text) in
        [("topology.json", topology), ("s1-runtime.json", &marked), ("s2-commands.txt", commands)]
    {
        fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

#[test]
fn an_imported_exercise_forwards_as_its_files_say() {
    let folder = exercise(
        "# routes\r\ntable_add routes forward 10.0.2.2/24 => 00:00:00:00:00:02 3\r\nmirroring_add 5 1\r\n",
    );
    run(&mut p4weave(folder.path(), "import . -o out"), "").unwrap();
    run(&mut p4weave(folder.path(), "test -f out"), "").unwrap();
    let trace =
        run(p4weave(folder.path(), "trace -f out --switch s1 --port 1 --hex").arg(PACKET), "")
            .unwrap();
    assert!(trace.contains("out   port 3: 000000000002"), "{trace}");

    fs::write(folder.path().join("out/fabric.yaml"), "edited").unwrap();
    assert!(
        run(&mut p4weave(folder.path(), "import . -o out"), "").unwrap_err().contains("--force")
    );
    let refusal =
        run(&mut p4weave(exercise("\ntable_add routes forward 1/32 => 2").path(), "import ."), "");
    assert!(
        refusal.unwrap_err().contains("s2-commands.txt:2: Route.forward takes 2 parameters, not 1")
    );
}

#[test]
fn an_imported_program_brings_its_includes() {
    let folder = tutorial("struct metadata {}", "#include \"parts/meta.p4\"");
    fs::create_dir(folder.path().join("parts")).unwrap();
    fs::write(folder.path().join("parts/meta.p4"), "struct metadata {\tbit<WIDTH> x; } \n")
        .unwrap();
    let manifest = run(&mut p4weave(folder.path(), "import router.p4 -D WIDTH=8"), "").unwrap();
    assert!(manifest.contains("parts/meta.p4: |"), "{manifest}");
    run(&mut p4weave(Path::new("/"), "test -f -"), &manifest).unwrap();
}

#[test]
fn kubectl_runs_it_as_a_plugin() {
    let Some(kubectl) = tools::program("kubectl") else {
        return tools::skip_outside_ci("plugin", "it needs kubectl");
    };
    let folder = TempDir::new().unwrap();
    std::os::unix::fs::symlink(
        tools::p4weave().get_program(),
        folder.path().join("kubectl-p4weave"),
    )
    .unwrap();
    let path = format!("{}:{}", folder.path().display(), std::env::var("PATH").unwrap_or_default());
    let printed =
        run(Command::new(kubectl).env("PATH", path).args(["p4weave", "crds"]), "").unwrap();
    assert!(
        printed
            .contains(&fs::read_to_string(tools::repository().join("crds/switches.yaml")).unwrap())
    );
}

#[test]
fn the_tutorial_runs_as_written() {
    if tools::program("kubectl").is_none() {
        return tools::skip_outside_ci("tutorial", "-k needs kubectl");
    }
    let sections = ["One program", "A fabric on paper", "Two real switches", "A change, and back"];
    let output = super::manual::run(&sections, Command::new("bash"));
    assert!(output.contains("Pinned"), "{output}");
}
