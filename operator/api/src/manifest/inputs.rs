//! Where manifests come from: files, folders, standard input and kustomize.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::process::Command;

use super::{Manifests, parse};
use crate::{Fault, Files, GROUP};

const MAX_FILE_BYTES: u64 = 64 << 20;
const MANIFEST_ENDINGS: [&str; 3] = ["yaml", "yml", "json"];
const SOURCE_ENDINGS: [&str; 6] = ["p4", "p4i", "p4h", "h", "inc", "def"];

impl Manifests {
    /// Reads a file, the manifests of a folder, or for `-` standard input.
    pub fn read_path(&mut self, path: &Path, recursive: bool) {
        if path == Path::new("-") {
            self.read_from("<stdin>", bounded(io::stdin()));
        } else if path.is_dir() {
            match files_under(path, recursive, &MANIFEST_ENDINGS) {
                Ok(files) => files.iter().for_each(|file| self.read_found(file)),
                Err(error) => self.read_from(&path.to_string_lossy(), Err(error)),
            }
        } else {
            self.read_from(&path.to_string_lossy(), File::open(path).and_then(bounded));
        }
    }

    /// Reads what `kubectl kustomize` builds from a folder.
    pub fn read_kustomization(&mut self, folder: &Path) {
        self.read_from(&format!("<kustomize {}>", folder.display()), kustomize(folder));
    }

    fn read_from(&mut self, file: &str, bytes: io::Result<Vec<u8>>) {
        match bytes {
            Ok(bytes) => self.read(file, &bytes),
            Err(error) => self.fail(file, 0, Fault::new(format!("cannot be read: {error}"))),
        }
    }

    fn read_found(&mut self, path: &Path) {
        let file = path.to_string_lossy();
        let text = match File::open(path).and_then(bounded) {
            Ok(bytes) => parse::text(&bytes),
            failed => return self.read_from(&file, failed),
        };
        // A folder may hold templates and compiler output, which need not even parse.
        if ["apiVersion", GROUP, "kind:"].iter().any(|sign| text.contains(sign)) {
            self.read_text(&file.into(), text, false);
        }
    }
}

/// The P4 source files under a folder, as a Flux artefact of it would hold them.
pub fn read_folder(folder: &Path) -> io::Result<Files> {
    let read = |path: PathBuf| {
        let name = path.strip_prefix(folder).unwrap_or(&path).to_string_lossy().into_owned();
        Ok((name, bounded(File::open(path)?)?))
    };
    files_under(folder, true, &SOURCE_ENDINGS)?.into_iter().map(read).collect()
}

fn bounded(input: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if input.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_FILE_BYTES {
        return Err(io::Error::other(format!(
            "it is over the limit of {} MiB",
            MAX_FILE_BYTES >> 20
        )));
    }
    Ok(bytes)
}

/// In order of name. Hidden files are left out: editors keep locks there, and a mounted ConfigMap a
/// second copy of everything.
fn files_under(top: &Path, recursive: bool, endings: &[&str]) -> io::Result<BTreeSet<PathBuf>> {
    let (mut files, mut visited) = (BTreeSet::new(), BTreeSet::new());
    let mut folders = vec![top.to_owned()];
    while let Some(folder) = folders.pop() {
        if !visited.insert(folder.canonicalize()?) {
            continue;
        }
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            let path = entry.path();
            let ending = path.extension().unwrap_or_default();
            if entry.file_name().as_encoded_bytes().starts_with(b".") {
                continue;
            } else if path.is_dir() {
                folders.extend(recursive.then_some(path));
            } else if endings.iter().any(|wanted| ending.eq_ignore_ascii_case(wanted)) {
                files.insert(path);
            }
        }
    }
    Ok(files)
}

fn kustomize(folder: &Path) -> io::Result<Vec<u8>> {
    // An absolute path cannot be taken for a flag or a URL.
    let folder = folder.canonicalize()?;
    for [program, verb] in [["kubectl", "kustomize"], ["kustomize", "build"]] {
        match Command::new(program).arg(verb).arg(&folder).output() {
            Ok(output) if output.status.success() => return Ok(output.stdout),
            Ok(output) => {
                return Err(io::Error::other(String::from_utf8_lossy(&output.stderr).trim()));
            }
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            Err(error) => return Err(error),
        }
    }
    Err(io::Error::other("-k needs kubectl or kustomize on the search path"))
}
