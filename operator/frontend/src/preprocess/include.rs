//! Opens files: the main one, the command line's macros, and whatever `#include` names.

use std::fmt::Write;

use super::{OpenFile, Preprocessor};
use crate::diagnostic::{Error, Result};
use crate::lexer::{Kind, Lexer};
use crate::limits;
use crate::sources::clean;
use crate::span::Span;

const BUILT_IN: [(&str, &str); 2] = [
    ("core.p4", include_str!("../include/core.p4")),
    ("v1model.p4", include_str!("../include/v1model.p4")),
];

/// The architecture that one of the well-known include files declares.
fn other_architecture(path: &str) -> Option<&'static str> {
    Some(match path.rsplit('/').next()? {
        "psa.p4" => "PSA",
        "pna.p4" => "PNA",
        "tna.p4" | "t2na.p4" | "t3na.p4" | "tofino.p4" | "tofino2.p4" => "TNA",
        "ebpf_model.p4" | "xdp_model.p4" | "ubpf_model.p4" => "eBPF",
        _ => return None,
    })
}

impl Preprocessor<'_> {
    pub(super) fn open_main(&mut self, defines: &[String]) -> Result<()> {
        let main = self.load(self.files.main(), Span::default())?;
        self.open(main, Span::default())?;
        let mut text = String::from("#define __TARGET_BMV2__ 1\n");
        for define in defines {
            if define.contains(['\n', '\r']) || define.ends_with('\\') {
                let message = format!("the definition `{define}` must be one line");
                return Err(Error::new(Span::default(), message));
            }
            let (name, value) = define.split_once('=').unwrap_or((define, "1"));
            let _ = writeln!(text, "#define {name} {value}");
        }
        self.spend_bytes(text.len(), Span::default())?;
        let defines = self.map.add("<defines>", text.into(), true);
        self.open(defines, Span::default())
    }

    pub(super) fn include(&mut self, directive: Span) -> Result<()> {
        let angled = self.file().lexer.angled_path();
        let line = self.rest_of_line()?;
        let (path, span, angled) = match angled {
            Some((path, span)) => (path, span, true),
            None => match self.expand_all(line, directive)?.as_slice() {
                [path, ..] if path.kind == Kind::String => {
                    (self.names[path.text].trim_matches('"').to_owned(), path.span, false)
                }
                _ => return Err(Error::new(directive, "expected `\"file\"` or `<file>`")),
            },
        };
        self.spent.includes += 1;
        if self.open.len() > limits::INCLUDE_DEPTH {
            return Err(Error::limit(
                span,
                "includes are nested too deeply",
                limits::INCLUDE_DEPTH,
            )
            .help("a file may be including itself"));
        } else if self.spent.includes > limits::INCLUDES {
            return Err(Error::limit(span, "there are too many includes", limits::INCLUDES));
        }
        let index = self.resolve(&path.replace('\\', "/"), angled, span)?;
        if self.once.contains(&index) { Ok(()) } else { self.open(index, span) }
    }

    fn resolve(&mut self, path: &str, angled: bool, span: Span) -> Result<usize> {
        if let Some(architecture) = other_architecture(path) {
            let message =
                format!("this program is for {architecture}, and only v1model is supported");
            return Err(Error::new(span, message).help("port it to `<v1model.p4>`"));
        }
        let built_in = BUILT_IN.iter().find(|(name, _)| *name == path);
        if built_in.is_none() || !angled {
            let from = self.file().index;
            let found = self.files.find(&self.map.files[from].name, path);
            let refuse = |why| Error::new(span, format!("cannot include `{path}`: {why}"));
            if let Some(name) = found.map_err(refuse)? {
                return self.load(&name, span);
            }
        }
        let Some((name, text)) = built_in else {
            let message =
                format!("cannot include `{path}`: it is not among the program's own files");
            return Err(Error::new(span, message).suggest(path, BUILT_IN.map(|(name, _)| name)));
        };
        let entry = self.loaded.entry(format!("<{name}>"));
        Ok(*entry.or_insert_with_key(|name| self.map.add(name, (*text).into(), true)))
    }

    fn load(&mut self, name: &str, span: Span) -> Result<usize> {
        if let Some(&index) = self.loaded.get(name) {
            return Ok(index);
        }
        let refuse = |why| Error::new(span, format!("cannot read `{name}`: {why}"));
        let text = self.files.read(name).map_err(refuse)?;
        if text.len() > limits::FILE_BYTES {
            let limit = format!("{} MiB", limits::FILE_BYTES >> 20);
            return Err(Error::limit(span, &format!("`{name}` is too large"), limit));
        }
        let index = self.map.add(name, clean(&text).into(), false);
        self.loaded.insert(name.to_owned(), index);
        Ok(index)
    }

    fn open(&mut self, index: usize, span: Span) -> Result<()> {
        let file = &self.map.files[index];
        let (bytes, lexer) = (file.text.len(), Lexer::new(file.text.clone(), file.base));
        self.open.push(OpenFile { index, lexer, conditionals: Vec::new() });
        self.spend_bytes(bytes, span)
    }
}
