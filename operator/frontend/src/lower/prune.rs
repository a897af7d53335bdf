//! Removes what the finished program does not use: checking code that never runs leaves tables,
//! actions and variables behind.

use cranelift_entity::{EntityRef, EntitySet, PrimaryMap};
use p4weave_ir::visit::{Access, Visitor, Walk};
use p4weave_ir::*;
use rustc_hash::FxHashMap;

use super::Locals;

/// Hands out names, none of them twice.
#[derive(Default)]
pub struct Names(FxHashMap<String, u32>);

impl Names {
    pub fn unique(&mut self, wanted: String) -> String {
        let mut name = wanted.clone();
        while self.0.contains_key(&name) {
            let repeats = self.0.entry(wanted.clone()).or_default();
            name = format!("{wanted}_{repeats}");
            *repeats += 1;
        }
        self.0.insert(name.clone(), 0);
        name
    }
}

/// New ids, by old id. Where it is empty, nothing moves.
struct Moves<K>(Vec<K>);

impl<K> Default for Moves<K> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<K: EntityRef> Moves<K> {
    fn retain<T>(items: &mut PrimaryMap<K, T>, keep: impl Fn(K, &T) -> bool) -> Self {
        let all = std::mem::replace(items, PrimaryMap::new()).into_iter();
        Self(all.map(|(id, item)| if keep(id, &item) { items.push(item) } else { id }).collect())
    }

    fn apply(&self, id: &mut K) {
        *id = self.0.get(id.index()).copied().unwrap_or(*id);
    }
}

/// Notes the ids that it meets, after moving them.
#[derive(Default)]
struct Pass {
    tables: (Moves<TableId>, EntitySet<TableId>),
    actions: (Moves<ActionId>, EntitySet<ActionId>),
    counters: Moves<CounterId>,
    meters: Moves<MeterId>,
    digests: (Moves<DigestId>, EntitySet<DigestId>),
    fields: (Moves<FieldId>, EntitySet<FieldId>),
}

fn meet<K: EntityRef>((moves, met): &mut (Moves<K>, EntitySet<K>), id: &mut K) {
    moves.apply(id);
    met.insert(*id);
}

impl Visitor for Pass {
    fn table(&mut self, table: &mut TableId) {
        meet(&mut self.tables, table);
    }

    fn action(&mut self, action: &mut ActionId) {
        meet(&mut self.actions, action);
    }

    fn counter(&mut self, counter: &mut CounterId) {
        self.counters.apply(counter);
    }

    fn meter(&mut self, meter: &mut MeterId) {
        self.meters.apply(meter);
    }

    fn digest(&mut self, digest: &mut DigestId) {
        meet(&mut self.digests, digest);
    }

    fn field(&mut self, field: &mut FieldId, _: Access) {
        meet(&mut self.fields, field);
    }
}

pub fn prune(program: &mut Program, locals: Locals) {
    // Each kind is settled before the kinds that only it can use.
    let (mut used, mut moved) = (Pass::default(), Pass::default());
    program.ingress.nodes.walk(&mut used);
    program.egress.nodes.walk(&mut used);
    let live = |table| used.tables.1.contains(table);
    moved.tables.0 = Moves::retain(&mut program.tables, |id, _| live(id));
    moved.counters = Moves::retain(&mut program.counters, |_, counter| match counter.cells {
        CounterCells::Direct(table) => live(table),
        CounterCells::Indexed(_) => true,
    });
    moved.meters = Moves::retain(&mut program.meters, |_, meter| match meter.cells {
        MeterCells::Direct { table, .. } => live(table),
        MeterCells::Indexed(_) => true,
    });
    program.tables.walk(&mut used);
    moved.actions.0 = Moves::retain(&mut program.actions, |id, _| used.actions.1.contains(id));
    program.actions.walk(&mut used);
    program.parser.states.walk(&mut used);
    moved.digests.0 = Moves::retain(&mut program.digests, |id, _| used.digests.1.contains(id));
    program.walk(&mut moved);

    let is_used = |id| moved.fields.1.contains(id);
    program.headers[locals.0].fields.retain(|&id| is_used(id));
    let mut last = Pass::default();
    last.fields.0 = Moves::retain(&mut program.fields, |id, f| f.header != locals.0 || is_used(id));
    program.walk(&mut last);
    let declared = program.headers.values_mut().flat_map(|header| &mut header.fields);
    declared.for_each(|field| last.fields.0.apply(field));
}
