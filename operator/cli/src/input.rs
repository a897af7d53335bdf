//! The flags by which commands take manifests, and the objects that they give.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, bail};
use p4weave_api::manifest::{self, Manifests};
use p4weave_api::{Fault, Kind, ObjectRef, printable};
use p4weave_intent::{Catalog, Options, Severity, resource_id};
use p4weave_model::{Intent, ObjectId};
use p4weave_planner::Problem;

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Manifests")]
pub struct Input {
    /// A file, a folder or - for standard input. May be repeated.
    #[arg(
        short = 'f',
        long = "filename",
        value_name = "PATH",
        required_unless_present = "kustomize"
    )]
    pub files: Vec<PathBuf>,
    /// A folder to build with kustomize.
    #[arg(short, long, value_name = "DIR")]
    pub kustomize: Vec<PathBuf>,
    /// Read the subfolders of -f too.
    #[arg(short = 'R', long)]
    pub recursive: bool,
    /// The namespace of objects that name none.
    #[arg(short, long, default_value = "default")]
    pub namespace: String,
    /// A folder that stands in for a sourceRef or configMapRef, or for the url of a program.
    #[arg(long = "source", value_name = "NAME=DIR", value_parser = stand_in)]
    pub sources: Vec<(String, PathBuf)>,
    /// The Fabric to work on, if the manifests hold several.
    #[arg(long, value_name = "[NAMESPACE/]NAME")]
    pub fabric: Option<String>,
}

fn stand_in(text: &str) -> Result<(String, PathBuf), &'static str> {
    let (name, folder) = text.split_once('=').ok_or("expected NAME=DIR")?;
    Ok((name.to_owned(), folder.into()))
}

/// Whether a command contacts switches, and so needs their addresses and Secrets to be right.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    Offline,
    Switches,
}

impl Input {
    /// Reads, validates and compiles. Any problem is printed with its place, and is an error.
    pub fn load(&self, reach: Reach) -> anyhow::Result<Loaded> {
        let loaded = self.read(reach)?;
        match loaded.report() {
            0 => Ok(loaded),
            1 => bail!("the manifests have an error"),
            count => bail!("the manifests have {count} errors"),
        }
    }

    /// Like [`Input::load`], but objects with problems are left for [`Loaded::report`], and are
    /// broken in the intent. It fails if some object may have been missed altogether.
    pub fn read(&self, reach: Reach) -> anyhow::Result<Loaded> {
        let mut manifests = Manifests::new(&self.namespace);
        self.files.iter().for_each(|path| manifests.read_path(path, self.recursive));
        self.kustomize.iter().for_each(|folder| manifests.read_kustomization(folder));
        let mut options = Options { offline: reach == Reach::Offline, ..Options::default() };
        for (name, folder) in &self.sources {
            let files = manifest::read_folder(folder);
            let files = files.with_context(|| format!("cannot read {}", folder.display()))?;
            options.stand_ins.insert(name.clone(), Arc::new(files));
        }
        Loaded::new(manifests, options, self.fabric.clone())
    }
}

pub struct Loaded {
    pub catalog: Catalog,
    manifests: Manifests,
    chosen: Option<String>,
}

impl Loaded {
    pub fn new(
        mut manifests: Manifests,
        options: Options,
        chosen: Option<String>,
    ) -> anyhow::Result<Self> {
        if let Some((last, others)) = manifests.errors.split_last() {
            others.iter().for_each(|error| errln!("error: {error}"));
            bail!("{last}");
        }
        if !manifests.objects.iter().any(|object| Kind::OWN.contains(&object.id.kind)) {
            bail!("the input holds no object of p4weave.dev; -R reads subfolders too");
        }
        let mut catalog = Catalog::new(Options { from_files: true, ..options });
        for object in std::mem::take(&mut manifests.objects) {
            catalog.insert(object);
        }
        catalog.refresh();
        Ok(Self { catalog, manifests, chosen })
    }

    /// Prints every problem, and returns how many are errors.
    pub fn report(&self) -> usize {
        let is_invalid =
            |id: &ObjectRef| self.catalog.get(id).is_some() && self.catalog.intent(id).is_none();
        let mut errors = 0;
        for (id, problem) in self.catalog.all_problems() {
            // That a Fabric is invalid is said once, and not again for each of its objects.
            let fabric = self.catalog.get(id).and_then(|object| object.fabric.as_ref());
            if problem.severity == Severity::Missing && fabric.is_some_and(is_invalid) {
                continue;
            }
            let level = if problem.severity == Severity::Warning {
                "warning"
            } else {
                errors += 1;
                "error"
            };
            errln!("{level}: {}", self.describe(id, &problem.fault));
            if let Some(detail) = problem.detail {
                printable(&detail).trim_end().lines().for_each(|line| errln!("    {line}"));
            }
        }
        errors
    }

    /// A fault as `file:line: object: field: cause`.
    pub fn describe(&self, id: &ObjectRef, fault: &Fault) -> String {
        match self.manifests.place(id, &fault.path) {
            Some(place) => format!("{place}: {id}: {fault}"),
            None => format!("{id}: {fault}"),
        }
    }

    /// The same for what the planner or a test says of an object of `fabric`.
    pub fn describe_object(&self, fabric: &ObjectRef, id: &ObjectId, cause: &str) -> String {
        self.describe(&resource_id(fabric, id), &Fault::new(cause))
    }

    /// The same for a refusal by the planner, which is placed at its hop if it has one.
    pub fn describe_refusal(&self, fabric: &ObjectRef, id: &ObjectId, problem: &Problem) -> String {
        let Problem::AtHop { hop, switch, problem } = problem else {
            return self.describe_object(fabric, id, &problem.to_string());
        };
        let fault = Fault::new(format!("at {switch}: {problem}")).at_item("path", *hop).at("spec");
        self.describe(&resource_id(fabric, id), &fault)
    }

    /// Every valid Fabric, or the one that `--fabric` names.
    pub fn fabrics(&self) -> impl Iterator<Item = (&ObjectRef, &Intent)> {
        let is_chosen = |id: &&ObjectRef| {
            let names = [id.name.to_string(), format!("{}/{}", id.namespace, id.name)];
            self.chosen.as_ref().is_none_or(|chosen| names.contains(chosen))
        };
        let ids = self.catalog.objects(Kind::Fabric).map(|object| &object.id).filter(is_chosen);
        ids.filter_map(|id| Some((id, self.catalog.intent(id)?)))
    }

    /// The one Fabric to work on.
    pub fn fabric(&self) -> anyhow::Result<(&ObjectRef, &Intent)> {
        match (&self.fabrics().collect::<Vec<_>>()[..], &self.chosen) {
            ([only], _) => Ok(*only),
            ([], None) => bail!("the manifests hold no valid Fabric"),
            ([], Some(name)) => bail!("the manifests hold no valid Fabric called {name}"),
            ([(one, _), (other, _), ..], _) => {
                bail!("the manifests hold both {one} and {other}; choose one with --fabric")
            }
        }
    }
}
