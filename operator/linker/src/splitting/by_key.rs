//! Narrows a key, as in P4Bricks: a table before matches some of its exact fields, and names the row
//! that it found. The row stands for those fields from there on.

use p4weave_ir::*;
use p4weave_p4runtime::config::{self, Object, match_field};

use super::Splitter;
use crate::build::set;
use crate::interface::split::{Link, ROW_BITS};
use crate::stages::widest_key;

impl Splitter<'_> {
    /// Returns the tables that it put before this one.
    pub(super) fn by_key(&mut self, id: TableId) -> Vec<TableId> {
        let slices = self.slices(id).unwrap_or_default();
        let name = self.compiled.program.tables[id].name.clone();
        let slices = slices.into_iter().enumerate();
        slices.filter_map(|(at, count)| self.link(id, format!("{name}.@key{at}"), count)).collect()
    }

    /// How many exact keys each table before must take. A row counts as one, and comes first.
    /// There is no answer where the other keys are too wide by themselves.
    fn slices(&self, id: TableId) -> Option<Vec<usize>> {
        let (program, profile) = (&self.compiled.program, self.profile);
        let (exact, others): (Vec<_>, Vec<_>) =
            program.tables[id].keys.iter().partition(|key| key.kind == MatchKind::Exact);
        let mut exact: Vec<_> = exact.into_iter().map(|key| program.key_width(key)).collect();
        let rest: u32 = others.iter().map(|key| program.key_width(key)).sum();
        // Half of a stage's width is left for the actions' data.
        let (room, mut slices) = (widest_key(profile, false) / 2, Vec::new());
        let limit = if others.is_empty() { room } else { widest_key(profile, true) };
        while rest + exact.iter().sum::<u32>() > limit {
            let bits = |count: usize| exact[..count].iter().sum::<u32>();
            let count = (1..=exact.len()).take_while(|&count| bits(count) <= room).last();
            let count = count.filter(|&count| bits(count) > ROW_BITS)?;
            exact.splice(..count, [ROW_BITS]);
            slices.push(count);
        }
        Some(slices)
    }

    fn link(&mut self, id: TableId, name: String, count: usize) -> Option<TableId> {
        let row = self.compiled.program.add_variable(&name, ROW_BITS);
        let fields = std::mem::take(&mut self.info(id)?.match_fields);
        let row_id = fields.iter().map(|field| field.id).max()?.checked_add(1)?;
        let table = &mut self.compiled.program.tables[id];
        let mut kept: Vec<_> = std::mem::take(&mut table.keys).into_iter().zip(fields).collect();
        let is_exact = |(key, _): &mut (Key, _)| key.kind == MatchKind::Exact;
        let (keys, fields): (_, Vec<_>) = kept.extract_if(.., is_exact).take(count).unzip();

        let key =
            Key { name: name.clone(), source: row.into(), kind: MatchKind::Exact, mask: None };
        let field = config::MatchField {
            id: row_id,
            name: name.clone(),
            bitwidth: ROW_BITS as i32,
            r#match: Some(match_field::Match::MatchType(match_field::MatchType::Exact.into())),
            ..Default::default()
        };
        let (size, own_fields) =
            (table.size, [field].into_iter().chain(kept.iter().map(|it| it.1.clone())).collect());
        table.keys = [key].into_iter().chain(kept.into_iter().map(|it| it.0)).collect();
        let info = self.info(id)?;
        info.match_fields = own_fields;
        let owner = info.id();

        let params = vec![Param { name: "row".into(), width: ROW_BITS }];
        let body = vec![set(row, Expr::Param(0))];
        let action = self.add_action(Action { name: format!("{name}.found"), params, body });
        let taken = fields.iter().map(|field| field.id).collect();
        let table = Table { name, keys, size, ..Table::default() };
        let (table, linked) = self.add_table(table, fields, action, id);
        let link = Link { table: linked, action: action.1, fields: taken, row: row_id };
        self.member.splits.entry(owner).or_default().links.push(link);
        Some(table)
    }
}
