//! p4weave as users get it, away from the checkout.

use std::path::Path;
use std::process::Command;

use p4weave_tests::{run, skip, tools};

fn shell(folder: &Path, script: &str) -> String {
    let mut shell = Command::new("bash");
    shell.current_dir(folder).env("REPOSITORY", tools::repository());
    shell.env("BUILT", tools::p4weave().get_program()).args(["-euc", script]);
    run(&mut shell, "").unwrap_or_else(|output| panic!("{output}"))
}

#[test]
fn the_release_archive_holds_all_that_the_demo_and_the_examples_need() {
    let folder = tempfile::tempdir().unwrap();
    let output = shell(
        folder.path(),
        r#""$REPOSITORY/.ci/release" . "$BUILT"
           sha256sum --check ./*.sha256
           tar -xzf ./*.tar.gz
           cd p4weave-*/
           ./p4weave demo
           ./p4weave test -f examples/case-study
           ./kubectl-p4weave --version
           ls charts/p4weave/Chart.yaml completions/p4weave.bash crds/*.yaml"#,
    );
    assert!(output.contains("failed: 0"), "{output}");
}

#[test]
fn cargo_installs_it_from_git_and_as_the_readme_says() {
    if tools::variable("P4WEAVE_INSTALL").is_none() {
        return skip("cargo install", "it builds everything again; set P4WEAVE_INSTALL=1");
    }
    let folder = tempfile::tempdir().unwrap();
    let script = format!(
        r#"export CARGO_TARGET_DIR=$PWD/target
           cargo install --locked --git "file://$REPOSITORY" --root "$PWD/from-git" p4weave
           (export CARGO_INSTALL_ROOT=$PWD/from-path && cd "$REPOSITORY" && {})
           rm -r target
           from-git/bin/p4weave demo
           from-path/bin/p4weave demo"#,
        super::manual::readme()[0]
    );
    shell(folder.path(), &script);
}
