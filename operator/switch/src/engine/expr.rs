//! Expressions on machine words.
//!
//! A [`Value`] computes the lowest 128 bits of what unbounded integers would give. Addition,
//! multiplication and the bitwise operators need no more of their operands than that. The others
//! need whole operands, and fall back to big integers where those might not fit.

use num_traits::{Signed, ToPrimitive};
use p4weave_ir::{BigInt, BinaryOp, Expr, UnaryOp};

use super::bits::Words;
use super::phv::{Layout, Phv, Slot};
use super::unbounded;
use crate::Fault;

/// What an expression can read.
pub(super) struct Scope<'a> {
    pub layout: &'a Layout,
    pub phv: &'a Phv,
    pub params: &'a [Slot],
    pub args: &'a [u64],
}

pub(super) enum Value {
    Const(i128),
    /// One word of the header vector, unsigned.
    Word(u32),
    /// Some of the bits of such a word, moved down.
    Bits {
        at: u32,
        shift: u32,
        mask: u64,
    },
    Field(Slot),
    Param(Slot),
    Unary(UnaryOp, Box<Value>),
    Binary(BinaryOp, Box<[Value; 2]>),
    /// An operator on operands that are not negative, but may need all 128 bits.
    Unsigned(BinaryOp, Box<[Value; 2]>),
    Select(Box<[Value; 3]>),
    Unbounded(Box<Expr>),
}

/// A value on its way to a place of known width.
pub(super) enum Stored {
    Narrow(Value),
    Wide(Expr, u32),
}

/// Bounds on a value: it is below `2^bits`, and at least `-2^bits` or, unless `negative`, 0.
#[derive(Clone, Copy)]
struct Bounds {
    bits: u32,
    negative: bool,
}

impl Bounds {
    const TRUTH: Self = Self::unsigned(1);

    const fn unsigned(bits: u32) -> Self {
        Self { bits, negative: false }
    }

    fn signed(width: u32) -> Self {
        Self { bits: width.saturating_sub(1), negative: true }
    }

    fn union(self, other: Self) -> Self {
        Self { bits: self.bits.max(other.bits), negative: self.negative || other.negative }
    }

    fn widen(self, bits: u32) -> Self {
        Self { bits: self.bits.saturating_add(bits), ..self }
    }

    fn fits_signed(self) -> bool {
        self.bits < 128
    }

    fn fits_unsigned(self) -> bool {
        self.bits <= 128 && !self.negative
    }

    fn fits(self) -> bool {
        self.fits_signed() || self.fits_unsigned()
    }

    fn of_binary(op: BinaryOp, left: Self, right: Self, constant: Option<u32>) -> Self {
        use BinaryOp::*;
        let both = left.union(right);
        match op {
            Add => both.widen(1),
            Sub => Self { negative: true, ..both.widen(1) },
            Mul => Self { bits: left.bits, ..both }.widen(right.bits).widen(both.negative.into()),
            Div => left,
            Mod => right,
            Shl => left.widen(constant.unwrap_or(2u32.saturating_pow(right.bits))),
            Shr => Self { bits: left.bits.saturating_sub(constant.unwrap_or(0)), ..left },
            BitAnd => {
                let masks = [left, right].into_iter().filter(|operand| !operand.negative);
                masks.min_by_key(|mask| mask.bits).unwrap_or(both)
            }
            BitOr | BitXor => both,
            Eq | Ne | Lt | Le | Gt | Ge | And | Or => Self::TRUTH,
        }
    }
}

/// Turns the IR's expressions into values, within one action or none.
#[derive(Clone, Copy)]
pub(super) struct Lowering<'a> {
    pub layout: &'a Layout,
    pub params: &'a [Slot],
}

impl Lowering<'_> {
    pub fn value(self, expr: &Expr) -> Value {
        self.bounded(expr).0
    }

    /// A value that is zero exactly if the expression is.
    pub fn condition(self, expr: &Expr) -> Value {
        match self.bounded(expr) {
            (value, bounds) if bounds.fits() => value,
            _ => Value::Unbounded(Box::new(expr.clone().binary(BinaryOp::Ne, 0))),
        }
    }

    pub fn stored(self, expr: &Expr, width: u32) -> Stored {
        if width <= 128 {
            Stored::Narrow(self.value(expr))
        } else {
            Stored::Wide(expr.clone(), width)
        }
    }

    fn bounded(self, expr: &Expr) -> (Value, Bounds) {
        let (value, bounds) = match expr {
            Expr::Const(value) => {
                let bits = value.bits().try_into().unwrap_or(u32::MAX);
                (Some(Value::Const(wrap(value))), Bounds { bits, negative: value.is_negative() })
            }
            Expr::Field(field) => match self.layout.fields[*field] {
                slot if slot.signed => (Some(Value::Field(slot)), Bounds::signed(slot.width)),
                slot if slot.width > 64 => (Some(Value::Field(slot)), Bounds::unsigned(slot.width)),
                slot => (Some(Value::Word(slot.at)), Bounds::unsigned(slot.width)),
            },
            Expr::Param(index) => {
                let slot = self.params[*index as usize];
                (Some(Value::Param(slot)), Bounds::unsigned(slot.width))
            }
            Expr::Valid(header) => {
                (Some(Value::Word(self.layout.headers[*header].valid)), Bounds::TRUTH)
            }
            Expr::NextIndex(stack) => {
                (Some(Value::Word(self.layout.stacks[*stack].next)), Bounds::unsigned(32))
            }
            Expr::Unary(op, operand) => self.unary(*op, operand),
            Expr::Binary(op, left, right) => self.binary(*op, left, right),
            Expr::Select(condition, then, otherwise) => {
                let (then, otherwise) = (self.bounded(then), self.bounded(otherwise));
                let operands = Box::new([self.condition(condition), then.0, otherwise.0]);
                (Some(Value::Select(operands)), then.1.union(otherwise.1))
            }
        };
        (value.unwrap_or_else(|| Value::Unbounded(Box::new(expr.clone()))), bounds)
    }

    fn unary(self, op: UnaryOp, operand: &Expr) -> (Option<Value>, Bounds) {
        let (operand, of) = self.bounded(operand);
        let clamps = |width| of.fits_signed() && (1..127).contains(&width);
        let (possible, bounds) = match op {
            UnaryOp::Not => (of.fits(), Bounds::TRUTH),
            UnaryOp::Complement => (true, Bounds { negative: true, ..of }),
            UnaryOp::WrapSigned(width) => (true, Bounds::signed(width)),
            UnaryOp::SaturateSigned(width) => (clamps(width), Bounds::signed(width)),
            UnaryOp::SaturateUnsigned(width) => (clamps(width), Bounds::unsigned(width)),
        };
        (possible.then(|| Value::Unary(op, Box::new(operand))), bounds)
    }

    fn binary(self, op: BinaryOp, left: &Expr, right: &Expr) -> (Option<Value>, Bounds) {
        use BinaryOp::*;
        let constant = right.as_const().and_then(ToPrimitive::to_u32);
        let ((left, l), (right, r)) = (self.bounded(left), self.bounded(right));
        if let Some(bits) = left.narrowed(op, &right) {
            return (Some(bits), Bounds::of_binary(op, l, r, constant));
        }
        let operands = Box::new([left, right]);
        let both = l.union(r);
        let value = match op {
            Add | Sub | Mul | BitAnd | BitOr | BitXor => Some(Value::Binary(op, operands)),
            Shl => r.fits_signed().then_some(Value::Binary(op, operands)),
            _ if both.fits_signed() => Some(Value::Binary(op, operands)),
            _ => both.fits_unsigned().then_some(Value::Unsigned(op, operands)),
        };
        (value, Bounds::of_binary(op, l, r, constant))
    }
}

fn wrap(value: &BigInt) -> i128 {
    join(&unbounded::low_bits(value, 128))
}

fn join(words: &[u64]) -> i128 {
    i128::from(words[0]) | words.get(1).map_or(0, |&high| i128::from(high) << 64)
}

fn sign_extend(value: i128, width: u32) -> i128 {
    let spare = 128u32.saturating_sub(width);
    value.unbounded_shl(spare).unbounded_shr(spare)
}

impl Value {
    /// The same as one step, if this takes bits out of one word, as slices and packed fields do.
    fn narrowed(&self, op: BinaryOp, right: &Self) -> Option<Self> {
        let (at, shift, mask) = match *self {
            Self::Word(at) => (at, 0, u64::MAX),
            Self::Bits { at, shift, mask } => (at, shift, mask),
            _ => return None,
        };
        match (op, right) {
            (BinaryOp::BitAnd, &Self::Const(more)) => {
                Some(Self::Bits { at, shift, mask: mask & more as u64 })
            }
            (BinaryOp::Shr, &Self::Const(by @ 0..64)) if shift + (by as u32) < 64 => {
                Some(Self::Bits { at, shift: shift + by as u32, mask: mask >> by })
            }
            _ => None,
        }
    }

    /// Most values are leaves, which are not worth a call.
    #[inline(always)]
    pub fn evaluate(&self, scope: &Scope) -> Result<i128, Fault> {
        match *self {
            Self::Const(value) => Ok(value),
            Self::Word(at) => Ok(scope.phv.word(at).into()),
            Self::Bits { at, shift, mask } => Ok((scope.phv.word(at) >> shift & mask).into()),
            _ => self.compute(scope),
        }
    }

    fn compute(&self, scope: &Scope) -> Result<i128, Fault> {
        Ok(match self {
            Self::Const(_) | Self::Word(_) | Self::Bits { .. } => self.evaluate(scope)?,
            Self::Field(slot) if slot.signed => sign_extend(join(scope.phv.get(*slot)), slot.width),
            Self::Field(slot) => join(scope.phv.get(*slot)),
            Self::Param(slot) => join(&scope.args[slot.range()]),
            Self::Unary(op, operand) => unary(*op, operand.evaluate(scope)?),
            // Like bmv2, `&&` and `||` evaluate both operands.
            Self::Binary(op, operands) => {
                binary(*op, operands[0].evaluate(scope)?, operands[1].evaluate(scope)?)?
            }
            Self::Unsigned(op, operands) => {
                unsigned(*op, operands[0].evaluate(scope)?, operands[1].evaluate(scope)?)?
            }
            Self::Select(operands) => {
                operands[if operands[0].holds(scope)? { 1 } else { 2 }].evaluate(scope)?
            }
            Self::Unbounded(expr) => wrap(&unbounded::evaluate(expr, scope)?),
        })
    }

    pub fn holds(&self, scope: &Scope) -> Result<bool, Fault> {
        Ok(self.evaluate(scope)? != 0)
    }
}

impl Stored {
    /// Enough of the value's low words for the place; the place cuts them to its width.
    pub fn evaluate(&self, scope: &Scope) -> Result<Words, Fault> {
        Ok(match self {
            Self::Narrow(value) => {
                let value = value.evaluate(scope)?;
                Words::from_buf([value as u64, (value >> 64) as u64])
            }
            Self::Wide(expr, width) => {
                unbounded::low_bits(&unbounded::evaluate(expr, scope)?, *width)
            }
        })
    }
}

fn unary(op: UnaryOp, value: i128) -> i128 {
    match op {
        UnaryOp::Not => (value == 0).into(),
        UnaryOp::Complement => !value,
        UnaryOp::WrapSigned(width) => sign_extend(value, width),
        UnaryOp::SaturateSigned(width) => value.clamp(-1 << (width - 1), (1 << (width - 1)) - 1),
        UnaryOp::SaturateUnsigned(width) => value.clamp(0, (1 << width) - 1),
    }
}

#[inline(always)]
fn binary(op: BinaryOp, left: i128, right: i128) -> Result<i128, Fault> {
    use BinaryOp::*;
    Ok(match op {
        Div | Mod if left < 0 || right <= 0 => return Err(Fault::Division),
        Shl | Shr if right < 0 => return Err(Fault::NegativeShift),
        Add => left.wrapping_add(right),
        Sub => left.wrapping_sub(right),
        Mul => left.wrapping_mul(right),
        Div => left / right,
        Mod => left % right,
        // bmv2 takes only 32 bits of the distance.
        Shl => left.unbounded_shl(right as u32),
        Shr => left.unbounded_shr(right as u32),
        BitAnd => left & right,
        BitOr => left | right,
        BitXor => left ^ right,
        Eq => (left == right).into(),
        Ne => (left != right).into(),
        Lt => (left < right).into(),
        Le => (left <= right).into(),
        Gt => (left > right).into(),
        Ge => (left >= right).into(),
        And => (left != 0 && right != 0).into(),
        Or => (left != 0 || right != 0).into(),
    })
}

fn unsigned(op: BinaryOp, left: i128, right: i128) -> Result<i128, Fault> {
    use BinaryOp::*;
    let (l, r) = (left.cast_unsigned(), right.cast_unsigned());
    match op {
        Div => l.checked_div(r).map(u128::cast_signed).ok_or(Fault::Division),
        Mod => l.checked_rem(r).map(u128::cast_signed).ok_or(Fault::Division),
        Shr => Ok(l.unbounded_shr(r as u32).cast_signed()),
        // Flipping the top bit maps the unsigned order onto the signed one.
        Lt | Le | Gt | Ge => binary(op, left ^ i128::MIN, right ^ i128::MIN),
        _ => binary(op, left, right),
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use p4weave_ir::{FieldId, FieldKind, Program};

    use super::*;

    const WIDTHS: [u32; 10] = [2, 7, 32, 63, 64, 65, 127, 128, 129, 200];

    fn arbitrary(random: &mut Rng, fields: &[FieldId], depth: u32) -> Expr {
        use BinaryOp::*;
        use UnaryOp::*;
        let width = WIDTHS[random.usize(..WIDTHS.len())];
        let choice = random.u32(if depth == 0 { 0..3 } else { 0..12 });
        let unary =
            [Not, Complement, WrapSigned(width), SaturateSigned(width), SaturateUnsigned(width)];
        let binary =
            [Add, Sub, Mul, Div, Mod, BitAnd, BitOr, BitXor, Eq, Ne, Lt, Le, Gt, Ge, And, Or];
        let (unary, binary) = (random.choice(unary).unwrap(), random.choice(binary).unwrap());
        let (shift, field) = (random.choice([Shl, Shr]).unwrap(), *random.choice(fields).unwrap());
        let mut operand = || arbitrary(random, fields, depth - 1);
        match choice {
            0 => Expr::ones(width),
            1 | 2 => field.into(),
            3 | 4 => operand().unary(unary),
            5 => operand().select(operand(), operand()),
            6 => operand().binary(shift, width),
            7 => operand().binary(shift, operand().binary(BitAnd, 0xff)),
            _ => operand().binary(binary, operand()),
        }
    }

    #[test]
    fn words_agree_with_unbounded_integers() {
        let mut program = Program::default();
        let header = program.add_metadata("values");
        let mut fields = Vec::new();
        for width in WIDTHS {
            for kind in [FieldKind::Unsigned, FieldKind::Signed] {
                fields.push(program.add_field(header, format!("{kind:?}{width}"), width, kind));
            }
        }
        let layout = Layout::new(&program);
        let lowering = Lowering { layout: &layout, params: &[] };
        let mut phv = Phv::new(&layout);
        let mut random = Rng::with_seed(1);
        for _ in 0..20_000 {
            for &field in &fields {
                let edges = [0, 1, 1 << 63, u64::MAX, random.u64(..)];
                phv.set(layout.fields[field], &[(); 4].map(|()| random.choice(edges).unwrap()));
            }
            let scope = Scope { layout: &layout, phv: &phv, params: &[], args: &[] };
            let expr = arbitrary(&mut random, &fields, 3);
            let exact = unbounded::evaluate(&expr, &scope);
            let truth = exact.clone().map(|value| value != BigInt::ZERO);
            assert_eq!(lowering.condition(&expr).holds(&scope), truth, "{expr:?}");
            assert_eq!(lowering.value(&expr).evaluate(&scope), exact.map(|v| wrap(&v)), "{expr:?}");
        }
    }
}
