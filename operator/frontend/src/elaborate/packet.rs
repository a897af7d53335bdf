//! The methods of `packet_in` and `packet_out`.

use p4weave_ir::{
    BinaryOp, CoreError, Elements, Expr, Extracted, FieldKind, HeaderId, ParserOp, StackId,
    Standard,
};

use super::types::{Shape, Type};
use super::value::{Backing, Operand, Value};
use super::{Elaborator, Section};
use crate::arith;
use crate::diagnostic::{Error, Result};
use crate::limits;
use crate::lower::Step;
use crate::span::Span;

impl<'a> Elaborator<'a> {
    pub(super) fn packet_method(
        &mut self,
        method: &str,
        args: &[Operand<'a>],
        returns: Type<'a>,
        span: Span,
    ) -> Result<Operand<'a>> {
        match (method, args) {
            ("extract", [header, bits @ ..]) => self.extract(header, bits.first(), span)?,
            ("lookahead", []) => return self.lookahead(returns, span),
            ("advance", [bits]) => self.parse(ParserOp::Advance(self.read(bits)?), method, span)?,
            ("length", []) => {
                return Ok(Operand::scalar(returns, Standard::PACKET_LENGTH.into(), span));
            }
            ("emit", [data]) => {
                self.require(&[Section::Deparser], span, "`emit`", "the deparser")?;
                self.emit(data)?;
            }
            _ => return Err(Error::unsupported(span, format!("the packet's method `{method}`"))),
        }
        Ok(Operand::void(span))
    }

    pub(super) fn parse(&mut self, op: ParserOp, name: &str, span: Span) -> Result<()> {
        if self.section != Section::Parser && self.section != Section::Nowhere {
            return Err(Error::new(span, format!("`{name}` can be used only in a parser")));
        }
        self.out.push(Step::Parse(op));
        Ok(())
    }

    fn extract(
        &mut self,
        place: &Operand<'a>,
        bits: Option<&Operand<'a>>,
        span: Span,
    ) -> Result<()> {
        if place.ty.shape() != Some(Shape::Header) {
            return Err(self.mismatch("a header", place));
        } else if (place.ty.varbits() > 0) != bits.is_some() {
            return Err(Error::new(
                span,
                match bits {
                    Some(_) => format!("`{}` has no `varbit` field for this length", place.ty),
                    None => format!(
                        "`{}` has a `varbit` field, so `extract` needs its length",
                        place.ty
                    ),
                },
            ));
        }
        let varbits = bits.map(|bits| self.read(bits)).transpose()?;
        let extract = |this: &mut Self, header, into| {
            this.check_whole_bytes(header, place)?;
            this.parse(ParserOp::Extract { into, varbits: varbits.clone() }, "extract", span)
        };
        if let Value::Choice(Expr::NextIndex(stack), options) = &place.value
            && let Value::Group(Backing::Header(first), _) = options[0]
        {
            let into = Extracted::Next { stack: *stack, member: self.union_member(*stack, first) };
            return extract(self, first, into);
        }
        // Were it to do nothing, a loop that extracts element by element would never end.
        if let Value::Choice(index, options) = &place.value {
            let below = index.clone().binary(BinaryOp::Lt, options.len() as u32);
            let condition = index.clone().binary(BinaryOp::Ge, 0).binary(BinaryOp::And, below);
            let error = (CoreError::StackOutOfBounds as u32).into();
            self.parse(ParserOp::Verify { condition, error }, "extract", span)?;
        }
        let place = match place.value {
            Value::Nothing => self.variable(&place.ty, "skipped", span)?,
            _ => place.clone(),
        };
        self.each(&place, &mut |this, place| match place.value {
            Value::Group(Backing::Header(header), _) => {
                extract(this, header, Extracted::Header(header))
            }
            _ => Ok(()),
        })
    }

    /// In a stack of unions, which member of the first element a header is.
    pub(super) fn union_member(&self, stack: StackId, header: HeaderId) -> Option<u32> {
        let Elements::Unions(unions) = &self.program.stacks[stack].elements else { return None };
        let members = &self.program.unions[unions[0]].members;
        members.iter().position(|&(_, member)| member == header).map(|position| position as u32)
    }

    fn check_whole_bytes(&self, header: HeaderId, place: &Operand<'a>) -> Result<()> {
        if !self.padded.contains(&header) || self.dry {
            return Ok(());
        }
        let width = place.ty.wire_width(true).unwrap_or(0);
        let message = format!("`{}` has {width} bits, and bmv2 needs whole bytes", place.ty);
        Err(Error::new(place.span, message).help(format!("add {} bits of padding", 8 - width % 8)))
    }

    fn lookahead(&mut self, ty: Type<'a>, span: Span) -> Result<Operand<'a>> {
        let Some(width) = ty.wire_width(true).filter(|_| ty.varbits() == 0) else {
            let error = Error::new(span, "`lookahead` needs a type of a fixed width");
            return Err(error.help("give it in angle brackets: `lookahead<bit<8>>()`"));
        };
        if width > limits::WIDTH.into() {
            return Err(Error::limit(span, "this looks too many bits ahead", limits::WIDTH));
        }
        self.spend(ty.size(), span)?;
        let (mut width, mut bits) = (width as u32, Expr::constant(0));
        if width > 0 {
            let to = self.locals.add(&mut self.program, "ahead", width, FieldKind::Unsigned);
            self.parse(ParserOp::Lookahead { to, offset: 0, width }, "lookahead", span)?;
            bits = to.into();
        }
        let value = match ty.layout() {
            Some((_, false)) => Value::Scalar(bits),
            _ => unpack(&ty, &bits, &mut width),
        };
        Ok(Operand::new(ty, value, span))
    }

    fn emit(&mut self, data: &Operand<'a>) -> Result<()> {
        self.spend(1, data.span)?;
        match (&data.value, data.ty.shape()) {
            (&Value::Group(Backing::Header(header), _), _) => {
                self.check_whole_bytes(header, data)?;
                self.out.push(Step::Emit(header));
            }
            (Value::Invalid, _) => {}
            (_, Some(Shape::Header)) => {
                return Err(Error::unsupported(
                    data.span,
                    "emitting a header that is not a variable",
                ));
            }
            (_, Some(_)) => data.members().try_for_each(|member| self.emit(&member))?,
            _ => return Err(self.mismatch("a header, or something made of headers", data)),
        }
        Ok(())
    }
}

/// A value of a type, from the highest of the `left` bits that are still unread.
fn unpack<'a>(ty: &Type<'a>, bits: &Expr, left: &mut u32) -> Value<'a> {
    let Some((width, signed)) = ty.layout() else {
        return Value::literal(ty.members().iter().map(|member| unpack(&member.ty, bits, left)));
    };
    *left = left.saturating_sub(width);
    let shifted = arith::binary(p4weave_ir::BinaryOp::Shr, bits.clone(), (*left).into());
    Value::Scalar(arith::wrap(shifted, width, signed))
}
