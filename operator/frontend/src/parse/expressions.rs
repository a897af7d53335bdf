//! Parses expressions, by precedence climbing, and the patterns of `select` and of entries.

use super::Parser;
use crate::ast::*;
use crate::diagnostic::{Error, Result};
use crate::lexer::Kind;
use crate::limits;
use crate::span::Span;
use crate::symbol::{Symbol, sym};

/// How tightly an operator binds; 0 for anything else. Unlike C's, P4's bitwise operators bind
/// more tightly than comparisons.
fn strength(operator: Symbol) -> u8 {
    match operator {
        sym::QUESTION => 1,
        sym::OR => 2,
        sym::AND => 3,
        sym::EQ | sym::NE => 4,
        sym::LT | sym::LE | sym::GT | sym::GE => 5,
        sym::PIPE => 6,
        sym::CARET => 7,
        sym::AMP => 8,
        sym::SHL | sym::SHR => 9,
        sym::PLUS | sym::MINUS | sym::CONCAT | sym::SAT_PLUS | sym::SAT_MINUS => 10,
        sym::STAR | sym::SLASH | sym::PERCENT => 11,
        _ => 0,
    }
}

impl Parser<'_> {
    /// An expression that began at `start`, and has just ended.
    fn finish(&self, start: Span, kind: ExprKind) -> Result<Expr> {
        let (mut effects, mut height) = (false, 0);
        let mut child = |child: &Expr| {
            effects |= child.effects;
            height = height.max(child.height);
        };
        match &kind {
            ExprKind::Member(a, _) | ExprKind::Unary(_, a) | ExprKind::Cast(_, a) => child(a),
            ExprKind::Index(all) | ExprKind::Binary(_, all) => all.iter().for_each(child),
            ExprKind::Slice(all) | ExprKind::Part(all) | ExprKind::Conditional(all) => {
                all.iter().for_each(child)
            }
            ExprKind::List(items) => items.iter().for_each(|item| child(&item.value)),
            ExprKind::Call(call) => {
                child(&call.callee);
                call.args.iter().for_each(|arg| child(&arg.value));
                let is_pure = matches!(call.callee.kind, ExprKind::Member(_, method)
                    if method.text != sym::APPLY && call.args.is_empty());
                effects |= !is_pure;
            }
            _ => {}
        }
        if usize::from(height) == limits::NESTING {
            return Err(self.too_deep());
        }
        Ok(Expr { kind, span: start.to(self.previous()), effects, height: height + 1 })
    }

    pub(super) fn expression(&mut self) -> Result<Expr> {
        self.operation(0)
    }

    /// An expression that a closing angle bracket ends.
    pub(super) fn width(&mut self) -> Result<Expr> {
        self.operation(strength(sym::SHR))
    }

    /// The next operator, and how many tokens spell it.
    pub(super) fn operator(&self) -> (Symbol, usize) {
        let second = self.ahead(1);
        match (self.peek().text, second.text) {
            (sym::GT, sym::GT) if !second.spaced => (sym::SHR, 2),
            (sym::GT, sym::GE) if !second.spaced => (sym::SHR_ASSIGN, 2),
            (sym::PLUS, sym::COLON) => (sym::EMPTY, 0),
            (operator, _) => (operator, 1),
        }
    }

    fn operation(&mut self, weakest: u8) -> Result<Expr> {
        let mut left = self.nested(Self::prefixed)?;
        loop {
            let ((operator, tokens), start) = (self.operator(), left.span);
            if strength(operator) <= weakest {
                return Ok(left);
            }
            self.at += tokens;
            let kind = if operator == sym::QUESTION {
                let then = self.nested(Self::expression)?;
                self.expect(sym::COLON)?;
                ExprKind::Conditional(Box::new([left, then, self.nested(Self::expression)?]))
            } else {
                ExprKind::Binary(operator, Box::new([left, self.operation(strength(operator))?]))
            };
            left = self.finish(start, kind)?;
        }
    }

    fn prefixed(&mut self) -> Result<Expr> {
        let start = self.peek().span;
        let kind = match self.peek().text {
            sym::NOT | sym::TILDE | sym::MINUS | sym::PLUS => {
                ExprKind::Unary(self.next().text, Box::new(self.nested(Self::prefixed)?))
            }
            sym::LPAREN if let Some(ty) = self.cast()? => {
                ExprKind::Cast(Box::new(ty), Box::new(self.nested(Self::prefixed)?))
            }
            _ => return self.postfixed(),
        };
        self.finish(start, kind)
    }

    fn cast(&mut self) -> Result<Option<TypeExpr>> {
        let is_operand = |kind| matches!(kind, Kind::Word | Kind::Number);
        // With an operand straight after it, a name in brackets is a cast, even if it is misspelt.
        let unknown = self.ahead(2).text == sym::RPAREN && is_operand(self.ahead(3).kind);
        if !self.is_type(1) && !unknown {
            return Ok(None);
        }
        self.attempt(|this| {
            this.next();
            let ty = this.ty()?;
            this.expect(sym::RPAREN)?;
            let starts = [sym::LPAREN, sym::LBRACE, sym::NOT, sym::TILDE, sym::MINUS, sym::PLUS];
            let operand = this.peek().kind != Kind::Punctuation
                || starts.contains(&this.peek().text)
                || matches!(this.peek().text, sym::DOT | sym::ELLIPSIS);
            Ok(operand.then_some(ty))
        })
    }

    pub(super) fn postfixed(&mut self) -> Result<Expr> {
        let mut value = self.primary()?;
        loop {
            let start = value.span;
            let kind = match self.peek().text {
                sym::DOT => {
                    self.next();
                    ExprKind::Member(Box::new(value), self.name()?)
                }
                sym::LBRACKET => self.subscript(value)?,
                sym::LPAREN => self.call(value, Vec::new())?,
                sym::LT if let Some(type_args) = self.call_type_arguments()? => {
                    self.call(value, type_args)?
                }
                _ => return Ok(value),
            };
            value = self.finish(start, kind)?;
        }
    }

    fn subscript(&mut self, value: Expr) -> Result<ExprKind> {
        self.next();
        let first = self.expression()?;
        let kind = if self.eat(sym::COLON) {
            ExprKind::Slice(Box::new([value, first, self.expression()?]))
        } else if self.eat(sym::PLUS) {
            self.next();
            ExprKind::Part(Box::new([value, first, self.expression()?]))
        } else {
            ExprKind::Index(Box::new([value, first]))
        };
        self.expect(sym::RBRACKET)?;
        Ok(kind)
    }

    fn call_type_arguments(&mut self) -> Result<Option<Vec<TypeExpr>>> {
        let unknown = self.ahead(2).text == sym::GT && self.ahead(3).text == sym::LPAREN;
        if !self.is_type(1) && !unknown {
            return Ok(None);
        }
        self.attempt(|this| Ok(Some(this.type_arguments()?).filter(|_| this.is(sym::LPAREN))))
    }

    fn call(&mut self, callee: Expr, type_args: Vec<TypeExpr>) -> Result<ExprKind> {
        Ok(ExprKind::Call(Box::new(Call { callee, type_args, args: self.arguments()? })))
    }

    pub(super) fn arguments(&mut self) -> Result<Vec<Argument>> {
        self.expect(sym::LPAREN)?;
        self.list(sym::RPAREN, Self::argument)
    }

    pub(super) fn argument(&mut self) -> Result<Argument> {
        let named = self.is_name(0) && self.ahead(1).text == sym::ASSIGN;
        let name = named.then(|| self.word());
        self.at += usize::from(named);
        Ok(Argument { name, value: self.expression()? })
    }

    pub(super) fn primary(&mut self) -> Result<Expr> {
        let token = self.peek();
        let kind = match (token.kind, token.text) {
            (_, sym::LPAREN) => {
                self.next();
                let inner = self.expression()?;
                self.expect(sym::RPAREN)?;
                return Ok(Expr { span: token.span.to(self.previous()), ..inner });
            }
            (_, sym::LBRACE) if self.ahead(1).text == sym::HASH => {
                self.at += 2;
                self.expect(sym::RBRACE)?;
                ExprKind::Invalid
            }
            (_, sym::LBRACE) => {
                self.next();
                ExprKind::List(self.list(sym::RBRACE, Self::argument)?)
            }
            (_, sym::ERROR) => ExprKind::Path(Path { name: self.word(), global: false }),
            _ if token.text == sym::DOT || self.is_name(0) => {
                let path = self.path()?;
                self.mentions.push(path);
                ExprKind::Path(path)
            }
            (_, sym::THIS) => return Err(Error::unsupported(token.span, "`this`")),
            (kind, text) => {
                let literal = match (kind, text) {
                    (Kind::Number, _) => ExprKind::Number(text),
                    (Kind::String, _) => ExprKind::String(text),
                    (_, sym::TRUE | sym::FALSE) => ExprKind::Bool(text == sym::TRUE),
                    (_, sym::UNDERSCORE | sym::DEFAULT) => ExprKind::Anything,
                    (_, sym::ELLIPSIS) => ExprKind::Defaults,
                    _ => return Err(self.expected("an expression")),
                };
                self.next();
                literal
            }
        };
        self.finish(token.span, kind)
    }

    /// An expression, a range or a masked value.
    pub(super) fn pattern(&mut self) -> Result<Expr> {
        let left = self.expression()?;
        if !self.is(sym::MASK) && !self.is(sym::RANGE) {
            return Ok(left);
        }
        let (start, operator) = (left.span, self.next().text);
        let kind = ExprKind::Binary(operator, Box::new([left, self.expression()?]));
        self.finish(start, kind)
    }

    /// A set of keys, and the colon after it.
    pub(super) fn keyset(&mut self) -> Result<Keyset> {
        let start = self.peek().span;
        let tuple = self.attempt(|this| {
            if !this.eat(sym::LPAREN) {
                return Ok(None);
            }
            let patterns = this.list(sym::RPAREN, Self::pattern)?;
            Ok((patterns.len() > 1 || this.is(sym::COLON)).then_some(patterns))
        })?;
        let patterns = match tuple {
            Some(patterns) => patterns,
            None => vec![self.pattern()?],
        };
        let span = start.to(self.previous());
        self.expect(sym::COLON)?;
        Ok(Keyset { patterns, span })
    }
}
