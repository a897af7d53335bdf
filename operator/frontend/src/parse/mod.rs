//! A recursive-descent parser. This file moves over the tokens, and recovers from errors.

mod blocks;
mod declarations;
mod expressions;
mod statements;
mod types;

use rustc_hash::FxHashSet;

use crate::ast::{Decl, Name, Path};
use crate::diagnostic::{Error, Errors, Result};
use crate::lexer::{Kind, Token};
use crate::limits;
use crate::span::Span;
use crate::symbol::{Interner, Symbol, sym};

/// The declarations of a program. `tokens` ends with `End`.
pub fn parse(tokens: &[Token], names: &Interner) -> Result<Vec<Decl>, Errors> {
    let mut parser = Parser {
        tokens,
        names,
        at: 0,
        depth: 0,
        retries: 16 * tokens.len() + 10_000,
        types: FxHashSet::default(),
        mentions: Vec::new(),
        errors: Errors::default(),
    };
    parser.refuse_p4_14()?;
    let mut declarations = Vec::new();
    while parser.peek().kind != Kind::End && !parser.errors.is_full() {
        let records = [sym::STRUCT, sym::HEADER, sym::HEADER_UNION, sym::ENUM];
        if parser.is(sym::TYPEDEF) && records.contains(&parser.ahead(1).text) {
            declarations
                .extend(parser.recovering(Parser::declaration_with_alias).into_iter().flatten());
        } else if !parser.eat(sym::SEMI) {
            declarations.extend(parser.recovering(Parser::declaration));
        }
    }
    parser.errors.or(declarations)
}

struct Parser<'a> {
    tokens: &'a [Token],
    names: &'a Interner,
    at: usize,
    depth: usize,
    /// How many more tokens may be read a second time, which keeps parsing linear.
    retries: usize,
    /// The names declared as types so far. They tell casts and type arguments from operators.
    types: FxHashSet<Symbol>,
    /// The names used since the present routine began.
    mentions: Vec<Path>,
    errors: Errors,
}

impl Parser<'_> {
    fn ahead(&self, distance: usize) -> Token {
        self.tokens[(self.at + distance).min(self.tokens.len() - 1)]
    }

    fn peek(&self) -> Token {
        self.tokens[self.at]
    }

    fn is(&self, text: Symbol) -> bool {
        self.peek().text == text
    }

    fn next(&mut self) -> Token {
        let token = self.peek();
        self.at += usize::from(token.kind != Kind::End);
        token
    }

    fn eat(&mut self, text: Symbol) -> bool {
        let found = self.is(text);
        // Not `+= usize::from(found)`: when optimising, rustc 1.95 deletes a comparison with a
        // constant that is next branched on, even if it was also used as a number.
        if found {
            self.at += 1;
        }
        found
    }

    fn previous(&self) -> Span {
        self.tokens[self.at.saturating_sub(1)].span
    }

    fn expected(&self, what: &str) -> Error {
        let token = self.peek();
        let found = match (token.kind, &self.names[token.text]) {
            (Kind::End, _) => "the end of the program".into(),
            (Kind::Stray, "\"") => "a string that is never closed".into(),
            (Kind::Stray, text) => format!("the character `{}`", text.escape_default()),
            (_, text) if token.text.is_reserved() => format!("the keyword `{text}`"),
            (_, text) => format!("`{text}`"),
        };
        Error::new(token.span, format!("expected {what}, found {found}"))
    }

    fn expect(&mut self, text: Symbol) -> Result<()> {
        if self.eat(text) {
            return Ok(());
        } else if text == sym::SEMI && (self.peek().starts_line || self.is(sym::RBRACE)) {
            // The mistake is on the line before, and what follows is probably sound.
            self.errors.push(Error::new(self.previous(), "expected `;` after this"));
            return Ok(());
        }
        Err(self.expected(&format!("`{}`", &self.names[text])))
    }

    fn is_name(&self, distance: usize) -> bool {
        let token = self.ahead(distance);
        token.kind == Kind::Word && !token.text.is_reserved()
    }

    fn name(&mut self) -> Result<Name> {
        if self.is_name(0) { Ok(self.word()) } else { Err(self.expected("a name")) }
    }

    /// The next token as a name, whatever it is.
    fn word(&mut self) -> Name {
        let Token { text, span, .. } = self.next();
        Name { text, span }
    }

    fn path(&mut self) -> Result<Path> {
        Ok(Path { global: self.eat(sym::DOT), name: self.name()? })
    }

    /// Items between commas, up to and including `close`.
    fn list<T>(
        &mut self,
        close: Symbol,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            if !self.eat(sym::COMMA) && !self.is(close) {
                return Err(self.expected(&format!("`,` or `{}`", &self.names[close])));
            }
        }
        Ok(items)
    }

    /// Items between braces. One that is malformed is reported and skipped.
    fn braced<T>(&mut self, item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.expect(sym::LBRACE)?;
        let items = self.items_until(sym::RBRACE, item)?;
        self.expect(sym::RBRACE)?;
        Ok(items)
    }

    /// Items up to `stop` or a closing brace, just after an opening one.
    fn items_until<T>(
        &mut self,
        stop: Symbol,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let (open, mut items) = (self.previous(), Vec::new());
        while !self.is(stop) && !self.is(sym::RBRACE) {
            if self.peek().kind == Kind::End || self.errors.is_full() {
                self.at = self.tokens.len() - 1;
                return Err(Error::new(open, "this `{` is never closed"));
            }
            items.extend(self.recovering(&mut item));
        }
        Ok(items)
    }

    /// On an error, reports it and moves past the statement or declaration that holds it.
    fn recovering<T>(&mut self, item: impl FnOnce(&mut Self) -> Result<T>) -> Option<T> {
        let start = self.at;
        let error = match item(self) {
            Ok(item) => return Some(item),
            Err(error) => error,
        };
        let fatal = error.is_limit();
        self.errors.push(error);
        if fatal {
            self.errors.close();
            return None;
        }
        let (failed_at, mut depth) = (self.at, 0);
        self.at = start;
        while self.peek().kind != Kind::End
            && (self.at == start || depth > 0 || !self.is(sym::RBRACE))
        {
            let text = self.next().text;
            depth += i32::from(text == sym::LBRACE) - i32::from(text == sym::RBRACE);
            let goes_on =
                [sym::ELSE, sym::SEMI, sym::RPAREN, sym::COMMA].contains(&self.peek().text);
            let ends = text == sym::SEMI || (text == sym::RBRACE && !goes_on);
            if ends && depth <= 0 && self.at >= failed_at {
                break;
            }
        }
        None
    }

    /// Tries one reading of what follows, and goes back if it fails.
    fn attempt<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let start = self.at;
        match read(self) {
            Ok(Some(item)) => return Ok(Some(item)),
            Err(error) if error.is_limit() => return Err(error),
            _ => {}
        }
        self.retries = self.retries.saturating_sub(self.at - start);
        self.at = start;
        if self.retries == 0 {
            return Err(self.too_deep());
        }
        Ok(None)
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == limits::NESTING {
            return Err(self.too_deep());
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    fn too_deep(&self) -> Error {
        Error::limit(self.peek().span, "this is nested too deeply", limits::NESTING)
    }

    /// P4_14 shows in declarations that P4_16 does not have.
    fn refuse_p4_14(&self) -> Result<()> {
        let old = self.tokens.windows(3).find(|tokens| {
            tokens[2].text == sym::LBRACE
                && tokens[1].kind == Kind::Word
                && matches!(&self.names[tokens[0].text], "header_type" | "parser" | "control")
        });
        let is_new = || self.tokens.iter().any(|token| token.text == sym::PACKAGE);
        match old {
            Some(tokens) if !is_new() => Err(Error::unsupported(tokens[0].span, "P4_14 source")),
            _ => Ok(()),
        }
    }
}
