//! Prints expressions. The IR's integers are unbounded and P4's are not, so each is printed either
//! modulo the width that it will be stored in, or in a type wide enough to hold it exactly.

use num_traits::{One, Signed, ToPrimitive, Zero};

use super::source::Source;
use crate::BinaryOp::*;
use crate::*;

/// No exact value is given more bits than this for the sake of a shift.
const LONGEST_SHIFT: u32 = 255;

/// Where an expression stands.
pub struct Scope<'a> {
    pub source: &'a Source<'a>,
    /// The names and widths of the enclosing action's parameters.
    pub params: &'a [(String, u32)],
}

/// A type that holds every value of an expression.
#[derive(Clone, Copy, PartialEq)]
struct Range {
    width: u32,
    signed: bool,
}

impl Range {
    fn unsigned(width: u32) -> Self {
        Self { width: width.max(1), signed: false }
    }

    fn signed(width: u32) -> Self {
        Self { width: width.max(2), signed: true }
    }

    fn with_sign(self) -> Self {
        if self.signed { self } else { Self::signed(self.width + 1) }
    }

    fn union(self, other: Self) -> Self {
        match self.signed || other.signed {
            true => Self::signed(self.with_sign().width.max(other.with_sign().width)),
            false => Self::unsigned(self.width.max(other.width)),
        }
    }

    fn wider(self, by: u32) -> Self {
        Self { width: self.width.saturating_add(by).min(1 << 24), ..self }
    }
}

pub fn literal(value: &BigInt, width: u32) -> String {
    let value = value & ((BigInt::one() << width) - 1u8);
    if value.bits() > 9 { format!("{width}w{value:#x}") } else { format!("{width}w{value}") }
}

/// Without the brackets around the whole, if it has them.
pub fn bare(text: String) -> String {
    let mut depths = text.bytes().scan(0, |depth, byte| {
        *depth += i32::from(byte == b'(') - i32::from(byte == b')');
        Some(*depth)
    });
    let enclosed = text.len() > 2 && depths.position(|depth| depth == 0) == Some(text.len() - 1);
    if enclosed { text[1..text.len() - 1].into() } else { text }
}

fn resize(text: String, from: u32, to: u32) -> String {
    if from == to { text } else { format!("(bit<{to}>){text}") }
}

/// The number of ones in a constant that is all ones.
fn mask_width(value: &Expr) -> Option<u32> {
    let value = value.as_const().filter(|value| value.is_positive())?;
    (value.trailing_zeros() == Some(0) && value.magnitude().count_ones() == value.bits())
        .then(|| value.bits() as u32)
}

fn symbol(op: BinaryOp) -> &'static str {
    match op {
        Add => "+",
        Sub => "-",
        Mul => "*",
        Div => "/",
        Mod => "%",
        Shl => "<<",
        Shr => ">>",
        BitAnd => "&",
        BitOr => "|",
        BitXor => "^",
        Eq => "==",
        Ne => "!=",
        Lt => "<",
        Le => "<=",
        Gt => ">",
        Ge => ">=",
        And => "&&",
        Or => "||",
    }
}

impl Scope<'_> {
    fn range(&self, expr: &Expr) -> Range {
        match expr {
            _ if expr.is_truth_value() => Range::unsigned(1),
            Expr::Const(value) if value.is_negative() => Range::signed((!value).bits() as u32 + 1),
            Expr::Const(value) => Range::unsigned(value.bits() as u32),
            Expr::Field(field) => {
                let field = &self.source.program.fields[*field];
                Range { width: field.width, signed: field.kind == FieldKind::Signed }
            }
            Expr::Param(index) => Range::unsigned(self.params[*index as usize].1),
            Expr::Valid(_) | Expr::NextIndex(_) => Range::unsigned(32),
            Expr::Unary(UnaryOp::WrapSigned(width) | UnaryOp::SaturateSigned(width), _) => {
                Range { width: *width, signed: true }
            }
            Expr::Unary(UnaryOp::SaturateUnsigned(width), _) => Range::unsigned(*width),
            Expr::Unary(_, operand) => self.range(operand).with_sign(),
            Expr::Select(_, a, b) => self.range(a).union(self.range(b)),
            Expr::Binary(op, left, right) => {
                let (a, b) = (self.range(left), self.range(right));
                let amount = right.as_const().and_then(ToPrimitive::to_u32);
                match op {
                    Add => a.union(b).wider(1),
                    Sub if !a.signed && !b.signed => a.union(b).with_sign(),
                    Sub => a.union(b).wider(1),
                    Mul => Range { width: a.width, signed: a.signed || b.signed }.wider(b.width),
                    Shl => a.wider(amount.unwrap_or(LONGEST_SHIFT >> 8u32.saturating_sub(b.width))),
                    Shr => Range { width: a.width.saturating_sub(amount.unwrap_or(0)).max(1), ..a },
                    BitAnd if !b.signed && (a.signed || b.width <= a.width) => b,
                    BitAnd if !a.signed => a,
                    _ => a.union(b),
                }
            }
        }
    }

    /// The value itself, in a type that holds it.
    fn exact(&self, expr: &Expr, range: Range) -> String {
        match expr {
            Expr::Field(field) if range.signed && self.range(expr) == range => {
                self.source.fields[*field].clone()
            }
            _ if range.signed => format!("(int<{}>){}", range.width, self.bits(expr, range.width)),
            _ => self.bits(expr, range.width),
        }
    }

    /// A `bit<width>` from text of an exact type.
    fn convert(text: String, range: Range, width: u32) -> String {
        match range.signed {
            true if range.width == width => format!("(bit<{width}>){text}"),
            true => format!("(bit<{width}>)(int<{width}>){text}"),
            false => resize(text, range.width, width),
        }
    }

    /// The value in as few bits as hold it, and how many that is.
    pub fn natural(&self, expr: &Expr) -> (String, u32) {
        let range = self.range(expr);
        (bare(self.exact(expr, range)), range.width)
    }

    /// The lowest `width` bits of the value, as a `bit<width>`.
    pub fn bits(&self, expr: &Expr, width: u32) -> String {
        let source = self.source;
        match expr {
            _ if expr.is_truth_value() => resize(format!("(bit<1>){}", self.truth(expr)), 1, width),
            Expr::Const(value) => literal(value, width),
            Expr::Field(Standard::PARSER_ERROR) if source.standard => {
                let codes = source.errors.iter().enumerate().skip(1).rev();
                let field = &source.fields[Standard::PARSER_ERROR];
                codes.fold(format!("{width}w0"), |rest, (code, name)| {
                    // p4c groups a chain of conditionals from the left, so each keeps its brackets.
                    format!("({field} == error.{name} ? {} : {rest})", literal(&code.into(), width))
                })
            }
            Expr::Field(field) => {
                Self::convert(source.fields[*field].clone(), self.range(expr), width)
            }
            Expr::Param(index) => {
                Self::convert(self.params[*index as usize].0.clone(), self.range(expr), width)
            }
            Expr::Valid(_) => String::new(),
            Expr::NextIndex(stack) => {
                resize(format!("({}.lastIndex + 1)", source.stacks[*stack]), 32, width)
            }
            Expr::Select(condition, a, b) => {
                format!(
                    "({} ? {} : {})",
                    self.truth(condition),
                    self.bits(a, width),
                    self.bits(b, width)
                )
            }
            Expr::Unary(UnaryOp::Complement | UnaryOp::Not, operand) => {
                format!("~{}", self.bits(operand, width))
            }
            Expr::Unary(UnaryOp::WrapSigned(own), operand) if width <= *own => {
                self.bits(operand, width)
            }
            Expr::Unary(UnaryOp::WrapSigned(own), operand) => Self::convert(
                format!("(int<{own}>){}", self.bits(operand, *own)),
                self.range(expr),
                width,
            ),
            Expr::Unary(_, operand) => self.saturate(operand, self.range(expr), width),
            Expr::Binary(op, left, right) => self.operation(*op, left, right, width),
        }
    }

    fn operation(&self, op: BinaryOp, left: &Expr, right: &Expr, width: u32) -> String {
        match op {
            BitAnd if let Some(kept) = mask_width(right) => {
                resize(self.bits(left, kept.min(width)), kept.min(width), width)
            }
            Shl if right.as_const().is_some_and(|amount| *amount >= width.into()) => {
                format!("{width}w0")
            }
            Shl => format!("({} << {})", self.bits(left, width), self.amount(right)),
            Shr => {
                let (range, low) =
                    (self.range(left), right.as_const().and_then(ToPrimitive::to_u32));
                match (
                    low.filter(|low| !range.signed && *low < range.width),
                    self.exact(left, range),
                ) {
                    (Some(low), whole) => {
                        let taken = width.min(range.width - low);
                        let is_cast = whole.starts_with(|c: char| !c.is_ascii_alphabetic());
                        let whole = if is_cast { format!("({})", bare(whole)) } else { whole };
                        resize(format!("{whole}[{}:{low}]", low + taken - 1), taken, width)
                    }
                    (None, whole) => {
                        Self::convert(format!("({whole} >> {})", self.amount(right)), range, width)
                    }
                }
            }
            Div | Mod => {
                let own = self.range(left).union(self.range(right)).width;
                let text =
                    format!("({} {} {})", self.bits(left, own), symbol(op), self.bits(right, own));
                resize(text, own, width)
            }
            _ => format!("({} {} {})", self.bits(left, width), symbol(op), self.bits(right, width)),
        }
    }

    /// p4c takes no more than eight bits for the amount of a shift, so a guarded one gets no more.
    fn amount(&self, amount: &Expr) -> String {
        let is_small = |bound: &Expr| bound.as_const().is_some_and(|bound| bound.bits() <= 8);
        match amount {
            Expr::Const(value) => value.to_string(),
            Expr::Select(test, most, _)
                if is_small(most)
                    && matches!(&**test, Expr::Binary(Gt, _, bound) if is_small(bound)) =>
            {
                self.bits(amount, 8)
            }
            _ => self.bits(amount, self.range(amount).width),
        }
    }

    fn saturate(&self, operand: &Expr, to: Range, width: u32) -> String {
        if let Expr::Binary(op @ (Add | Sub), a, b) = operand
            && [a, b].iter().all(|side| self.range(side).union(to) == to)
        {
            let text = format!("({} |{}| {})", self.exact(a, to), symbol(*op), self.exact(b, to));
            return Self::convert(text, to, width);
        }
        let most: BigInt = (BigInt::one() << (to.width - u32::from(to.signed))) - 1;
        let least = if to.signed { !&most } else { BigInt::ZERO };
        let clamp = |op, bound: BigInt, rest: Expr| {
            operand.clone().binary(op, Expr::Const(bound.clone())).select(Expr::Const(bound), rest)
        };
        self.bits(&clamp(Gt, most, clamp(Lt, least, operand.clone())), width)
    }

    /// The value as a `bool`.
    pub fn truth(&self, expr: &Expr) -> String {
        let source = self.source;
        match expr {
            Expr::Const(value) => (!value.is_zero()).to_string(),
            Expr::Valid(header) if source.program.headers[*header].metadata => "true".into(),
            Expr::Valid(header) => format!("{}.isValid()", source.headers[*header]),
            Expr::Unary(UnaryOp::Not, operand) => match &**operand {
                Expr::Field(_) => self.truth(&(**operand).clone().binary(Eq, 0)),
                _ => format!("!{}", self.truth(operand)),
            },
            Expr::Binary(op @ (And | Or), a, b) => {
                format!("({} {} {})", self.truth(a), symbol(*op), self.truth(b))
            }
            Expr::Binary(op, a, b) if expr.is_truth_value() => {
                let is_varbit =
                    |field: &FieldId| source.program.fields[*field].kind == FieldKind::Varbit;
                let (a, b) = match (&**a, &**b) {
                    (Expr::Field(a), Expr::Field(b)) if is_varbit(a) => {
                        (source.fields[*a].clone(), source.fields[*b].clone())
                    }
                    (Expr::Field(Standard::PARSER_ERROR), Expr::Const(code))
                        if source.standard
                            && matches!(op, Eq | Ne)
                            && *code < source.errors.len().into() =>
                    {
                        (self.error(a), self.error(b))
                    }
                    _ => {
                        let range = self.range(a).union(self.range(b));
                        (self.exact(a, range), self.exact(b, range))
                    }
                };
                format!("({a} {} {b})", symbol(*op))
            }
            _ => self.truth(&expr.clone().binary(Ne, 0)),
        }
    }

    /// The value as an `error`.
    pub fn error(&self, code: &Expr) -> String {
        let errors = &self.source.errors;
        match code {
            Expr::Const(code)
                if let Some(name) = code.to_usize().and_then(|code| errors.get(code)) =>
            {
                format!("error.{name}")
            }
            Expr::Field(Standard::PARSER_ERROR) if self.source.standard => {
                self.source.fields[Standard::PARSER_ERROR].clone()
            }
            _ => (0u32..errors.len() as u32).skip(1).fold("error.NoError".into(), |rest, known| {
                let test = self.truth(&code.clone().binary(Eq, known));
                format!("({test} ? error.{} : {})", errors[known as usize], bare(rest))
            }),
        }
    }

    /// The value in a field's own type.
    pub fn for_field(&self, expr: &Expr, field: FieldId) -> String {
        bare(match field {
            Standard::PARSER_ERROR if self.source.standard => self.error(expr),
            _ => self.exact(expr, self.range(&Expr::Field(field))),
        })
    }

    pub fn argument(&self, expr: &Expr, width: u32) -> String {
        bare(self.bits(expr, width))
    }

    pub fn condition(&self, expr: &Expr) -> String {
        bare(self.truth(expr))
    }

    /// Stores text of the type `bit<width>` in a field.
    pub fn store(&self, to: FieldId, text: String, width: u32) -> String {
        let field = &self.source.program.fields[to];
        let sign = if field.kind == FieldKind::Signed {
            format!("(int<{}>)", field.width)
        } else {
            String::new()
        };
        format!("{} = {sign}{};", self.source.fields[to], resize(text, width, field.width))
    }
}
