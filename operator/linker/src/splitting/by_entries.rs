//! Spreads a table's entries over parts that each fit a stage.
//!
//! Every part is looked up, and a hit only notes its action, unless a better one has been noted.
//! The winner runs after the last part. So an entry may be in any part, whatever it overlaps. The
//! table itself stays, without a key, for its default.

use p4weave_ir::visit::{Visitor, Walk};
use p4weave_ir::*;
use p4weave_p4runtime::config::Object;

use super::Splitter;
use crate::build::*;
use crate::interface::split::{Choice, Parts, RANK_BITS};
use crate::stages::rows_in_a_stage;

/// A hash chooses an entry's part, so each has room for this many standard deviations over its share.
const MARGIN: u32 = 6;

/// The fields in which the best hit so far is noted.
struct Best {
    rank: FieldId,
    choice: FieldId,
    /// Its arguments, the first lowest.
    data: FieldId,
}

impl Splitter<'_> {
    pub(super) fn by_entries(&mut self, id: TableId) -> Option<()> {
        let program = &self.compiled.program;
        let table = program.tables[id].clone();
        let data_bits = |&it: &ActionId| program.actions[it].params.iter().map(|p| p.width).sum();
        let data_bits: u32 = table.actions.iter().map(data_bits).max()?;
        let choice_bits = table.actions.len().ilog2() + 1;
        let key_bits = table.keys.iter().map(|key| program.key_width(key)).sum();
        let is_ternary = table.keys.iter().any(|key| key.kind != MatchKind::Exact);
        let rows = |data_bits| rows_in_a_stage(self.profile, key_bits, is_ternary, data_bits);
        if table.keys.is_empty() || table.size <= rows(data_bits + choice_bits) {
            return None;
        }
        let widths = [RANK_BITS, choice_bits, data_bits.max(1)];
        let size = |count: u32| table.size.div_ceil(count);
        let size = |count| size(count).saturating_add(MARGIN * (size(count).isqrt() + 1));
        // What needs more parts than there are stages is refused as it is.
        let most = rows(widths.iter().sum::<u32>() + 1);
        let count = (2..=self.profile.stages).find(|&count| size(count) <= most)?;

        let info = self.info(id)?;
        let (owner, fields) = (info.id(), std::mem::take(&mut info.match_fields));
        let choices = table.actions.iter().map(|&it| self.choice(it)).collect::<Option<_>>()?;
        self.compiled.program.tables[id].keys.clear();
        let (best, action) = self.note_action(format!("{}.@best", table.name), widths);
        let part = |at| {
            let (name, keys) = (format!("{}.@part{at}", table.name), table.keys.clone());
            let part = Table { name, keys, size: size(count), ..Table::default() };
            self.add_table(part, fields.clone(), action, id).1
        };
        let parts = Parts { tables: (0..count).map(part).collect(), action: action.1, choices };
        self.member.splits.entry(owner).or_default().parts = Some(parts);
        self.run_the_best(id, &best)
    }

    fn choice(&self, action: ActionId) -> Option<Choice> {
        let name = &self.compiled.program.actions[action].name;
        let info = self.compiled.p4info.actions.iter().find(|info| info.name() == name)?;
        let params = info.params.iter().map(|it| (it.id, it.bitwidth.unsigned_abs())).collect();
        Some(Choice { action: info.id(), params })
    }

    fn note_action(&mut self, name: String, widths: [u32; 3]) -> (Best, (ActionId, u32)) {
        let program = &mut self.compiled.program;
        let header = program.add_metadata(&name);
        let params = ["rank", "choice", "data"].into_iter().zip(widths);
        let params: Vec<_> =
            params.map(|(name, width)| Param { name: name.into(), width }).collect();
        let mut field = |at: usize| {
            program.add_field(header, &params[at].name, params[at].width, FieldKind::Unsigned)
        };
        let [rank, choice, data] = [field(0), field(1), field(2)];
        let notes = (0..).zip([rank, choice, data]).map(|(at, to)| set(to, Expr::Param(at)));
        let body = vec![Stmt::when(gt(Expr::Param(0), rank), notes.collect())];
        (Best { rank, choice, data }, self.add_action(Action { name, params, body }))
    }

    /// Puts the winner's action in the place of the table, which is left with the misses.
    fn run_the_best(&mut self, id: TableId, best: &Best) -> Option<()> {
        let program = &self.compiled.program;
        let body = |&action: &ActionId| {
            let Action { params, mut body, .. } = program.actions[action].clone();
            body.walk(&mut Arguments { data: best.data, params: &params });
            body
        };
        let bodies: Vec<_> = program.tables[id].actions.iter().map(body).collect();
        let (control, node) = self.site(id)?;
        let Node::Apply { next, .. } = control.nodes[node].clone() else { return None };
        let mut winner = None;
        for (at, body) in bodies.into_iter().enumerate() {
            let next = match &next {
                Next::Always(next) | Next::Hit { hit: next, .. } => *next,
                Next::Action { cases, .. } => cases[at],
            };
            let then = Some(control.nodes.push(Node::Run { body, next }));
            let test =
                Node::Branch { condition: eq(best.choice, at as u32), then, otherwise: winner };
            winner = if at == 0 { then } else { Some(control.nodes.push(test)) };
        }
        let hit = |miss| Node::Branch {
            condition: best.rank.into(),
            then: winner,
            otherwise: Some(miss),
        };
        insert_before(control, node, hit);
        Some(())
    }
}

/// Puts slices of the noted data in place of an action's parameters.
struct Arguments<'a> {
    data: FieldId,
    params: &'a [Param],
}

impl Visitor for Arguments<'_> {
    fn expr(&mut self, expr: &mut Expr) {
        if let Expr::Param(index) = *expr {
            let (below, rest) = self.params.split_at(index as usize);
            let shift: u32 = below.iter().map(|param| param.width).sum();
            *expr = bit_and(shr(self.data, shift), Expr::ones(rest[0].width));
        }
    }
}
