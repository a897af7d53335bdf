//! Errors, and how they are shown.

use std::fmt;
use std::ops::Range;

use codespan_reporting::diagnostic::{Diagnostic, Label, LabelStyle};
use codespan_reporting::files::SimpleFiles;
use codespan_reporting::term::{self, termcolor};
use p4weave_ir::Line;

use crate::limits;
use crate::span::{SourceMap, Span};

/// Source lines and messages longer than this are not shown whole.
const LONGEST_SHOWN: usize = 600;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// One error. It is boxed, so that a `Result` stays small.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq)]
struct Details {
    class: Class,
    message: String,
    span: Span,
    related: Vec<(Span, String)>,
    help: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Class {
    Mistake,
    Unsupported,
    Limit,
    /// The consequence of another error, and not worth showing.
    Reported,
}

/// `1 field`, or `2 fields`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl Error {
    pub fn new(span: Span, message: impl Into<String>) -> Self {
        let (related, help) = Default::default();
        Self(Box::new(Details {
            class: Class::Mistake,
            message: message.into(),
            span,
            related,
            help,
        }))
    }

    /// Refuses something that is valid P4.
    pub fn unsupported(span: Span, what: impl fmt::Display) -> Self {
        Self::new(span, format!("{what} is not supported"))
            .class(Class::Unsupported)
            .help("if p4c accepts this program for bmv2, give its output under `compiled:`")
    }

    /// Refuses a program that is past one of the [`limits`].
    pub fn limit(span: Span, what: &str, limit: impl fmt::Display) -> Self {
        Self::new(span, format!("{what}: the limit is {limit}")).class(Class::Limit)
    }

    /// Stops work that an error already reported has made pointless.
    pub fn reported() -> Self {
        Self::new(Span::default(), "").class(Class::Reported)
    }

    fn class(mut self, class: Class) -> Self {
        self.0.class = class;
        self
    }

    pub fn is_limit(&self) -> bool {
        self.0.class == Class::Limit
    }

    pub fn is_unsupported(&self) -> bool {
        self.0.class == Class::Unsupported
    }

    /// Points at another place that explains the error.
    pub fn related(mut self, span: Span, label: impl Into<String>) -> Self {
        self.0.related.push((span, label.into()));
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help.push(help.into());
        self
    }

    /// This error with a suggestion, if there is one to make.
    pub fn suggestion<'a>(
        self,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Option<Self> {
        let before = self.0.help.len();
        Some(self.suggest(name, known)).filter(|error| error.0.help.len() > before)
    }

    /// Suggests the candidate that is nearest to a name that was not found, if any is near.
    pub fn suggest<'a>(self, name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Self {
        let (name, reach) = (name.to_lowercase(), name.len().div_ceil(3));
        let nearest = candidates
            .into_iter()
            .filter(|candidate| name.len() <= 100 && candidate.len().abs_diff(name.len()) <= reach)
            .map(|candidate| (strsim::osa_distance(&name, &candidate.to_lowercase()), candidate))
            .filter(|&(distance, _)| distance <= reach && distance < name.len())
            .min();
        match nearest {
            Some((_, candidate)) => self.help(format!("did you mean `{candidate}`?")),
            None => self,
        }
    }
}

/// The errors of one run, without repeats, and no more than anyone would read.
#[derive(Clone, Debug, Default)]
pub(crate) struct Errors {
    found: Vec<Error>,
    closed: bool,
}

impl Errors {
    pub fn push(&mut self, error: Error) {
        let same =
            |other: &Error| (other.0.span, &other.0.message) == (error.0.span, &error.0.message);
        if error.0.class != Class::Reported && !self.is_full() && !self.found.iter().any(same) {
            self.found.push(error);
        }
    }

    pub fn extend(&mut self, errors: impl IntoIterator<Item = Error>) {
        errors.into_iter().for_each(|error| self.push(error));
    }

    pub fn len(&self) -> usize {
        self.found.len()
    }

    /// Takes no more: past a limit, whatever else goes wrong is noise.
    pub fn close(&mut self) {
        self.closed = true;
    }

    pub fn is_full(&self) -> bool {
        self.closed || self.len() >= limits::ERRORS
    }

    /// The value, unless there were errors.
    pub fn or<T>(self, value: T) -> Result<T, Errors> {
        if self.found.is_empty() { Ok(value) } else { Err(self) }
    }
}

impl From<Error> for Errors {
    fn from(error: Error) -> Self {
        Self { found: vec![error], closed: false }
    }
}

/// Why a program was refused: one error or more. `Display` gives [`Diagnostics::short`].
#[derive(Clone)]
pub struct Diagnostics {
    errors: Vec<Error>,
    map: SourceMap,
}

impl Diagnostics {
    pub(crate) fn new(errors: impl Into<Errors>, map: SourceMap) -> Self {
        let mut errors = errors.into().found;
        errors.sort_by_key(|error| (error.0.span == Span::default(), error.0.span.start));
        Self { errors, map }
    }

    /// Each error's line, where it has one, and its message with any help.
    pub fn messages(&self) -> impl Iterator<Item = (Option<Line>, String)> {
        self.errors.iter().map(|Error(error)| {
            let mut parts = vec![error.message.as_str()];
            parts.extend(error.help.iter().map(String::as_str));
            (self.map.line(error.span), one_line(&parts.join("; ")))
        })
    }

    /// One line: `file:line: cause` of the first error, and how many more there are.
    pub fn short(&self) -> String {
        let first = match self.messages().next() {
            Some((Some(line), message)) => format!("{}: {message}", one_line(&line.to_string())),
            Some((None, message)) => message,
            None => String::new(),
        };
        match self.errors.len() {
            0 | 1 => first,
            2 => format!("{first} (and 1 more error)"),
            count => format!("{first} (and {} more errors)", count - 1),
        }
    }

    /// Every error with its source underlined, in ANSI colours if `colour` is set.
    pub fn render(&self, colour: bool) -> String {
        let mut files = SimpleFiles::new();
        for file in &self.map.files {
            files.add(one_line(&file.name), printable(&file.text));
        }
        let mut out =
            if colour { termcolor::Buffer::ansi() } else { termcolor::Buffer::no_color() };
        let config = term::Config { chars: term::Chars::ascii(), ..Default::default() };
        for Error(error) in &self.errors {
            // Writing to memory cannot fail, and `label` keeps every range inside its file.
            let _ = term::emit_to_write_style(&mut out, &config, &files, &self.diagnostic(error));
        }
        String::from_utf8_lossy(out.as_slice()).trim_end().to_owned() + "\n"
    }

    fn diagnostic(&self, error: &Details) -> Diagnostic<usize> {
        let mut diagnostic = Diagnostic::error().with_message(one_line(&error.message));
        let related = error.related.iter().map(|(span, text)| (LabelStyle::Secondary, *span, text));
        let own = (LabelStyle::Primary, error.span, &String::new());
        for (style, span, text) in [own].into_iter().chain(related) {
            if let Some((file, range)) = self.underline(span) {
                diagnostic.labels.push(Label::new(style, file, range).with_message(one_line(text)));
            } else if let Some(line) = self.map.line(span) {
                diagnostic.notes.push(one_line(format!("at {line} {text}").trim_end()));
            }
        }
        diagnostic
            .with_notes_iter(error.help.iter().map(|help| format!("help: {}", one_line(help))))
    }

    /// The part of a span that is on its first line, unless that line is too long to show.
    fn underline(&self, span: Span) -> Option<(usize, Range<usize>)> {
        let index = self.map.file_index(span)?;
        let file = &self.map.files[index];
        let start = (span.start - file.base) as usize;
        let line = file.line_range(file.line_index(start));
        let line_end = line.start + file.text[line.clone()].trim_end().len();
        let end = ((span.end - file.base) as usize).min(line_end).max(start);
        (line.len() <= LONGEST_SHOWN).then_some((index, start..end))
    }
}

/// Replaces characters that would steer a terminal, keeping every byte offset.
fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        let reorders = matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if reorders || (c.is_control() && c != '\n' && c != '\t') {
            shown.extend(std::iter::repeat_n('?', c.len_utf8()));
        } else {
            shown.push(c);
        }
    }
    shown
}

fn one_line(text: &str) -> String {
    let kept = &text[..text.floor_char_boundary(LONGEST_SHOWN)];
    printable(kept).replace('\n', " ") + if kept.len() < text.len() { "..." } else { "" }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.short())
    }
}

impl fmt::Debug for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

impl std::error::Error for Diagnostics {}
