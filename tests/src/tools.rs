//! Finds the outside programs that `tests/setup` installs, and reports suites that lack one.

use std::env;
use std::io::Write;
use std::path::{Path, PathBuf};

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

fn cache() -> PathBuf {
    let path = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    path("P4WEAVE_TEST_CACHE").unwrap_or_else(|| {
        let base = path("XDG_CACHE_HOME").or_else(|| Some(path("HOME")?.join(".cache")));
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
