//! A program's own files, held in memory, and how an `#include` finds one of them.

use std::borrow::Cow;
use std::collections::BTreeMap;

/// All that a compilation depends on. Equal sources compile to equal programs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Sources {
    /// Text by relative path, with `/` between folders.
    pub files: BTreeMap<String, String>,
    /// The file to compile.
    pub main: String,
    /// Macros, each as `NAME` or `NAME=VALUE`.
    pub defines: Vec<String>,
}

impl Sources {
    /// A program of one file, called `main.p4`.
    pub fn inline(text: impl Into<String>) -> Self {
        let main = String::from("main.p4");
        Self { files: [(main.clone(), text.into())].into(), main, defines: Vec::new() }
    }
}

/// Where the preprocessor gets a program's files. An `Err` says why there is none.
pub(crate) trait Files: Sync {
    fn main(&self) -> &str;

    /// The name of the file that `from` means by `#include "path"`, if there is one.
    fn find(&self, from: &str, path: &str) -> Result<Option<String>, String>;

    /// The text of the main file, or of one that `find` has named.
    fn read(&self, name: &str) -> Result<Cow<'_, str>, String>;
}

impl Files for Sources {
    fn main(&self) -> &str {
        &self.main
    }

    fn find(&self, from: &str, path: &str) -> Result<Option<String>, String> {
        let own = |wanted: &str| {
            let exact = self.files.get_key_value(wanted).map(|(name, _)| name);
            exact.or_else(|| self.files.get_key_value(&format!("./{wanted}")).map(|(name, _)| name))
        };
        let places = [folder(from), folder(&self.main), ""].map(|folder| join(folder, path));
        if let Some(name) = places.iter().flatten().find_map(|place| own(place)) {
            return Ok(Some(name.clone()));
        }
        if places.iter().all(Option::is_none) {
            return Err("it is outside the program's own files".into());
        }
        // A manifest has no `-I`, and a ConfigMap has no folders, so a unique suffix will do.
        let suffix = format!("/{path}");
        let mut nested = self.files.keys().filter(|name| name.ends_with(&suffix));
        match (nested.next(), nested.next()) {
            (Some(a), Some(b)) => Err(format!("it could be `{a}` or `{b}`")),
            (Some(name), None) => Ok(Some(name.clone())),
            _ => Ok(path.rsplit('/').next().and_then(own).filter(|name| *name != from).cloned()),
        }
    }

    fn read(&self, name: &str) -> Result<Cow<'_, str>, String> {
        self.files.get(name).map(Cow::from).ok_or_else(|| "the program has no such file".into())
    }
}

fn folder(name: &str) -> &str {
    name.rsplit_once('/').map_or("", |(folder, _)| folder)
}

/// `folder/path` without `.` or `..`, unless it would leave the root.
fn join(folder: &str, path: &str) -> Option<String> {
    let mut parts = Vec::new();
    for part in folder.split('/').chain(path.split('/')) {
        match part {
            "" | "." => {}
            ".." => drop(parts.pop()?),
            _ => parts.push(part),
        }
    }
    (!path.starts_with('/')).then(|| parts.join("/"))
}

/// The text of a source file: UTF-8 or UTF-16, with or without a byte-order mark, or else Latin-1.
pub fn decode(bytes: &[u8]) -> String {
    use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
    let encoding = match bytes {
        [0, 1..=127, ..] => UTF_16BE,
        [1..=127, 0, ..] => UTF_16LE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    // A byte-order mark overrides the guess.
    clean(&encoding.decode(bytes).0).into_owned()
}

/// Drops a byte-order mark and DOS's end-of-file mark, and ends every line with a line feed alone.
pub(crate) fn clean(text: &str) -> Cow<'_, str> {
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    if text.contains('\r') {
        text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n").into()
    } else {
        text.into()
    }
}
