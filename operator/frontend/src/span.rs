//! Positions in source text. All files share one range of offsets, so a span is two numbers.

use std::sync::{Arc, OnceLock};

use p4weave_ir::Line;

/// A range of bytes in a [`SourceMap`]. The default is nowhere.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// From the start of this span to the end of a later one.
    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: self.end.max(last.end) }
    }
}

#[derive(Clone, Debug)]
pub struct File {
    pub name: Arc<str>,
    pub text: Arc<str>,
    /// The offset of the first byte.
    pub base: u32,
    /// Whether the compiler supplies this file.
    pub built_in: bool,
    line_starts: OnceLock<Vec<usize>>,
}

impl File {
    fn line_starts(&self) -> &[usize] {
        self.line_starts
            .get_or_init(|| codespan_reporting::files::line_starts(&self.text).collect())
    }

    /// The line, counted from 0, that holds a byte of this file.
    pub fn line_index(&self, byte: usize) -> usize {
        self.line_starts().partition_point(|&start| start <= byte) - 1
    }

    /// The bytes of a line, its line feed included.
    pub fn line_range(&self, index: usize) -> std::ops::Range<usize> {
        let start = |index| self.line_starts().get(index).copied().unwrap_or(self.text.len());
        start(index)..start(index + 1)
    }
}

/// Every file that a compilation has read.
#[derive(Clone, Debug, Default)]
pub struct SourceMap {
    pub files: Vec<File>,
}

impl SourceMap {
    /// Adds a file, and returns its index.
    pub fn add(&mut self, name: &str, text: Arc<str>, built_in: bool) -> usize {
        let base = self.files.last().map_or(0, |last| last.base + last.text.len() as u32) + 1;
        let line_starts = OnceLock::new();
        self.files.push(File { name: name.into(), text, base, built_in, line_starts });
        self.files.len() - 1
    }

    /// The index of the file in which a span starts.
    pub fn file_index(&self, span: Span) -> Option<usize> {
        self.files.partition_point(|file| file.base <= span.start).checked_sub(1)
    }

    /// Whether a span is in one of the program's own files.
    pub fn is_own(&self, span: Span) -> bool {
        self.file_index(span).is_some_and(|index| !self.files[index].built_in)
    }

    pub fn line(&self, span: Span) -> Option<Line> {
        let file = &self.files[self.file_index(span)?];
        let number = file.line_index((span.start - file.base) as usize) as u32 + 1;
        Some(Line { file: file.name.clone(), number })
    }
}
