//! The outside corpus that `P4WEAVE_CORPUS` names. `P4WEAVE_ONLY` narrows a run to the cases whose
//! names contain one of its comma-separated parts.

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock};

use p4weave_intent::Vectors;
use p4weave_ir::Compiled;
use p4weave_model::Test;

use crate::rig::{Result, Tenant};
use crate::{skip, tools};

/// Who compiles a program.
#[derive(Clone, Copy, Debug)]
pub enum Compiler {
    P4c,
    Ours,
}

pub struct Corpus {
    pub root: PathBuf,
    /// By name.
    pub programs: Vec<Program>,
}

pub struct Program {
    pub name: String,
    folder: PathBuf,
    loaded: [OnceLock<Result<Loaded>>; 2],
}

pub struct Loaded {
    pub tenant: Tenant,
    pub tests: Vec<Test>,
}

impl Corpus {
    /// Without a corpus, `suite` is reported as skipped.
    pub fn open(suite: &str) -> Option<&'static Self> {
        static CORPUS: OnceLock<Corpus> = OnceLock::new();
        let Some(root) = tools::variable("P4WEAVE_CORPUS") else {
            skip(suite, "P4WEAVE_CORPUS is not set");
            return None;
        };
        Some(CORPUS.get_or_init(|| {
            let folders = std::fs::read_dir(root.join("programs")).expect("a corpus has programs");
            let programs = folders.flatten().map(|entry| Program {
                name: entry.file_name().to_string_lossy().into(),
                folder: entry.path(),
                loaded: <_>::default(),
            });
            let mut programs: Vec<_> = programs.collect();
            programs.sort_by(|a, b| a.name.cmp(&b.name));
            Corpus { root, programs }
        }))
    }

    pub fn program(&self, name: &str) -> &Program {
        let found = self.programs.iter().find(|program| program.name == name);
        found.unwrap_or_else(|| panic!("the corpus has no program {name}"))
    }
}

impl Program {
    pub fn file(&self, name: &str) -> String {
        let path = self.folder.join(name);
        std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
    }

    /// The size of p4c's output.
    pub fn bytes(&self) -> u64 {
        self.folder.join("bmv2.json").metadata().map_or(0, |metadata| metadata.len())
    }

    /// Whether the front end refuses it by name, as it may one program in fifty.
    pub fn is_refused(&self, compiler: Compiler) -> bool {
        let by_name =
            |error: String| error.contains("is not supported") && error.contains("`compiled:`");
        matches!(compiler, Compiler::Ours) && self.load(compiler).err().is_some_and(by_name)
    }

    pub fn load(&self, compiler: Compiler) -> Result<&Loaded> {
        let loaded = self.loaded[compiler as usize].get_or_init(|| {
            let compiled = match compiler {
                Compiler::P4c => {
                    Compiled::from_p4c(&self.file("bmv2.json"), &self.file("p4info.txtpb"))
                        .map_err(|error| error.to_string())?
                }
                Compiler::Ours => {
                    p4weave_frontend::compile_file(&self.folder.join("main.p4"), &[], &[])
                        .map_err(|error| error.render(false))?
                }
            };
            let vectors = Vectors::from_json(&self.file("vectors.json"), &compiled.p4info);
            let Vectors { content, tests } = vectors.map_err(|error| error.to_string())?;
            Ok(Loaded { tenant: Tenant::new(&compiled, content)?, tests })
        });
        loaded.as_ref().map_err(|error| format!("{}: {error}", self.name))
    }
}

/// Runs every case, on all cores, then says how many passed and fails if any did not.
pub fn run_all<T: Sync>(
    suite: &str,
    cases: &[T],
    name: impl Fn(&T) -> String + Sync,
    run: impl Fn(&T) -> Result + Sync,
) {
    let only = std::env::var("P4WEAVE_ONLY").unwrap_or_default();
    let wanted = |case: &&T| only.split(',').any(|part| name(case).contains(part));
    let cases: Vec<&T> = cases.iter().filter(wanted).collect();
    let (next, failures) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
    let work = || {
        while let Some(case) = cases.get(next.fetch_add(1, Ordering::Relaxed)) {
            let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| run(case)));
            if let Err(error) = result.unwrap_or_else(|_| Err("it panicked".into())) {
                failures.lock().expect("no poison").push(format!("{}: {error}", name(case)));
            }
        }
    };
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            let thread = std::thread::Builder::new().stack_size(16 << 20);
            thread.spawn_scoped(scope, work).expect("a thread");
        }
    });
    let mut failures = failures.into_inner().expect("no poison");
    failures.sort();
    let score = format!("{suite}: {} of {}", cases.len() - failures.len(), cases.len());
    println!("{score}");
    assert!(!cases.is_empty() || !only.is_empty(), "{suite} has no cases");
    assert!(failures.is_empty(), "{}\n{score}", failures.join("\n"));
}
