//! Each program by itself: its source found and compiled, its entries and tests checked.

use std::collections::BTreeMap;
use std::sync::Arc;

use p4weave_api::{Fault, Files, Kind, Locate, ObjectRef, P4ProgramSpec, Spec};
use p4weave_model::Program;

use super::grants;
use super::inventory::Inventory;
use crate::code::{Built, Compiler};
use crate::source::{self, Dependency, Fetched, Remote};
use crate::{Labels, Problem, convert, program_tests};

#[derive(Default)]
pub struct Programs {
    compiler: Compiler,
    judged: BTreeMap<ObjectRef, Judged>,
}

struct Judged {
    dependency: Option<Dependency>,
    /// Held even while the entries are at fault, so that mending them needs no compiler.
    built: Option<Arc<Built>>,
    program: Result<Arc<Program>, Vec<Problem>>,
}

impl Programs {
    pub fn update(&mut self, id: &ObjectRef, inventory: &Inventory) {
        let Some(Ok(Spec::Program(spec))) = inventory.get(id).map(|object| &object.spec) else {
            self.judged.remove(id);
            return;
        };
        let dependency = source::dependency(id, &spec.source).at("source");
        let built = dependency.clone().map_err(Problem::from).and_then(|dependency| {
            let files = dependency.map(|on| files(id, spec, &on, inventory)).transpose()?;
            self.compiler.build(spec, &source::input(&spec.source, files.as_deref())?)
        });
        let checked = built.clone().map_err(|problem| vec![problem]);
        let program = checked.and_then(|built| program(spec, &built, inventory));
        let judged = Judged { dependency: dependency.unwrap_or(None), built: built.ok(), program };
        self.judged.insert(id.clone(), judged);
    }

    pub fn get(&self, id: &ObjectRef) -> Option<&Arc<Program>> {
        self.judged.get(id)?.program.as_ref().ok()
    }

    pub fn built(&self, id: &ObjectRef) -> Option<&Built> {
        self.judged.get(id)?.built.as_deref()
    }

    pub fn problems(&self, id: &ObjectRef) -> &[Problem] {
        self.judged.get(id).and_then(|judged| judged.program.as_ref().err()).map_or(&[], |all| all)
    }

    pub fn dependencies(&self) -> impl Iterator<Item = &Dependency> {
        self.judged.values().filter_map(|judged| judged.dependency.as_ref())
    }

    pub fn depending_on<'a>(&'a self, on: &'a Dependency) -> impl Iterator<Item = ObjectRef> + 'a {
        let users = self.judged.iter().filter(|(_, judged)| judged.dependency.as_ref() == Some(on));
        users.map(|(id, _)| id.clone())
    }

    pub fn compilations(&self) -> u64 {
        self.compiler.runs()
    }
}

/// With no switches to select from, an entry with a selector is checked and then left out.
fn program(
    spec: &P4ProgramSpec,
    built: &Built,
    inventory: &Inventory,
) -> Result<Arc<Program>, Vec<Problem>> {
    let p4info = &built.code.compiled().p4info;
    if let Some(controller) = &spec.controller {
        grants::tables(controller, p4info).at("controller").map_err(|fault| vec![fault.into()])?;
    }
    let allows = |url: &str| inventory.options.metrics_hosts.as_ref().is_none_or(|f| f(url));
    let strategy = spec.strategy.as_ref().map(|spec| convert::strategy(spec, p4info, &allows));
    let strategy = strategy.transpose().at("strategy");
    match (built.entries(spec, &Labels::new()), program_tests(&spec.tests), strategy) {
        (Ok(entries), Ok(tests), Ok(strategy)) => Ok(Arc::new(Program {
            strategy: strategy.map(Arc::new),
            ..Program::new(built.code.clone(), entries.into(), tests.into())
        })),
        (entries, tests, strategy) => {
            let faults = entries.err().into_iter().flatten().chain(tests.err());
            Err(faults.chain(strategy.err()).map(Problem::from).collect())
        }
    }
}

fn files(
    program: &ObjectRef,
    spec: &P4ProgramSpec,
    dependency: &Dependency,
    inventory: &Inventory,
) -> Result<Arc<Files>, Problem> {
    let field = source::field(&spec.source).at("source")?;
    let placed = |cause: String| Fault::new(cause).at(field).at("source");
    let (name, found) = match dependency {
        Dependency::ConfigMap(id) => (&*id.name, inventory.data(id).cloned().map(Fetched::Files)),
        Dependency::Remote(remote) => {
            let name = if let Remote::Flux { name, .. } = remote { name } else { &*program.name };
            (name, inventory.fetched.get(remote).cloned())
        }
    };
    match inventory.options.stand_ins.get(name).cloned().map(Fetched::Files).or(found) {
        Some(Fetched::Files(files)) => Ok(files),
        Some(Fetched::Awaited(cause)) => Err(Problem::missing(placed(cause))),
        Some(Fetched::Failed(cause)) => Err(Problem::refused("SourceUnavailable", placed(cause))),
        None if inventory.options.from_files => {
            let hint = suffixed(name, inventory).unwrap_or_default();
            let advice = format!("pass --source {name}=DIR to stand in for it{hint}");
            Err(Problem::missing(placed(format!("{dependency} is not among the files; {advice}"))))
        }
        None => Err(Problem::missing(placed(format!("waiting for {dependency}")))),
    }
}

/// kustomize adds a hash to a generated ConfigMap's name, and rewrites only references it knows.
fn suffixed(name: &str, inventory: &Inventory) -> Option<String> {
    let has_hash = |other: &str| other.strip_prefix(name).is_some_and(|hash| hash.len() == 11);
    let found = inventory.of_kind(Kind::ConfigMap).find(|other| has_hash(&other.id.name))?;
    let name = &found.id.name;
    Some(format!(", or, if {name} is meant, set generatorOptions.disableNameSuffixHash"))
}
