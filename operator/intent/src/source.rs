//! Finds the files that a P4Program's `source` stands for.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use p4weave_api::{Fault, Files, Kind, Locate, ObjectRef, Source, SourceKind, refuse, suggest};
use p4weave_frontend::{Sources, decode};

use crate::Problem;

/// A source that must be fetched.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Remote {
    Url { url: String, sha256: String },
    Flux { api_version: String, kind: &'static str, namespace: Arc<str>, name: String },
}

/// What has come of fetching a source.
#[derive(Clone, Debug)]
pub enum Fetched {
    Files(Arc<Files>),
    /// There is nothing to fetch yet, for this reason.
    Awaited(String),
    Failed(String),
}

/// What a program's source depends on, outside its own spec.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Dependency {
    ConfigMap(ObjectRef),
    Remote(Remote),
}

/// What is handed to a compiler, or to the reader of its output.
#[derive(Debug, PartialEq, Eq)]
pub enum Input<'a> {
    Text(Sources),
    Compiled { bmv2_json: &'a str, p4info: &'a str },
}

impl fmt::Display for Dependency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ConfigMap(id) => id.fmt(f),
            Self::Remote(Remote::Url { .. }) => f.write_str("what the url serves"),
            Self::Remote(Remote::Flux { kind, namespace, name, .. }) => {
                write!(f, "{kind} {namespace}/{name}")
            }
        }
    }
}

/// The field that gives the code. Faults have paths from within `source`.
pub fn field(source: &Source) -> Result<&'static str, Fault> {
    let fields = [
        ("inline", source.inline.is_some()),
        ("files", source.files.is_some()),
        ("configMapRef", source.config_map_ref.is_some()),
        ("url", source.url.is_some()),
        ("sourceRef", source.source_ref.is_some()),
        ("compiled", source.compiled.is_some()),
    ];
    match fields.iter().filter(|(_, is_given)| *is_given).collect::<Vec<_>>()[..] {
        [(only, _)] => Ok(only),
        [] => refuse!("give one of {}", fields.map(|(name, _)| name).join(", ")),
        [(one, _), (other, _), ..] => refuse!(at * other, "give either `{one}` or `{other}`"),
    }
}

pub fn dependency(program: &ObjectRef, source: &Source) -> Result<Option<Dependency>, Fault> {
    field(source)?;
    if let Some(reference) = &source.config_map_ref {
        return Ok(Some(Dependency::ConfigMap(program.sibling(Kind::ConfigMap, &reference.name))));
    }
    let remote = match (&source.url, &source.sha256, &source.source_ref) {
        (Some(url), Some(sha256), _) => Remote::Url { url: url.clone(), sha256: sha256.clone() },
        (Some(_), None, _) => refuse!(at "url", "a url needs the `sha256` of what it serves"),
        (None, _, Some(flux)) => {
            if flux.namespace.as_deref().is_some_and(|other| other != &*program.namespace) {
                refuse!(at "sourceRef", "the source must be in the program's own namespace");
            }
            let api_version = flux.api_version.as_deref().unwrap_or("source.toolkit.fluxcd.io/v1");
            let version = api_version.strip_prefix("source.toolkit.fluxcd.io/v");
            if !version.is_some_and(|rest| rest.chars().all(|c| c.is_ascii_alphanumeric())) {
                refuse!(at "sourceRef", "{api_version} is not a version of Flux's sources");
            }
            let kind = match flux.kind {
                SourceKind::GitRepository => "GitRepository",
                SourceKind::OciRepository => "OCIRepository",
                SourceKind::Bucket => "Bucket",
            };
            let (namespace, name) = (program.namespace.clone(), flux.name.clone());
            Remote::Flux { api_version: api_version.to_owned(), kind, namespace, name }
        }
        _ => return Ok(None),
    };
    Ok(Some(Dependency::Remote(remote)))
}

/// `fetched` holds the files of the source's [`dependency`], if it has one.
pub fn input<'a>(source: &'a Source, fetched: Option<&Files>) -> Result<Input<'a>, Problem> {
    if let Some(compiled) = &source.compiled {
        return Ok(Input::Compiled { bmv2_json: &compiled.bmv2_json, p4info: &compiled.p4info });
    }
    let key = source.config_map_ref.as_ref().and_then(|reference| reference.key.as_deref());
    let main = source.main.as_deref().or(key);
    let files: BTreeMap<_, _> = match (&source.inline, fetched) {
        (Some(text), _) => [(main.unwrap_or("main.p4").to_owned(), text.clone())].into(),
        (_, Some(files)) => {
            files.iter().map(|(name, bytes)| (name.clone(), decode(bytes))).collect()
        }
        _ => source.files.clone().unwrap_or_default(),
    };
    let main = main_file(&files, source.path.as_deref(), main).at("source")?;
    let defines = source.defines.0.iter().map(|(name, value)| format!("{name}={value}")).collect();
    Ok(Input::Text(Sources { files, main, defines }))
}

fn main_file(
    files: &BTreeMap<String, String>,
    path: Option<&str>,
    main: Option<&str>,
) -> Result<String, Fault> {
    let names = || files.keys().map(String::as_str);
    let tidy = |path: &str| {
        path.split('/').filter(|part| !["", "."].contains(part)).collect::<Vec<_>>().join("/")
    };
    let find = |wanted: &str| names().find(|name| tidy(name) == tidy(wanted)).map(str::to_owned);
    let path = tidy(path.unwrap_or_default());
    if let Some(main) = main {
        let wanted = tidy(&format!("{path}/{main}"));
        let Some(found) = find(&wanted) else {
            refuse!(at "main", "there is no file `{wanted}`{}", suggest::hint(&wanted, names()));
        };
        return Ok(found);
    }
    if let Some(found) = find(&path).or_else(|| find(&format!("{path}/main.p4"))) {
        return Ok(found);
    }
    let is_top_level = |name: &&str| tidy(name).rsplit_once('/').map_or("", |(f, _)| f) == path;
    match names().filter(|name| name.ends_with(".p4")).filter(is_top_level).collect::<Vec<_>>()[..]
    {
        [only] => Ok(only.to_owned()),
        [] if path.is_empty() && files.len() == 1 => Ok(names().collect()),
        [] => {
            refuse!(at "path", "there is no .p4 file in `/{path}`{}", suggest::hint(&path, names()))
        }
        ref several => refuse!("say with `main` which file to compile: {}", several.join(" or ")),
    }
}
