//! Defines and expands macros. The tokens of a macro's body take the span of its use, so that an
//! error points at the line that the user can see.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Preprocessor, macro_name};
use crate::diagnostic::{Error, Result};
use crate::lexer::{Kind, Lexer, Token};
use crate::limits;
use crate::span::Span;
use crate::symbol::{Symbol, sym};

pub struct Macro {
    /// Positions by name; `None` unless the macro is function-like.
    params: Option<FxHashMap<Symbol, usize>>,
    /// Whether the last parameter takes all remaining arguments.
    variadic: bool,
    body: Vec<Token>,
}

pub enum Pending {
    Token(Token),
    /// The end of a macro's expansion, past which it may be expanded again.
    Leave(Symbol),
    /// The end of tokens that are being expanded on their own.
    Barrier,
}

impl Preprocessor<'_> {
    pub(super) fn define(&mut self, line: &[Token], span: Span) -> Result<()> {
        let name = macro_name(line, span)?;
        let mut definition = Macro { params: None, variadic: false, body: Vec::new() };
        let mut body = &line[1..];
        if body.first().is_some_and(|open| open.text == sym::LPAREN && !open.spaced) {
            let malformed = || Error::new(line[0].span, "this macro's parameters are malformed");
            let close = body.iter().position(|t| t.text == sym::RPAREN).ok_or_else(malformed)?;
            let mut params = FxHashMap::default();
            for param in body[1..close].split(|t| t.text == sym::COMMA).filter(|_| close > 1) {
                let (name, variadic) = match param {
                    _ if definition.variadic => return Err(malformed()),
                    [dots] if dots.text == sym::ELLIPSIS => (sym::VA_ARGS, true),
                    [name] if name.kind == Kind::Word => (name.text, false),
                    [name, dots] if dots.text == sym::ELLIPSIS => (name.text, true),
                    _ => return Err(malformed()),
                };
                definition.variadic = variadic;
                if params.insert(name, params.len()).is_some() {
                    return Err(malformed());
                }
            }
            (definition.params, body) = (Some(params), &body[close + 1..]);
        }
        definition.body = body.to_vec();
        self.macros.insert(name, Rc::new(definition));
        Ok(())
    }

    fn next_raw(&mut self) -> Result<Token> {
        loop {
            match self.pending.pop() {
                None => return self.next_from_files(),
                Some(Pending::Token(token)) => return Ok(token),
                Some(Pending::Leave(name)) => drop(self.active.remove(&name)),
                Some(Pending::Barrier) => {
                    self.pending.push(Pending::Barrier);
                    return Ok(Token::end(Span::default()));
                }
            }
        }
    }

    pub(super) fn next_expanded(&mut self) -> Result<Token> {
        loop {
            let token = self.next_raw()?;
            if token.kind != Kind::Word || token.inert {
                return Ok(token);
            }
            let Some(definition) = self.macros.get(&token.text).cloned() else {
                return Ok(self.position_macro(token));
            };
            if self.active.contains(&token.text) {
                return Ok(Token { inert: true, ..token });
            }
            let mut args = Vec::new();
            if let Some(params) = &definition.params {
                let next = self.next_raw()?;
                if next.text != sym::LPAREN {
                    self.pending.extend((next.kind != Kind::End).then_some(Pending::Token(next)));
                    return Ok(token);
                }
                args = self.arguments(token, params.len(), definition.variadic)?;
            }
            let mut expansion = self.substitute(&definition, &args, token.span)?;
            if let Some(first) = expansion.first_mut() {
                (first.spaced, first.starts_line) = (token.spaced, token.starts_line);
            }
            self.active.insert(token.text);
            self.pending.push(Pending::Leave(token.text));
            self.pending.extend(expansion.into_iter().rev().map(Pending::Token));
        }
    }

    /// Expands `__FILE__` and `__LINE__`, and leaves any other word alone.
    fn position_macro(&mut self, token: Token) -> Token {
        let line = || self.map.line(token.span);
        let (kind, text) = match token.text {
            sym::FILE if let Some(line) = line() => (Kind::String, format!("{:?}", line.file)),
            sym::LINE if let Some(line) = line() => (Kind::Number, line.number.to_string()),
            _ => return token,
        };
        Token { kind, text: self.names.intern(&text), ..token }
    }

    /// Expands tokens as if nothing followed them.
    pub(super) fn expand_all(&mut self, tokens: Vec<Token>, span: Span) -> Result<Vec<Token>> {
        self.spent.macro_depth += 1;
        if self.spent.macro_depth > limits::NESTING {
            return Err(Error::limit(span, "macro calls are nested too deeply", limits::NESTING));
        }
        self.pending.push(Pending::Barrier);
        self.pending.extend(tokens.into_iter().rev().map(Pending::Token));
        let mut expanded = Vec::new();
        loop {
            match self.next_expanded()? {
                Token { kind: Kind::End, .. } => break,
                token => expanded.push(token),
            }
        }
        self.pending.pop();
        self.spent.macro_depth -= 1;
        Ok(expanded)
    }

    fn arguments(&mut self, name: Token, count: usize, variadic: bool) -> Result<Vec<Vec<Token>>> {
        let (mut args, mut arg, mut depth) = (Vec::new(), Vec::new(), 0);
        loop {
            let token = self.next_raw()?;
            self.spend_tokens(2, name.span)?;
            match token.text {
                _ if token.kind == Kind::End => {
                    return Err(Error::new(name.span, "this macro's arguments are never closed"));
                }
                sym::RPAREN if depth == 0 => break,
                sym::COMMA if depth == 0 && !(variadic && args.len() + 1 == count) => {
                    args.push(std::mem::take(&mut arg));
                    continue;
                }
                sym::LPAREN => depth += 1,
                sym::RPAREN => depth -= 1,
                _ => {}
            }
            let inert = token.inert || self.active.contains(&token.text);
            arg.push(Token { inert, starts_line: false, ..token });
        }
        if count > 0 || !args.is_empty() || !arg.is_empty() {
            args.push(arg);
        }
        if variadic && args.len() + 1 == count {
            args.push(Vec::new());
        }
        if args.len() != count {
            let (text, given) = (&self.names[name.text], args.len());
            let message = format!("macro `{text}` takes {count} argument(s), but is given {given}");
            return Err(Error::new(name.span, message));
        }
        Ok(args)
    }

    fn substitute(&mut self, of: &Macro, args: &[Vec<Token>], span: Span) -> Result<Vec<Token>> {
        let position = |token: &Token| of.params.as_ref()?.get(&token.text).copied();
        let mut expanded: Vec<Option<Vec<Token>>> = vec![None; args.len()];
        let mut out: Vec<Token> = Vec::with_capacity(of.body.len());
        // Where the left operand of a `##` would start in `out`; it may be empty.
        let (mut operand, mut pasting) = (0, false);
        let mut body = of.body.iter().peekable();
        self.spend_tokens(1 + of.body.len(), span)?;
        while let Some(&token) = body.next() {
            let start = out.len();
            if token.text == sym::PASTE {
                pasting = true;
                continue;
            } else if token.text == sym::HASH
                && let Some(index) = body.peek().and_then(|next| position(next))
            {
                body.next();
                let text = format!("{:?}", self.spell(&args[index]));
                self.spend_bytes(text.len(), span)?;
                let text = self.names.intern(&text);
                out.push(Token { kind: Kind::String, text, span, ..token });
            } else if let Some(index) = position(&token) {
                let verbatim = pasting || body.peek().is_some_and(|next| next.text == sym::PASTE);
                if !verbatim && expanded[index].is_none() {
                    expanded[index] = Some(self.expand_all(args[index].clone(), span)?);
                }
                let arg = expanded[index].as_ref().filter(|_| !verbatim).unwrap_or(&args[index]);
                self.spend_tokens(arg.len(), span)?;
                out.extend(arg);
                if let Some(first) = out.get_mut(start) {
                    first.spaced = token.spaced;
                }
            } else {
                out.push(Token { span, ..token });
            }
            if !std::mem::take(&mut pasting) {
                operand = start;
            } else if operand < start && start < out.len() {
                self.paste(&mut out, start, span)?;
            }
        }
        Ok(out)
    }

    /// Joins the token at `right` to the one before it, if together they make one token.
    fn paste(&mut self, tokens: &mut Vec<Token>, right: usize, span: Span) -> Result<()> {
        let left = tokens[right - 1];
        let text = [&self.names[left.text], &self.names[tokens[right].text]].concat();
        self.spend_bytes(text.len(), span)?;
        match Lexer::new(text.as_str().into(), 0).next(self.names) {
            Ok(joined) if self.names[joined.text] == text => {
                tokens.remove(right);
                tokens[right - 1] =
                    Token { span, starts_line: false, spaced: left.spaced, ..joined };
            }
            _ => tokens[right].spaced = false,
        }
        Ok(())
    }

    fn spend_tokens(&mut self, count: usize, span: Span) -> Result<()> {
        self.spent.macro_tokens += count;
        if self.spent.macro_tokens > limits::MACRO_TOKENS {
            let limit = format!("{} tokens", limits::MACRO_TOKENS);
            return Err(Error::limit(span, "macro expansion is too large", limit));
        }
        Ok(())
    }
}
