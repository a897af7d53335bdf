//! Evaluates the condition of an `#if`, as C does, on 64-bit integers.

use super::{Preprocessor, macro_name};
use crate::diagnostic::{Error, Result};
use crate::lexer::{Kind, Token};
use crate::limits;
use crate::span::Span;
use crate::symbol::{Interner, Symbol, sym};

impl Preprocessor<'_> {
    pub(super) fn condition(&mut self, line: Vec<Token>, span: Span) -> Result<bool> {
        // Once before expansion, to protect its operands, and once for what macros bring.
        let line = self.resolve_defined(&line)?;
        let line = self.expand_all(line, span)?;
        let line = self.resolve_defined(&line)?;
        let mut evaluator = Evaluator { rest: &line, names: self.names, span, depth: 0 };
        let value = evaluator.expression(0)?;
        if !evaluator.rest.is_empty() {
            return Err(evaluator.malformed());
        }
        value.map(|value| value != 0).ok_or_else(|| Error::new(span, "division by zero in `#if`"))
    }

    fn resolve_defined(&self, mut line: &[Token]) -> Result<Vec<Token>> {
        let mut resolved = Vec::new();
        while let [token, rest @ ..] = line {
            line = rest;
            if token.text != sym::DEFINED {
                resolved.push(*token);
                continue;
            }
            let enclosed = matches!(rest, [open, _, close, ..]
                if open.text == sym::LPAREN && close.text == sym::RPAREN);
            let name = macro_name(&rest[usize::from(enclosed)..], token.span)?;
            let text = if self.macros.contains_key(&name) { sym::ONE } else { sym::ZERO };
            resolved.push(Token { kind: Kind::Number, text, ..*token });
            line = &rest[if enclosed { 3 } else { 1 }..];
        }
        Ok(resolved)
    }
}

/// `None` after a division by zero, which is harmless in an operand that is not needed.
type Value = Option<i64>;

const UNARY: u8 = 12;

struct Evaluator<'a> {
    rest: &'a [Token],
    names: &'a Interner,
    span: Span,
    depth: usize,
}

impl Evaluator<'_> {
    fn malformed(&self) -> Error {
        let span = self.rest.first().map_or(self.span, |token| token.span);
        Error::new(span, "this `#if` condition is malformed")
    }

    fn expect(&mut self, text: Symbol) -> Result<()> {
        match self.rest {
            [token, rest @ ..] if token.text == text => self.rest = rest,
            _ => return Err(self.malformed()),
        }
        Ok(())
    }

    fn expression(&mut self, weakest: u8) -> Result<Value> {
        self.depth += 1;
        if self.depth > limits::NESTING {
            return Err(Error::limit(self.span, "`#if` is nested too deeply", limits::NESTING));
        }
        let mut left = self.operand()?;
        while let [operator, rest @ ..] = self.rest {
            let operator = operator.text;
            let shift = operator == sym::GT && rest.first().is_some_and(|t| t.text == sym::GT);
            let strength = strength(if shift { sym::SHL } else { operator });
            if strength <= weakest {
                break;
            }
            self.rest = &rest[usize::from(shift)..];
            left = if operator == sym::QUESTION {
                let then = self.expression(0)?;
                self.expect(sym::COLON)?;
                let otherwise = self.expression(0)?;
                left.and_then(|condition| if condition != 0 { then } else { otherwise })
            } else {
                match (left, self.expression(strength)?) {
                    (Some(0), _) if operator == sym::AND => Some(0),
                    (Some(..0 | 1..), _) if operator == sym::OR => Some(1),
                    (Some(a), Some(b)) if shift => Some(a.wrapping_shr(b as u32)),
                    (Some(a), Some(b)) => apply(operator, a, b),
                    _ => None,
                }
            };
        }
        self.depth -= 1;
        Ok(left)
    }

    fn operand(&mut self) -> Result<Value> {
        let malformed = self.malformed();
        let [token, rest @ ..] = self.rest else { return Err(malformed) };
        self.rest = rest;
        Ok(match (token.kind, token.text) {
            (Kind::Word, _) => Some(0),
            (Kind::Number, text) => Some(number(&self.names[text]).ok_or(malformed)?),
            (_, sym::PLUS) => self.expression(UNARY)?,
            (_, sym::MINUS) => self.expression(UNARY)?.map(i64::wrapping_neg),
            (_, sym::TILDE) => self.expression(UNARY)?.map(|value| !value),
            (_, sym::NOT) => self.expression(UNARY)?.map(|value| i64::from(value == 0)),
            (_, sym::LPAREN) => {
                let value = self.expression(0)?;
                self.expect(sym::RPAREN)?;
                value
            }
            _ => return Err(malformed),
        })
    }
}

/// How tightly an operator binds; 0 for anything else.
fn strength(operator: Symbol) -> u8 {
    match operator {
        sym::QUESTION => 1,
        sym::OR => 2,
        sym::AND => 3,
        sym::PIPE => 4,
        sym::CARET => 5,
        sym::AMP => 6,
        sym::EQ | sym::NE => 7,
        sym::LT | sym::LE | sym::GT | sym::GE => 8,
        sym::SHL => 9,
        sym::PLUS | sym::MINUS => 10,
        sym::STAR | sym::SLASH | sym::PERCENT => 11,
        _ => 0,
    }
}

fn apply(operator: Symbol, a: i64, b: i64) -> Value {
    Some(match operator {
        sym::OR | sym::AND => i64::from(b != 0),
        sym::PIPE => a | b,
        sym::CARET => a ^ b,
        sym::AMP => a & b,
        sym::EQ => i64::from(a == b),
        sym::NE => i64::from(a != b),
        sym::LT => i64::from(a < b),
        sym::LE => i64::from(a <= b),
        sym::GT => i64::from(a > b),
        sym::GE => i64::from(a >= b),
        sym::SHL => a.wrapping_shl(b as u32),
        sym::PLUS => a.wrapping_add(b),
        sym::MINUS => a.wrapping_sub(b),
        sym::STAR => a.wrapping_mul(b),
        sym::SLASH => a.checked_div(b)?,
        _ => a.checked_rem(b)?,
    })
}

fn number(text: &str) -> Option<i64> {
    let text = text.trim_end_matches(['u', 'U', 'l', 'L']);
    let (digits, radix) = match text.as_bytes() {
        [b'0', b'x' | b'X', ..] => (&text[2..], 16),
        [b'0', b'b' | b'B', ..] => (&text[2..], 2),
        [b'0', ..] => (text, 8),
        _ => (text, 10),
    };
    u64::from_str_radix(digits, radix).ok().map(|value| value as i64)
}
