//! `p4weave import`.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, ensure};
use p4weave_api::manifest::Manifests;
use p4weave_api::yaml;

use crate::input::Loaded;

/// Turn a P4 program, or a folder laid out as the P4 tutorials' are, into manifests.
#[derive(clap::Args)]
pub struct Args {
    /// A .p4 file, or a folder with *.p4, topology.json, sN-runtime.json and command files.
    path: PathBuf,
    /// Write files into this folder, in place of standard output.
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Replace files that are already there.
    #[arg(long, requires = "output")]
    force: bool,
    /// The name of the Fabric, or of a lone program. Default: the folder's or the file's.
    #[arg(long)]
    name: Option<String>,
    /// The namespace to write into the objects. Default: none.
    #[arg(short, long)]
    namespace: Option<String>,
    /// The topology to use. Default: the one that the Makefile names, or topology.json.
    #[arg(long, value_name = "FILE")]
    topology: Option<PathBuf>,
    /// Take programs from the subfolder `solution` where it has them.
    #[arg(long)]
    solution: bool,
    /// A folder to search for includes.
    #[arg(short = 'I', value_name = "DIR")]
    include_dirs: Vec<PathBuf>,
    /// A macro, as NAME or NAME=VALUE.
    #[arg(short = 'D', value_name = "MACRO")]
    defines: Vec<String>,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let Args { path, output, force, name, namespace, topology, solution, include_dirs, defines } =
        args;
    let options =
        p4weave_import::Options { name, namespace, include_dirs, defines, topology, solution };
    let files = convert(&path, &options).inspect_err(|_| {
        if !solution && path.join("solution").is_dir() {
            errln!("note: an exercise may be unfinished; --solution takes the finished program");
        }
    })?;
    let Some(folder) = output else {
        files.values().for_each(|text| out!("{text}"));
        return Ok(ExitCode::SUCCESS);
    };
    for (file, text) in files.iter().map(|(name, text)| (folder.join(name), text)) {
        let is_safe =
            force || !file.exists() || fs::read(&file).is_ok_and(|old| old == text.as_bytes());
        ensure!(is_safe, "{} exists and differs; --force replaces it", file.display());
    }
    fs::create_dir_all(&folder).with_context(|| format!("cannot create {}", folder.display()))?;
    for (file, text) in files.iter().map(|(name, text)| (folder.join(name), text)) {
        fs::write(&file, text).with_context(|| format!("cannot write {}", file.display()))?;
        outln!("wrote {}", file.display());
    }
    Ok(ExitCode::SUCCESS)
}

/// The text of each file, which has been read back and found valid.
fn convert(
    path: &std::path::Path,
    options: &p4weave_import::Options,
) -> anyhow::Result<BTreeMap<String, String>> {
    let objects = match path.is_dir() {
        true => p4weave_import::folder(path, options)?,
        false => vec![p4weave_import::program(path, options)?],
    };
    let mut files = BTreeMap::<_, String>::new();
    for object in objects {
        files.entry(object.file_name()).or_default().push_str(&yaml::documents([object]));
    }
    let mut manifests = Manifests::new("default");
    files
        .iter()
        .for_each(|(name, text)| manifests.read(&format!("<imported {name}>"), text.as_bytes()));
    let errors = Loaded::new(manifests, Default::default(), None)?.report();
    ensure!(errors == 0, "{} does not make valid manifests", path.display());
    Ok(files)
}
