//! The reference compiler, which `P4C` names: `p4c-bm2-ss`, with `p4test` beside it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use p4weave_ir::Compiled;

use crate::rig::Result;
use crate::{skip, tools};

pub struct P4c(PathBuf);

fn run(command: &mut Command) -> Result {
    let output = command.output().map_err(|error| format!("{command:?}: {error}"))?;
    let errors = String::from_utf8_lossy(&output.stderr);
    output.status.success().then_some(()).ok_or_else(|| format!("p4c: {errors}"))
}

impl P4c {
    /// Without p4c, `suite` is reported as skipped.
    pub fn find(suite: &str) -> Option<Self> {
        let found = tools::variable("P4C").map(Self);
        if found.is_none() {
            skip(suite, "P4C is not set");
        }
        found
    }

    /// The command that writes `bmv2.json` and `p4info.txtpb` into a folder.
    pub fn command(&self, main: &Path, output: &Path) -> Command {
        let mut command = Command::new(&self.0);
        command.arg(main).args(["--Wdisable", "-o"]).arg(output.join("bmv2.json"));
        command.arg("--p4runtime-files").arg(output.join("p4info.txtpb"));
        command
    }

    pub fn compile_file(&self, main: &Path) -> Result<Compiled> {
        let folder = tempfile::tempdir().expect("a temporary folder");
        run(&mut self.command(main, folder.path()))?;
        let read = |name| fs::read_to_string(folder.path().join(name)).map_err(|e| e.to_string());
        Compiled::from_p4c(&read("bmv2.json")?, &read("p4info.txtpb")?).map_err(|e| e.to_string())
    }

    pub fn compile(&self, text: &str) -> Result<Compiled> {
        with_file(text, |main| self.compile_file(main))
    }

    /// Checks a program's types against the include files of another architecture.
    pub fn check(&self, text: &str, includes: &Path, define: &str) -> Result {
        with_file(text, |main| {
            let mut command = Command::new(self.0.with_file_name("p4test"));
            run(command
                .arg(main)
                .args(["--validate", "--Wdisable", "-D", define, "-I"])
                .arg(includes))
        })
    }
}

fn with_file<T>(text: &str, work: impl FnOnce(&Path) -> T) -> T {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let main = folder.path().join("main.p4");
    fs::write(&main, text).expect("a temporary file");
    work(&main)
}
