//! Finds the outside programs that `tests/setup` installs, and reports suites that lack one.

use std::env;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Reports that a test did not run. Call it once in each such test: `tests/run` counts the lines.
pub fn skip(suite: &str, why: &str) {
    // `eprintln!` would be captured by the harness, and hidden along with the test's success.
    let _ = std::io::stderr().write_all(format!("\nSKIPPED {suite}: {why}\n").as_bytes());
}

/// Like [`skip`], for what `tests/setup` provides: in CI its absence is a failure.
pub fn skip_outside_ci(suite: &str, why: &str) {
    let in_ci = env::var_os("CI").is_some_and(|value| !value.is_empty());
    assert!(!in_ci, "the {suite} suite may not be skipped in CI: {why}");
    skip(suite, why);
}

/// The top of the checkout.
pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("this crate is inside the checkout")
}

/// The path that an environment variable holds, unless it is unset or empty.
pub fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// Whether `P4WEAVE_THOROUGH` asks for the long form of the suites that have one.
pub fn thorough() -> bool {
    variable("P4WEAVE_THOROUGH").is_some()
}

/// The `p4weave` that was built along with this test or benchmark.
pub fn p4weave() -> Command {
    let test = env::current_exe().expect("the test's own path");
    let binary = test.ancestors().nth(2).expect("a target folder").join("p4weave");
    assert!(binary.is_file(), "{} is missing: build the workspace first", binary.display());
    Command::new(binary)
}

fn cache() -> PathBuf {
    variable("P4WEAVE_TEST_CACHE").unwrap_or_else(|| {
        let base = variable("XDG_CACHE_HOME").or_else(|| Some(variable("HOME")?.join(".cache")));
        base.unwrap_or_default().join("p4weave-tests")
    })
}

/// Looks for a program in `KUBEBUILDER_ASSETS`, the cache, then the search path.
pub fn program(name: &str) -> Option<PathBuf> {
    let search_path = env::var_os("PATH").unwrap_or_default();
    (env::var_os("KUBEBUILDER_ASSETS").map(PathBuf::from).into_iter())
        .chain([cache().join("bin")])
        .chain(env::split_paths(&search_path))
        .chain(["/usr/sbin".into(), "/sbin".into()])
        .map(|folder| folder.join(name))
        .find(|candidate| candidate.is_file())
}

/// The interpreter that has the packages of `tests/requirements.txt`.
pub fn python() -> Option<PathBuf> {
    let venv = cache().join("venv");
    // `tests/setup` copies the requirements in last, once they are all installed.
    venv.join("requirements.txt").is_file().then(|| venv.join("bin/python"))
}
