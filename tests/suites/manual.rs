//! Runs the commands of `docs/tutorial.md`.

use std::process::Command;
use std::{env, fs};

use p4weave_tests::{free_port, tools};

/// Gives the `sh` blocks of some sections to `shell`, in a folder with a copy of the examples. The
/// switches' usual ports are replaced with free ones, and background jobs end with the shell.
pub fn run(sections: &[&str], mut shell: Command) -> String {
    let page = fs::read_to_string(tools::repository().join("docs/tutorial.md")).unwrap();
    let mut script = String::new();
    for title in sections {
        let section =
            page.split("\n## ").find(|it| it.starts_with(title)).expect("a section of that title");
        script.extend(section.split("```sh\n").skip(1).filter_map(|rest| rest.split("```").next()));
    }
    let ports = ["9559", "9560"].map(|usual| (usual, free_port()));
    let script =
        ports.iter().fold(script, |all, (usual, free)| all.replace(usual, &free.to_string()));
    let edits: String = ports.iter().map(|(usual, free)| format!("s/:{usual}/:{free}/;")).collect();
    let opening = format!(
        "set -eo pipefail; trap 'kill $(jobs -p) 2>/dev/null || true' EXIT
         cp -r \"$REPOSITORY/examples\" . && sed -i '{edits}' examples/tutorial/fabric.yaml\n"
    );
    let folder = tempfile::tempdir().unwrap();
    let binaries = std::path::Path::new(tools::p4weave().get_program()).with_file_name("");
    let path = format!("{}:{}", binaries.display(), env::var("PATH").unwrap_or_default());
    shell
        .current_dir(&folder)
        .env("PATH", path)
        .env("REPOSITORY", tools::repository())
        .env("HOME", folder.path());
    p4weave_tests::run(shell.args(["-c", &(opening + &script)]), "")
        .unwrap_or_else(|output| panic!("{output}"))
}
