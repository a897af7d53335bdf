//! Tables, and the controls that apply them.

use cranelift_entity::EntitySet;
use rustc_hash::FxHashSet;

use super::parser::masked;
use super::{Result, Verifier, fits, get, inside, unique};
use crate::*;

/// bmv2 reads sizes and priorities into an `int`.
const MAX_INT: u32 = i32::MAX.cast_unsigned();

impl Verifier<'_> {
    pub(super) fn tables(&self) -> Result {
        let program = self.program;
        unique("tables", program.tables.values().map(|it| &it.name))?;
        unique("action profiles", program.profiles.values().map(|it| &it.name))?;
        for Profile { name, size, selector } in program.profiles.values() {
            ensure!(*size <= MAX_INT, "the action profile `{name}` is too large");
            let Some(selector) = selector else { continue };
            inside("action selector", name, self.calculation(selector))?;
            let fields = selector.inputs.iter().all(|input| matches!(input, HashInput::Field(_)));
            ensure!(fields && !selector.payload, "the selector `{name}` may only hash fields");
        }
        for counter in program.counters.values() {
            if let CounterCells::Direct(table) = counter.cells {
                get(&program.tables, table)?;
            }
        }
        let mut metered = EntitySet::new();
        for meter in program.meters.values() {
            if let MeterCells::Direct { table, result } = meter.cells {
                let name = &get(&program.tables, table)?.name;
                ensure!(metered.insert(table), "`{name}` has two direct meters");
                self.target(result)?;
            }
        }
        program.tables.values().try_for_each(|it| inside("table", &it.name, self.table(it)))
    }

    fn table(&self, table: &Table) -> Result {
        let program = self.program;
        ensure!(!table.name.starts_with('$'), "a table's name may not begin with `$`");
        ensure!(table.size <= MAX_INT, "it is too large");
        for key in &table.keys {
            match key.source {
                KeySource::Field(field) => {
                    let varbit = self.field(field)?.kind == FieldKind::Varbit;
                    ensure!(!varbit, "the key `{}` is a varbit field", key.name);
                }
                KeySource::Valid(header) => _ = get(&program.headers, header)?,
            }
            key.mask.iter().try_for_each(|mask| fits(mask, program.key_width(key)))?;
        }
        let prefixes = table.keys.iter().filter(|key| key.kind == MatchKind::Lpm).count();
        ensure!(prefixes <= 1, "it has {prefixes} lpm keys");
        let actions = table.actions.iter().map(|&action| Ok(&get(&program.actions, action)?.name));
        let actions = actions.collect::<Result<Vec<_>>>()?;
        let reserved = actions.iter().find(|name| ["__HIT__", "__MISS__"].contains(&name.as_str()));
        ensure!(reserved.is_none(), "bmv2 reserves the action names `__HIT__` and `__MISS__`");
        unique("of its actions", actions)?;
        if let Some(profile) = table.profile {
            get(&program.profiles, profile)?;
            ensure!(table.entries.is_empty(), "it has both an action profile and entries");
            ensure!(!table.const_default, "it has both an action profile and a constant default");
        }
        table.default.iter().try_for_each(|call| self.call(table, call))?;
        let ranked = table.keys.iter().any(|key| key.kind >= MatchKind::Ternary);
        let mut seen = FxHashSet::default();
        for (index, entry) in table.entries.iter().enumerate() {
            self.call(table, &entry.call)?;
            ensure!(entry.priority <= MAX_INT, "the priority of entry {index} is too large");
            ensure!(entry.matches.len() == table.keys.len(), "entry {index} misses a key");
            let parts = table.keys.iter().zip(&entry.matches).map(|(key, it)| self.part(key, it));
            let identity = (parts.collect::<Result<Vec<_>>>()?, ranked.then_some(entry.priority));
            ensure!(seen.insert(identity), "entry {index} repeats an earlier one");
        }
        Ok(())
    }

    /// Gives what tells this match from others on the same key.
    fn part(&self, key: &Key, given: &Match) -> Result<(BigUint, BigUint)> {
        let width = self.program.key_width(key);
        let under_mask = |value: &BigUint| {
            fits(value, width).map(|()| key.mask.as_ref().map_or(value.clone(), |it| value & it))
        };
        Ok(match (key.kind, given) {
            (MatchKind::Exact, Match::Exact(value)) => (under_mask(value)?, BigUint::ZERO),
            (MatchKind::Lpm, Match::Lpm { value, length }) => {
                let free = width.next_multiple_of(8).checked_sub(*length);
                let free = free.ok_or_else(|| Invalid::new(format!("/{length} is too long")))?;
                (under_mask(value)? >> free, (*length).into())
            }
            (MatchKind::Ternary, Match::Ternary(pattern)) => {
                masked(pattern).and(fits(&pattern.mask, width))?;
                (under_mask(&pattern.value)?, pattern.mask.clone())
            }
            (MatchKind::Range, Match::Range { low, high }) => {
                fits(low, width).and(fits(high, width))?;
                ensure!(low <= high, "the range {low}..{high} is empty");
                (low.clone(), high.clone())
            }
            _ => return Err(Invalid::new(format!("`{}` has a match of another kind", key.name))),
        })
    }

    fn call(&self, table: &Table, call: &Call) -> Result {
        let Action { name, params, .. } = get(&self.program.actions, call.action)?;
        ensure!(table.actions.contains(&call.action), "`{name}` is not among its actions");
        ensure!(call.args.len() == params.len(), "`{name}` takes {} arguments", params.len());
        call.args.iter().zip(params).try_for_each(|(arg, param)| fits(arg, param.width))
    }

    pub(super) fn controls(&self) -> Result {
        let mut applied = EntitySet::new();
        inside("control", "ingress", self.control(&self.program.ingress, &mut applied))?;
        inside("control", "egress", self.control(&self.program.egress, &mut applied))
    }

    fn control(&self, control: &Control, applied: &mut EntitySet<TableId>) -> Result {
        let edges = control.nodes.values().flat_map(Node::successors).chain([control.entry]);
        edges.flatten().try_for_each(|node| get(&control.nodes, node).map(drop))?;
        for node in control.nodes.values() {
            match node {
                Node::Branch { condition, .. } => self.expr(condition)?,
                Node::Run { body, .. } => self.body(body, 0)?,
                Node::Apply { table, next } => {
                    let Table { name, actions, .. } = get(&self.program.tables, *table)?;
                    if let Next::Action { cases, .. } = next {
                        ensure!(cases.len() == actions.len(), "`{name}` needs a case per action");
                    }
                }
            }
        }
        let mut passed = EntitySet::new();
        for id in control.order() {
            passed.insert(id);
            let node = &control.nodes[id];
            let back = node.successors().into_iter().flatten().any(|next| passed.contains(next));
            ensure!(!back, "it has a loop");
            if let Node::Apply { table, .. } = *node {
                let name = &self.program.tables[table].name;
                ensure!(applied.insert(table), "`{name}` is applied in two places");
            }
        }
        Ok(())
    }
}
