//! Runs the commands of the README and the tutorial.

use std::process::Command;
use std::{env, fs};

use p4weave_tests::{free_port, tools};

fn blocks(markdown: &str) -> impl Iterator<Item = &str> {
    markdown.split("```sh\n").skip(1).filter_map(|rest| rest.split("```").next())
}

/// The README's commands, in order, without their comments.
pub fn readme() -> Vec<String> {
    let page = fs::read_to_string(tools::repository().join("README.md")).unwrap();
    let lines = blocks(&page).flat_map(str::lines).filter_map(|line| line.split('#').next());
    lines.map(|command| command.trim().to_owned()).collect()
}

/// Runs the `sh` blocks of some sections of the tutorial.
pub fn run(sections: &[&str], shell: Command) -> String {
    let page = fs::read_to_string(tools::repository().join("docs/tutorial.md")).unwrap();
    let mut script = String::new();
    for title in sections {
        let section =
            page.split("\n## ").find(|it| it.starts_with(title)).expect("a section of that title");
        script.extend(blocks(section));
    }
    run_script(script, shell)
}

/// Gives a script to `shell`, in a folder with a copy of the examples. The switches' usual ports are
/// replaced with free ones, and background jobs end with the shell.
fn run_script(script: String, mut shell: Command) -> String {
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

#[test]
fn the_readme_runs_as_written() {
    // `install.rs` runs the first, and the last is what runs this.
    let commands = readme();
    let [install, uses @ .., test] = &commands[..] else { panic!("{commands:?}") };
    assert!(install.starts_with("cargo install ") && test == "tests/run", "{commands:?}");
    let output = run_script(uses.join("\n"), Command::new("bash"));
    assert!(output.contains("failed: 0"), "{output}");
}
