//! Rewrites the reads and writes of packed fields. Writes to one word that follow one another
//! become one store.

use std::collections::{BTreeMap, BTreeSet};

use p4weave_ir::visit::{Visitor, Walk};
use p4weave_ir::*;

use super::{Slice, Slices};
use crate::analysis::Usage;
use crate::build::*;

pub(super) fn rewrite(program: &mut Program, slices: &Slices) {
    let widths = program.fields.values().map(|field| match field.kind {
        FieldKind::Unsigned => field.width,
        _ => u32::MAX,
    });
    let widths = widths.collect();
    let mut stores =
        Stores { slices, widths: &widths, params: Vec::new(), waiting: <_>::default() };
    for action in program.actions.values_mut() {
        stores.params = action.params.iter().map(|param| param.width).collect();
        stores.body(&mut action.body);
    }
    for node in program.ingress.nodes.values_mut().chain(program.egress.nodes.values_mut()) {
        match node {
            Node::Run { body, .. } => stores.body(body),
            Node::Branch { condition, .. } => Comparisons(slices).test(condition),
            Node::Apply { .. } => {}
        }
    }
    for state in program.parser.states.values_mut() {
        stores.parser_ops(&mut state.ops);
        select_on_words(state, slices);
    }
    for list in program.field_lists.values_mut() {
        let words = list.fields.iter().map(|field| slices.get(field).map_or(*field, |it| it.word));
        list.fields = BTreeSet::from_iter(words).into_iter().collect();
    }
    program.walk(&mut Comparisons(slices));
    program.walk(&mut Loads { slices, widths: &widths });
}

/// The bits of each field. One that may be negative counts as too wide for any place.
type Widths = PrimaryMap<FieldId, u32>;

fn select_on_words(state: &mut State, slices: &Slices) {
    for (at, key) in state.keys.iter_mut().enumerate() {
        let SelectKey::Field(field) = key else { continue };
        let Some(&Slice { word, shift, .. }) = slices.get(field) else { continue };
        *field = word;
        for transition in &mut state.transitions {
            if let Case::Values(patterns) = &mut transition.case {
                patterns[at].value <<= shift;
                patterns[at].mask <<= shift;
            }
        }
    }
}

struct Loads<'a> {
    slices: &'a Slices,
    widths: &'a Widths,
}

impl Visitor for Loads<'_> {
    fn expr(&mut self, expr: &mut Expr) {
        if let Expr::Field(field) = expr
            && let Some(&Slice { word, shift, width }) = self.slices.get(field)
        {
            let low = if shift == 0 { word.into() } else { shr(word, shift) };
            let is_top = shift + width == self.widths[word];
            *expr = if is_top { low } else { bit_and(low, Expr::ones(width)) };
        }
    }
}

/// Compares packed fields with constants where they lie, which spares a shift.
struct Comparisons<'a>(&'a Slices);

impl Comparisons<'_> {
    fn test(&mut self, condition: &mut Expr) {
        if matches!(condition, Expr::Field(field) if self.0.contains_key(field)) {
            *condition = ne(condition.clone(), 0);
            self.expr(condition);
        }
    }
}

impl Visitor for Comparisons<'_> {
    fn expr(&mut self, expr: &mut Expr) {
        let is_truth_value = expr.is_truth_value();
        match expr {
            Expr::Binary(BinaryOp::And | BinaryOp::Or, a, b) => {
                [a, b].into_iter().for_each(|operand| self.test(operand))
            }
            Expr::Binary(_, a, b) if is_truth_value => {
                if let (Expr::Field(field), Expr::Const(value)) = (&**a, &mut **b)
                    && let Some(&Slice { word, shift, width }) = self.0.get(field)
                {
                    *value <<= shift;
                    **a = bit_and(word, Expr::constant(ones(width) << shift));
                }
            }
            _ => {}
        }
    }
}

struct Stores<'a> {
    slices: &'a Slices,
    widths: &'a Widths,
    /// The widths of the parameters in scope.
    params: Vec<u32>,
    /// By word. None of them reads what another writes, so they can be made in any order.
    waiting: BTreeMap<FieldId, Store>,
}

/// Assignments to one word that are yet to be made. Each value is over the word as it was before all.
#[derive(Default)]
struct Store {
    values: BTreeMap<FieldId, Expr>,
    reads: BTreeSet<FieldId>,
}

impl Stores<'_> {
    fn body(&mut self, body: &mut Vec<Stmt>) {
        for stmt in std::mem::take(body) {
            self.statement(stmt, body);
        }
        self.flush(body, |_, _| true);
    }

    fn parser_ops(&mut self, ops: &mut Vec<ParserOp>) {
        let mut body = Vec::new();
        for op in std::mem::take(ops).into_iter().map(Some).chain([None]) {
            if let Some(ParserOp::Run(stmt)) = op {
                self.statement(stmt, &mut body);
                continue;
            }
            // Any other operation may end the parser.
            self.flush(&mut body, |_, _| true);
            ops.extend(body.drain(..).map(ParserOp::Run).chain(op));
        }
    }

    fn statement(&mut self, mut stmt: Stmt, out: &mut Vec<Stmt>) {
        let Op::Assign(to, value) = &mut stmt.op else {
            self.flush(out, |_, _| true);
            stmt.op.blocks_mut().for_each(|body| self.body(body));
            return out.push(stmt);
        };
        let (reads, own) = (Usage::of(value).reads, self.slices.get(to).map(|it| it.word));
        self.flush(out, |word, store| {
            store.values.keys().any(|field| reads.contains(field))
                || (store.reads.contains(to) && own != Some(word))
        });
        let Some(word) = own else { return out.push(stmt) };
        let store = self.waiting.entry(word).or_default();
        store.values.insert(*to, std::mem::replace(value, 0.into()));
        store.reads.extend(reads);
    }

    fn flush(&mut self, out: &mut Vec<Stmt>, is_due: impl Fn(FieldId, &Store) -> bool) {
        let due: Vec<_> = self.waiting.extract_if(.., |&word, store| is_due(word, store)).collect();
        out.extend(due.into_iter().map(|(word, store)| set(word, self.combine(word, store))));
    }

    fn combine(&self, word: FieldId, store: Store) -> Expr {
        let (mut kept, mut constant) = (BigInt::from(ones(self.widths[word])), BigInt::ZERO);
        let mut parts = Vec::new();
        for (field, value) in store.values {
            let Slice { shift, width, .. } = self.slices[&field];
            let mask = BigInt::from(ones(width));
            kept ^= &mask << shift;
            if let Expr::Const(value) = value {
                constant |= (value & mask) << shift;
                continue;
            }
            let value =
                if self.bits(&value) <= width { value } else { bit_and(value, Expr::Const(mask)) };
            parts.push(if shift == 0 { value } else { shl(value, shift) });
        }
        parts.extend((kept != BigInt::ZERO).then(|| bit_and(word, Expr::Const(kept))));
        parts.extend((constant != BigInt::ZERO).then_some(Expr::Const(constant)));
        fold(parts, bit_or).unwrap_or(0.into())
    }

    /// No fewer than a value has.
    fn bits(&self, value: &Expr) -> u32 {
        match value {
            Expr::Field(field) => self.widths[*field],
            Expr::Param(index) => self.params[*index as usize],
            Expr::Select(_, a, b) => self.bits(a).max(self.bits(b)),
            _ if value.is_truth_value() => 1,
            _ => u32::MAX,
        }
    }
}
