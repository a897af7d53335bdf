//! A program's own files on disk: those under the main file's folder, or under an include folder.

use std::borrow::Cow;
use std::fs;
use std::io::Read;
use std::path::{Component, Path, PathBuf};

use crate::limits;
use crate::sources::{Files, Sources, decode};
use crate::span::SourceMap;

pub(crate) struct Disk {
    main: String,
    /// The main file's folder, then the include folders.
    roots: Vec<PathBuf>,
}

impl Disk {
    pub fn new(main: &Path, include_dirs: &[PathBuf]) -> Self {
        let roots = [folder(main).to_owned()].into_iter().chain(include_dirs.iter().cloned());
        Self { main: main.to_string_lossy().into_owned(), roots: roots.collect() }
    }

    /// Links are followed first, so that one cannot lead out of the program's folders.
    fn owns(&self, file: &Path) -> bool {
        let real = |path: &Path| Path::new(".").join(path).canonicalize();
        let mut roots = self.roots.iter().flat_map(|root| real(root));
        real(file).is_ok_and(|file| roots.any(|root| file.starts_with(root)))
    }

    /// The files that were read, named from the deepest folder that holds them all.
    pub fn sources(map: &SourceMap, defines: &[String]) -> Sources {
        let own = map.files.iter().filter(|file| !file.built_in);
        let absolute = |name: &str| tidy(&std::path::absolute(name).unwrap_or(name.into()));
        let files: Vec<_> = own.map(|file| (absolute(&file.name), &file.text)).collect();
        let main = files.first().map_or(Path::new(""), |(path, _)| path);
        let holds_all = |root: &&Path| files.iter().all(|(path, _)| path.starts_with(root));
        let root = main.ancestors().skip(1).find(holds_all).unwrap_or(Path::new(""));
        let name = |path: &Path| {
            let parts = path.strip_prefix(root).unwrap_or(path).iter();
            parts.map(|part| part.to_string_lossy()).collect::<Vec<_>>().join("/")
        };
        Sources {
            main: name(main),
            files: files.iter().map(|(path, text)| (name(path), text.to_string())).collect(),
            defines: defines.to_vec(),
        }
    }
}

impl Files for Disk {
    fn main(&self) -> &str {
        &self.main
    }

    fn find(&self, from: &str, path: &str) -> Result<Option<String>, String> {
        let folders = [folder(Path::new(from))].into_iter();
        let folders = folders.chain(self.roots.iter().map(PathBuf::as_path));
        match folders.map(|folder| folder.join(path)).find(|file| file.is_file()) {
            None => Ok(None),
            Some(file) if self.owns(&file) => {
                let tidied = Some(tidy(&file)).filter(|tidied| self.owns(tidied));
                Ok(Some(tidied.unwrap_or(file).to_string_lossy().into_owned()))
            }
            Some(_) => Err("it is outside the program's own files, \
                 which are those under the main file's folder or a folder given with `-I`"
                .into()),
        }
    }

    fn read(&self, name: &str) -> Result<Cow<'_, str>, String> {
        // Enough that even UTF-16 is seen to be past the limit, without reading an endless file.
        let most = 2 * limits::FILE_BYTES as u64 + 8;
        let mut bytes = Vec::with_capacity(1 << 14);
        let read = fs::File::open(name).and_then(|file| file.take(most).read_to_end(&mut bytes));
        read.map(|_| decode(&bytes).into()).map_err(|error| error.to_string())
    }
}

fn folder(file: &Path) -> &Path {
    file.parent().unwrap_or(Path::new(""))
}

/// Removes `.` and `folder/..` from a path.
fn tidy(path: &Path) -> PathBuf {
    let mut tidied = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if tidied.file_name().is_some() => drop(tidied.pop()),
            _ => tidied.push(part),
        }
    }
    tidied
}
