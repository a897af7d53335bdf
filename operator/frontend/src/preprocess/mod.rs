//! The C preprocessor, over tokens, and over the program's own files only. This file reads files
//! and carries out directives.

mod condition;
mod expand;
mod include;

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use self::expand::{Macro, Pending};
use crate::diagnostic::{Error, Result};
use crate::lexer::{Kind, Lexer, Token};
use crate::limits;
use crate::sources::Files;
use crate::span::{SourceMap, Span};
use crate::symbol::{Interner, Symbol, sym};

/// The tokens of the whole program, the last of which is `End`.
pub fn preprocess(
    files: &dyn Files,
    defines: &[String],
    names: &mut Interner,
    map: &mut SourceMap,
) -> Result<Vec<Token>> {
    let mut preprocessor = Preprocessor {
        files,
        names,
        map,
        open: Vec::new(),
        loaded: FxHashMap::default(),
        once: FxHashSet::default(),
        macros: FxHashMap::default(),
        active: FxHashSet::default(),
        pending: Vec::new(),
        spent: Spent::default(),
    };
    preprocessor.open_main(defines)?;
    let mut tokens: Vec<Token> = Vec::with_capacity(4096);
    loop {
        let token = preprocessor.next_expanded()?;
        if token.kind == Kind::End {
            tokens.push(Token::end(tokens.last().map_or(token.span, |last| last.span)));
            return Ok(tokens);
        } else if tokens.len() == limits::TOKENS {
            return Err(Error::limit(
                token.span,
                "the program has too many tokens",
                limits::TOKENS,
            ));
        }
        tokens.push(token);
    }
}

struct Preprocessor<'a> {
    files: &'a dyn Files,
    names: &'a mut Interner,
    map: &'a mut SourceMap,
    /// The main file, and the includes that are being read. The main file is never closed.
    open: Vec<OpenFile>,
    /// Indexes into the source map, by name.
    loaded: FxHashMap<String, usize>,
    /// Files that have said `#pragma once`.
    once: FxHashSet<usize>,
    macros: FxHashMap<Symbol, Rc<Macro>>,
    /// Macros whose expansion is being read.
    active: FxHashSet<Symbol>,
    /// What comes before the rest of the open file, last first.
    pending: Vec<Pending>,
    spent: Spent,
}

/// What has been used of the limits.
#[derive(Default)]
struct Spent {
    bytes: usize,
    includes: usize,
    macro_tokens: usize,
    macro_depth: usize,
}

struct OpenFile {
    index: usize,
    lexer: Lexer,
    conditionals: Vec<Conditional>,
}

/// An `#if` that has not reached its `#endif`.
struct Conditional {
    span: Span,
    /// Whether the present branch is kept.
    live: bool,
    /// Whether no later branch can be kept.
    decided: bool,
    seen_else: bool,
}

impl Preprocessor<'_> {
    fn file(&mut self) -> &mut OpenFile {
        let last = self.open.len() - 1;
        &mut self.open[last]
    }

    fn is_live(&mut self) -> bool {
        self.file().conditionals.last().is_none_or(|conditional| conditional.live)
    }

    fn next_in_line(&mut self) -> Result<Token> {
        let last = self.open.len() - 1;
        self.open[last].lexer.next_in_line(self.names)
    }

    fn rest_of_line(&mut self) -> Result<Vec<Token>> {
        let mut tokens = Vec::new();
        loop {
            match self.next_in_line()? {
                Token { kind: Kind::End, .. } => return Ok(tokens),
                token => tokens.push(token),
            }
        }
    }

    /// The next token of the open files that is not part of a directive, nor left out by one.
    fn next_from_files(&mut self) -> Result<Token> {
        loop {
            let (last, live) = (self.open.len() - 1, self.is_live());
            let lexer = &mut self.open[last].lexer;
            let token = if live { lexer.next(self.names) } else { lexer.next_in_line(self.names) }?;
            if token.text == sym::HASH && token.starts_line {
                self.directive(token.span)?;
            } else if token.kind != Kind::End {
                if live {
                    return Ok(token);
                }
            } else if !lexer.next_line() {
                if let Some(conditional) = self.file().conditionals.last() {
                    return Err(Error::new(conditional.span, "this `#if` has no `#endif`"));
                } else if last == 0 {
                    return Ok(token);
                }
                self.open.pop();
            }
        }
    }

    fn directive(&mut self, hash: Span) -> Result<()> {
        let keyword = self.next_in_line()?;
        let (span, live) = (hash.to(keyword.span), self.is_live());
        let name = self.names[keyword.text].to_owned();
        if name == "include" && live {
            return self.include(span);
        }
        let line = self.rest_of_line()?;
        match name.as_str() {
            "if" | "ifdef" | "ifndef" => {
                let holds = live && self.test(&name, line, span)?;
                let decided = holds || !live;
                let conditional = Conditional { span, live: holds, decided, seen_else: false };
                self.file().conditionals.push(conditional);
            }
            "elif" | "elifdef" | "elifndef" | "else" | "endif" => self.branch(&name, line, span)?,
            _ if !live => {}
            "define" => self.define(&line, span)?,
            "undef" => drop(self.macros.remove(&macro_name(&line, span)?)),
            "error" => return Err(Error::new(span, format!("#error {}", self.spell(&line)))),
            "pragma" if self.spell(&line) == "once" => {
                let index = self.file().index;
                self.once.insert(index);
            }
            "" | "pragma" | "warning" | "line" => {}
            // A line marker, left by another preprocessor.
            _ if keyword.kind == Kind::Number => {}
            _ => {
                let known = ["include", "define", "undef", "ifdef", "ifndef", "elif", "endif"];
                let error = Error::new(span, format!("unknown directive `#{name}`"));
                return Err(error.suggest(&name, known));
            }
        }
        Ok(())
    }

    /// Ends the present branch of a conditional, and starts the next unless this is `#endif`.
    fn branch(&mut self, name: &str, line: Vec<Token>, span: Span) -> Result<()> {
        let Some(mut conditional) = self.file().conditionals.pop() else {
            return Err(Error::new(span, format!("`#{name}` without `#if`")));
        };
        if name == "endif" {
            return Ok(());
        } else if conditional.seen_else {
            return Err(Error::new(span, format!("`#{name}` after `#else`")));
        }
        conditional.seen_else = name == "else";
        conditional.live =
            !conditional.decided && (name == "else" || self.test(name, line, span)?);
        conditional.decided |= conditional.live;
        self.file().conditionals.push(conditional);
        Ok(())
    }

    fn test(&mut self, directive: &str, line: Vec<Token>, span: Span) -> Result<bool> {
        if directive.ends_with("def") {
            Ok(self.macros.contains_key(&macro_name(&line, span)?) != directive.ends_with("ndef"))
        } else {
            self.condition(line, span)
        }
    }

    /// Tokens as text, with one space wherever the source had any.
    fn spell(&self, tokens: &[Token]) -> String {
        let mut text = String::new();
        for token in tokens {
            if text.len() > limits::TOTAL_BYTES {
                break;
            } else if token.spaced && !text.is_empty() {
                text.push(' ');
            }
            text.push_str(&self.names[token.text]);
        }
        text
    }

    fn spend_bytes(&mut self, bytes: usize, span: Span) -> Result<()> {
        self.spent.bytes += bytes;
        if self.spent.bytes > limits::TOTAL_BYTES {
            let limit = format!("{} MiB", limits::TOTAL_BYTES >> 20);
            return Err(Error::limit(span, "includes and macros make the source too large", limit));
        }
        Ok(())
    }
}

fn macro_name(line: &[Token], directive: Span) -> Result<Symbol> {
    match line.first() {
        Some(token) if token.kind == Kind::Word => Ok(token.text),
        other => Err(Error::new(other.map_or(directive, |t| t.span), "expected a macro's name")),
    }
}
