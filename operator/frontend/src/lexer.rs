//! Splits text into tokens. `>` is never joined to another `>`: the parser decides whether two of
//! them are a shift or close two lists of type arguments.

use std::sync::Arc;

use crate::diagnostic::{Error, Result};
use crate::span::Span;
use crate::symbol::{Interner, Symbol, sym};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A name or a keyword.
    Word,
    Number,
    /// The text keeps its quotes and escapes.
    String,
    Punctuation,
    /// A character that starts no token. It is an error only if it reaches the parser.
    Stray,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: Kind,
    pub text: Symbol,
    pub span: Span,
    pub starts_line: bool,
    /// Whether white space or a comment comes before it.
    pub spaced: bool,
    /// Set on a macro's name met within its own expansion, which must never be expanded.
    pub inert: bool,
}

impl Token {
    pub fn end(span: Span) -> Self {
        let text = sym::EMPTY;
        Self { kind: Kind::End, text, span, starts_line: true, spaced: true, inert: false }
    }
}

pub struct Lexer {
    text: Arc<str>,
    base: u32,
    at: usize,
    starts_line: bool,
}

impl Lexer {
    pub fn new(text: Arc<str>, base: u32) -> Self {
        Self { text, base, at: 0, starts_line: true }
    }

    /// The next token. A string may run over several lines, as P4 allows.
    pub fn next(&mut self, names: &mut Interner) -> Result<Token> {
        self.token(names, true)
    }

    /// The next token of this line, or `End`.
    pub fn next_in_line(&mut self, names: &mut Interner) -> Result<Token> {
        self.token(names, false)
    }

    /// Moves to the next line, and says whether there is one.
    pub fn next_line(&mut self) -> bool {
        self.starts_line = true;
        let more = self.at < self.text.len();
        self.at += usize::from(more);
        more
    }

    /// The path of an `#include <path>`, in which `//` would not start a comment.
    pub fn angled_path(&mut self) -> Option<(String, Span)> {
        let rest = self.text[self.at..].trim_start_matches([' ', '\t']);
        let (path, _) = rest.strip_prefix('<')?.lines().next()?.split_once('>')?;
        let start = self.text.len() - rest.len();
        self.at = start + path.len() + 2;
        Some((path.to_owned(), self.span(start)))
    }

    fn span(&self, start: usize) -> Span {
        Span { start: self.base + start as u32, end: self.base + self.at as u32 }
    }

    fn token(&mut self, names: &mut Interner, cross_lines: bool) -> Result<Token> {
        let before = self.at;
        self.skip_blanks(cross_lines)?;
        let start = self.at;
        let rest = &self.text.as_bytes()[start..];
        let word = || rest.iter().take_while(|c| c.is_ascii_alphanumeric() || **c == b'_').count();
        let (kind, length, known) = match rest {
            [] | [b'\n', ..] => return Ok(Token::end(self.span(start))),
            [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => (Kind::Word, word(), None),
            [b'0'..=b'9', ..] => (Kind::Number, word(), None),
            [b'"', ..] => match string_length(rest, cross_lines) {
                Some(length) => (Kind::String, length, None),
                None => (Kind::Stray, 1, None),
            },
            _ => match punctuation(rest) {
                Some(symbol) => (Kind::Punctuation, names[symbol].len(), Some(symbol)),
                None => (Kind::Stray, self.text.ceil_char_boundary(start + 1) - start, None),
            },
        };
        self.at += length;
        Ok(Token {
            kind,
            text: known.unwrap_or_else(|| names.intern(&self.text[start..self.at])),
            span: self.span(start),
            starts_line: std::mem::take(&mut self.starts_line),
            spaced: start > before,
            inert: false,
        })
    }

    fn skip_blanks(&mut self, cross_lines: bool) -> Result<()> {
        loop {
            self.at += match &self.text.as_bytes()[self.at..] {
                [b' ' | b'\t' | 0x0b | 0x0c, ..] => 1,
                [b'\n', ..] if cross_lines => {
                    self.starts_line = true;
                    1
                }
                // A no-break space, and the byte-order mark of a file that was pasted in.
                [0xc2, 0xa0, ..] => 2,
                [0xef, 0xbb, 0xbf, ..] => 3,
                [b'\\', rest @ ..] => {
                    let blanks = rest.iter().take_while(|c| matches!(c, b' ' | b'\t')).count();
                    if rest.get(blanks) != Some(&b'\n') {
                        return Ok(());
                    }
                    blanks + 2
                }
                [b'/', b'/', ..] => {
                    let rest = &self.text[self.at..];
                    let mut ends = rest.match_indices('\n').map(|(end, _)| end);
                    ends.find(|&end| !rest[..end].ends_with('\\')).unwrap_or(rest.len())
                }
                [b'/', b'*', ..] => match self.text[self.at + 2..].find("*/") {
                    Some(length) => length + 4,
                    None => {
                        self.at += 2;
                        let span = self.span(self.at - 2);
                        return Err(Error::new(span, "this comment is never closed"));
                    }
                },
                _ => return Ok(()),
            };
        }
    }
}

fn string_length(text: &[u8], cross_lines: bool) -> Option<usize> {
    let mut at = 1;
    loop {
        match *text.get(at)? {
            b'"' => return Some(at + 1),
            b'\n' if !cross_lines => return None,
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
}

fn punctuation(text: &[u8]) -> Option<Symbol> {
    Some(match text {
        [b'(', ..] => sym::LPAREN,
        [b')', ..] => sym::RPAREN,
        [b'{', ..] => sym::LBRACE,
        [b'}', ..] => sym::RBRACE,
        [b'[', ..] => sym::LBRACKET,
        [b']', ..] => sym::RBRACKET,
        [b';', ..] => sym::SEMI,
        [b',', ..] => sym::COMMA,
        [b':', ..] => sym::COLON,
        [b'?', ..] => sym::QUESTION,
        [b'@', ..] => sym::AT,
        [b'~', ..] => sym::TILDE,
        [b'.', b'.', b'.', ..] => sym::ELLIPSIS,
        [b'.', b'.', ..] => sym::RANGE,
        [b'.', ..] => sym::DOT,
        [b'#', b'#', ..] => sym::PASTE,
        [b'#', ..] => sym::HASH,
        [b'=', b'=', ..] => sym::EQ,
        [b'=', ..] => sym::ASSIGN,
        [b'!', b'=', ..] => sym::NE,
        [b'!', ..] => sym::NOT,
        [b'<', b'<', b'=', ..] => sym::SHL_ASSIGN,
        [b'<', b'<', ..] => sym::SHL,
        [b'<', b'=', ..] => sym::LE,
        [b'<', ..] => sym::LT,
        [b'>', b'=', ..] => sym::GE,
        [b'>', ..] => sym::GT,
        [b'+', b'+', ..] => sym::CONCAT,
        [b'+', b'=', ..] => sym::PLUS_ASSIGN,
        [b'+', ..] => sym::PLUS,
        [b'-', b'=', ..] => sym::MINUS_ASSIGN,
        [b'-', ..] => sym::MINUS,
        [b'*', b'=', ..] => sym::STAR_ASSIGN,
        [b'*', ..] => sym::STAR,
        [b'/', b'=', ..] => sym::SLASH_ASSIGN,
        [b'/', ..] => sym::SLASH,
        [b'%', b'=', ..] => sym::PERCENT_ASSIGN,
        [b'%', ..] => sym::PERCENT,
        [b'^', b'=', ..] => sym::CARET_ASSIGN,
        [b'^', ..] => sym::CARET,
        [b'&', b'&', b'&', ..] => sym::MASK,
        [b'&', b'&', ..] => sym::AND,
        [b'&', b'=', ..] => sym::AMP_ASSIGN,
        [b'&', ..] => sym::AMP,
        [b'|', b'+', b'|', b'=', ..] => sym::SAT_PLUS_ASSIGN,
        [b'|', b'-', b'|', b'=', ..] => sym::SAT_MINUS_ASSIGN,
        [b'|', b'+', b'|', ..] => sym::SAT_PLUS,
        [b'|', b'-', b'|', ..] => sym::SAT_MINUS,
        [b'|', b'|', ..] => sym::OR,
        [b'|', b'=', ..] => sym::PIPE_ASSIGN,
        [b'|', ..] => sym::PIPE,
        _ => return None,
    })
}
