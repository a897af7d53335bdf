//! Turns what people already have into manifests: one program with its includes, or a folder laid
//! out as the P4 tutorials' are, with a topology and each switch's entries.

mod commands;
mod folder;
mod runtime;
mod state;
mod topology;

use std::fs;
use std::path::{Path, PathBuf};

use p4weave_api::{API_VERSION, Kind, P4ProgramSpec, Source};
use p4weave_frontend::{Sources, decode};
use serde::Serialize;

pub use folder::folder;

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Of the Fabric, or of a lone program. Default: the folder's or the file's.
    pub name: Option<String>,
    pub namespace: Option<String>,
    pub include_dirs: Vec<PathBuf>,
    pub defines: Vec<String>,
    /// In place of the one that the folder's Makefile names.
    pub topology: Option<PathBuf>,
    /// Prefer the programs in the subfolder `solution`.
    pub solution: bool,
}

/// A cause, with the file and the part of it that it lies in.
#[derive(Debug, thiserror::Error)]
#[error("{place}: {cause}")]
pub struct Error {
    place: String,
    cause: String,
}

impl Error {
    fn new(file: &Path, cause: impl ToString) -> Self {
        Self { place: file.display().to_string(), cause: cause.to_string() }
    }
}

/// One object. Its fields are in the order in which people write them.
#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Manifest {
    api_version: &'static str,
    kind: &'static str,
    metadata: serde_json::Value,
    spec: Spec,
}

#[derive(Debug, Serialize)]
#[serde(untagged)]
enum Spec {
    Fabric(p4weave_api::FabricSpec),
    Switch(Box<p4weave_api::SwitchSpec>),
    Program(Box<P4ProgramSpec>),
    Composition(Box<p4weave_api::CompositionSpec>),
}

impl Manifest {
    fn new(name: &str, spec: Spec, options: &Options) -> Self {
        let kind = match spec {
            Spec::Fabric(_) => Kind::Fabric,
            Spec::Switch(_) => Kind::Switch,
            Spec::Program(_) => Kind::P4Program,
            Spec::Composition(_) => Kind::Composition,
        };
        let mut metadata = serde_json::json!({ "name": name });
        if let Some(namespace) = &options.namespace {
            metadata["namespace"] = namespace.as_str().into();
        }
        Self { api_version: API_VERSION, kind: kind.as_str(), metadata, spec }
    }

    /// Each program has a file of its own, and the rest share one.
    pub fn file_name(&self) -> String {
        match (&self.spec, self.metadata["name"].as_str()) {
            (Spec::Program(_), Some(name)) => format!("program-{name}.yaml"),
            _ => "fabric.yaml".to_owned(),
        }
    }
}

/// Wraps a program and the files that it includes in a P4Program.
pub fn program(path: &Path, options: &Options) -> Result<Manifest, Error> {
    let spec = P4ProgramSpec { source: source(sources(path, options)?), ..Default::default() };
    let name = options.name.clone().unwrap_or_else(|| name_of(path.file_stem()));
    Ok(Manifest::new(&name, Spec::Program(spec.into()), options))
}

fn sources(path: &Path, options: &Options) -> Result<Sources, Error> {
    Sources::from_disk(path, &options.include_dirs, &options.defines)
        .map_err(|it| Error::new(path, it))
}

fn source(Sources { mut files, main, defines }: Sources) -> Source {
    // YAML can only keep such text as one quoted line, which nobody could review.
    for text in files.values_mut() {
        *text = tidied(text);
    }
    let defines = defines.iter().map(|it| it.split_once('=').unwrap_or((it, "1")));
    let defines =
        p4weave_api::Defines(defines.map(|(name, value)| (name.into(), value.into())).collect());
    match files.len() {
        1 => Source { inline: files.into_values().next(), defines, ..Source::default() },
        _ => Source { files: Some(files), main: Some(main), defines, ..Source::default() },
    }
}

/// Without spaces at the ends of lines, and without tabs where they cannot be part of a string.
fn tidied(text: &str) -> String {
    let line = |line: &str| {
        let (code, rest) =
            line.trim_end().split_at(line.find('"').unwrap_or(line.trim_end().len()));
        format!("{}{rest}\n", code.replace('\t', "    "))
    };
    text.lines().map(line).collect()
}

fn read(path: &Path) -> Result<String, Error> {
    fs::read(path).map(|bytes| decode(&bytes)).map_err(|error| Error::new(path, error))
}

fn read_json<T: serde::de::DeserializeOwned>(path: &Path) -> Result<T, Error> {
    serde_json::from_str(&read(path)?).map_err(|error| Error::new(path, error))
}

/// The nearest name that Kubernetes accepts.
fn name_of(text: Option<impl AsRef<std::ffi::OsStr>>) -> String {
    let text = text.map(|text| text.as_ref().to_string_lossy().to_lowercase()).unwrap_or_default();
    let words: Vec<_> =
        text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|w| !w.is_empty()).collect();
    if words.is_empty() { "imported".to_owned() } else { words.join("-") }
}
