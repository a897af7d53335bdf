//! Expressions.

use num_traits::ToPrimitive;

use super::places::open;
use super::{Json, Reader, Result, signed};
use crate::bmv2::names::Named;
use crate::*;

fn join(op: BinaryOp, mut terms: Vec<Expr>) -> Expr {
    if terms.len() < 2 {
        return terms.pop().unwrap_or_else(|| u32::from(op == BinaryOp::And).into());
    }
    let rest = terms.split_off(terms.len() / 2);
    join(op, terms).binary(op, join(op, rest))
}

impl<'j> Reader<'j> {
    pub(super) fn constant(&self, json: &'j Json<'j>) -> Result<u32> {
        let value = self.value(json)?.as_const().and_then(ToPrimitive::to_u32);
        value.ok_or_else(|| Invalid::new("expected a small constant"))
    }

    pub(super) fn value(&self, json: &'j Json<'j>) -> Result<Expr> {
        self.spend(1)?;
        match open(json)? {
            ("b2d", it) => self.value(it.get("right")).map(Expr::into_truth_value),
            ("d2b", it) => self.value(it.get("right")),
            ("?", it) => self.select(it),
            (op @ ("not" | "~" | "two_comp_mod" | "sat_cast" | "usat_cast"), it) => {
                self.unary(op, it)
            }
            (kind, it) => match BinaryOp::named(kind) {
                Ok(op) => self.binary(op, it.get("left"), it.get("right")),
                Err(_) => self.leaf(kind, it, json),
            },
        }
    }

    fn select(&self, json: &'j Json<'j>) -> Result<Expr> {
        let part = |key| self.value(json.get(key));
        Ok(part("cond")?.select(part("left")?, part("right")?))
    }

    fn unary(&self, op: &str, json: &'j Json<'j>) -> Result<Expr> {
        let (left, right) = (json.get("left"), json.get("right"));
        let (op, operand) = match op {
            "not" => (UnaryOp::Not, right),
            "~" => (UnaryOp::Complement, right),
            "two_comp_mod" => (UnaryOp::WrapSigned(self.constant(right)?), left),
            "sat_cast" => (UnaryOp::SaturateSigned(self.constant(right)?), left),
            _ => (UnaryOp::SaturateUnsigned(self.constant(right)?), left),
        };
        Ok(self.value(operand)?.unary(op))
    }

    fn binary(&self, op: BinaryOp, left: &'j Json<'j>, right: &'j Json<'j>) -> Result<Expr> {
        if left.is_null() {
            return Ok(Expr::from(0).binary(op, self.value(right)?));
        }
        match op {
            BinaryOp::Eq => self.equal(left, right),
            BinaryOp::Ne => Ok(match self.equal(left, right)? {
                Expr::Binary(BinaryOp::Eq, left, right) => Expr::Binary(op, left, right),
                equal => equal.unary(UnaryOp::Not),
            }),
            _ => Ok(self.value(left)?.binary(op, self.value(right)?)),
        }
    }

    fn equal(&self, left: &'j Json<'j>, right: &'j Json<'j>) -> Result<Expr> {
        let operand = |json| match open(json)?.0 {
            "d2b" => self.value(json).map(Expr::into_truth_value),
            _ => self.value(json),
        };
        match open(left)?.0 {
            "header" | "dereference_header_stack" | "access_union_header" => {
                self.header_place(left)?.value(&|left| {
                    self.header_place(right)?.value(&|right| self.same_headers(left, right))
                })
            }
            "header_union" | "dereference_union_stack" => self.union_place(left)?.value(&|left| {
                self.union_place(right)?.value(&|right| {
                    let pairs = self.members(left).zip(self.members(right));
                    let same = pairs.map(|(left, right)| self.same_headers(left, right));
                    Ok(join(BinaryOp::Or, same.collect::<Result<_>>()?))
                })
            }),
            _ => Ok(operand(left)?.binary(BinaryOp::Eq, operand(right)?)),
        }
    }

    /// To bmv2 an invalid header equals nothing, not even another.
    fn same_headers(&self, left: HeaderId, right: HeaderId) -> Result<Expr> {
        let fields = |header: HeaderId| self.program.headers[header].fields.iter().copied();
        self.spend(4 * fields(left).len() + 4)?;
        let same =
            fields(left).zip(fields(right)).map(|(a, b)| Expr::from(a).binary(BinaryOp::Eq, b));
        Ok(join(BinaryOp::And, [left, right].map(Expr::Valid).into_iter().chain(same).collect()))
    }

    pub(super) fn members(&self, union: UnionId) -> impl Iterator<Item = HeaderId> {
        self.program.unions[union].members.iter().map(|member| member.1)
    }

    fn leaf(&self, kind: &str, value: &'j Json<'j>, whole: &'j Json<'j>) -> Result<Expr> {
        let right = value.get("right");
        Ok(match kind {
            "hexstr" => {
                self.spend(value.text()?.len() / 64)?;
                Expr::Const(signed(value)?)
            }
            "bool" => u32::from(value.is_true()).into(),
            "local" | "runtime_data" => Expr::Param(value.number()?),
            "valid" => self.header_place(right)?.value(&|header| Ok(Expr::Valid(header)))?,
            "valid_union" => self.union_place(right)?.value(&|union| {
                self.spend(self.members(union).count())?;
                Ok(join(BinaryOp::Or, self.members(union).map(Expr::Valid).collect()))
            })?,
            "size_stack" => Expr::NextIndex(self.stack_place(right)?),
            // It is computed in a `size_t`.
            "last_stack_index" => Expr::NextIndex(self.stack_place(right)?)
                .binary(BinaryOp::Sub, 1)
                .binary(BinaryOp::BitAnd, Expr::ones(64)),
            _ => self.source_place(whole)?.value(&|source| Ok(source.into()))?,
        })
    }
}
