//! Replaces the tables of each group by one, in the pipeline, its P4Info and its interface.
//!
//! Where a member applied its table, it now notes its number and its key. The shared table's
//! actions are all of the members', so the action that ran says whose graph to go on in. On a miss
//! the number says whose default to run.

use std::collections::{BTreeMap, BTreeSet};

use p4weave_ir::visit::{Visitor, Walk};
use p4weave_ir::*;
use p4weave_model::LinkOptions;
use p4weave_p4runtime::config::{self, Object, match_field::MatchType};

use super::TableSharing;
use crate::MemberName;
use crate::build::*;
use crate::host::Guest;
use crate::interface::Interface;
use crate::interface::shared::{Form, PROGRAM_BITS, Seat, marker_bits};

/// The members of a group, with their tables in the pipeline's ids.
type Members = Vec<(MemberName, TableId)>;

impl TableSharing {
    /// Returns the names that the tables of each group had.
    pub(crate) fn merge(
        &self,
        guests: &[Guest<'_>],
        compiled: &mut Compiled,
        interface: &mut Interface,
        options: &LinkOptions,
    ) -> Vec<Vec<String>> {
        let (mut names, mut gone) = (Vec::new(), BTreeSet::new());
        for (form, tables) in &self.groups {
            let member = |&(tenant, table): &(usize, _)| {
                (guests[tenant].tenant.name().clone(), guests[tenant].renaming.linked_table(table))
            };
            let members: Members = tables.iter().map(member).collect();
            names.push(
                members.iter().map(|(_, id)| compiled.program.tables[*id].name.clone()).collect(),
            );
            gone.extend(members[1..].iter().map(|(_, id)| *id));
            merge_group(compiled, interface, *form, &members, options);
        }
        if !gone.is_empty() {
            let program = &mut compiled.program;
            let tables = std::mem::take(&mut program.tables).into_iter();
            let ids = tables
                .filter(|(id, _)| !gone.contains(id))
                .map(|(id, it)| (id, program.tables.push(it)));
            let mut renumbering = Renumbering(ids.collect());
            program.walk(&mut renumbering);
        }
        names
    }
}

struct Renumbering(BTreeMap<TableId, TableId>);

impl Visitor for Renumbering {
    fn table(&mut self, table: &mut TableId) {
        *table = self.0[table];
    }
}

/// The positions of a table's keys, in the order that all tables of its group agree on.
fn key_order(program: &Program, table: &Table) -> Vec<usize> {
    let mut order: Vec<_> = (0..table.keys.len()).collect();
    order.sort_by_key(|&at| (table.keys[at].kind, program.key_width(&table.keys[at])));
    order
}

/// What a key matches on, as a value.
fn key_value(program: &Program, key: &Key) -> Expr {
    let KeySource::Field(field) = key.source else { return key.source.into() };
    let Field { header, width, kind, .. } = program.fields[field];
    let mask = key.mask.clone().or((kind == FieldKind::Signed).then(|| ones(width)));
    let value = mask.map_or(field.into(), |mask| bit_and(field, Expr::constant(mask)));
    if program.headers[header].metadata { value } else { Expr::Valid(header).select(value, 0) }
}

fn merge_group(
    compiled: &mut Compiled,
    interface: &mut Interface,
    form: Form,
    members: &Members,
    options: &LinkOptions,
) {
    let Compiled { program, p4info } = compiled;
    let tables: Vec<_> = members.iter().map(|&(_, table)| program.tables[table].clone()).collect();
    let (id, name) = (members[0].1, format!("host.shared.{}", tables[0].name));
    let header = program.add_metadata(&name);
    let number = program.add_field(header, "program", PROGRAM_BITS, FieldKind::Unsigned);
    let model = key_order(program, &tables[0]).into_iter().map(|at| &tables[0].keys[at]);
    let model: Vec<_> = model.map(|key| (key.kind, program.key_width(key))).collect();
    let key_bits: u32 = model.iter().map(|(_, width)| width).sum();
    let mut keys = vec![(number, MatchKind::Exact)];
    let mut add =
        |index, width| program.add_field(header, format!("key{index}"), width, FieldKind::Unsigned);
    match form {
        Form::Prefix => keys.push((add(0, marker_bits(key_bits) + key_bits), MatchKind::Lpm)),
        _ => keys.extend(model.iter().enumerate().map(|(index, &(kind, width))| {
            let widened = form == Form::Ranked && kind != MatchKind::Range;
            (add(index, width), if widened { MatchKind::Ternary } else { kind })
        })),
    }

    let sizes = || tables.iter().map(|table| u64::from(table.size));
    let (sum, largest) = (sizes().sum::<u64>().max(1), sizes().max().unwrap_or(0));
    let room = largest + (sum - largest) * u64::from(options.sharing_factor.min(1000)) / 1000;
    let capacities: Vec<_> = sizes()
        .map(|size| (u128::from(size) * u128::from(room) / u128::from(sum)) as u32)
        .collect();
    let key = |&(field, kind): &(FieldId, _)| Key {
        name: program.fields[field].name.clone(),
        source: field.into(),
        kind,
        mask: None,
    };
    let shared = Table {
        name,
        keys: keys.iter().map(key).collect(),
        actions: tables.iter().flat_map(|table| table.actions.clone()).collect(),
        size: (room + tables.len() as u64).min(i32::MAX as u64) as u32,
        ..Table::default()
    };

    let infos: Vec<_> = (tables.iter())
        .filter_map(|table| {
            Some(p4info.tables.remove(p4info.tables.iter().position(|it| it.name() == table.name)?))
        })
        .collect();
    let linked = infos[0].id();
    p4info.tables.push(describe(program, &shared, linked, &infos));
    let mut notes = Vec::new();
    for (index, ((member, _), table)) in members.iter().zip(&tables).enumerate() {
        let Some(member) = interface.members.get_mut(member) else { continue };
        let order = key_order(program, table);
        let values = order.iter().map(|&at| key_value(program, &table.keys[at]));
        let values: Vec<_> = match form {
            Form::Prefix => {
                // The leading one keeps a prefix of no bits apart from the default.
                let mut low = key_bits;
                let marker = bit(low);
                let placed = values.zip(&model).map(|(value, (_, width))| {
                    low -= width;
                    if low == 0 { value } else { shl(value, low) }
                });
                fold([marker].into_iter().chain(placed).collect(), bit_or).into_iter().collect()
            }
            _ => values.collect(),
        };
        let values = [Expr::from(index as u32)].into_iter().chain(values);
        notes.push(keys.iter().zip(values).map(|(&(field, _), value)| set(field, value)).collect());
        let fields = order
            .iter()
            .zip(&model)
            .map(|(&at, &(_, width))| (infos[index].match_fields[at].id, width));
        let seat = Seat {
            form,
            program: index as u32,
            fields: fields.collect(),
            capacity: capacities[index],
        };
        member.seat(infos[index].id(), linked, seat);
    }
    rewire(program, members, &tables, number, notes);
    program.tables[id] = shared;
}

fn describe(program: &Program, table: &Table, id: u32, members: &[config::Table]) -> config::Table {
    let field = |(id, key): (u32, &Key)| {
        let kind = match key.kind {
            MatchKind::Exact => MatchType::Exact,
            MatchKind::Lpm => MatchType::Lpm,
            MatchKind::Ternary => MatchType::Ternary,
            MatchKind::Range => MatchType::Range,
        };
        let (bitwidth, r#match) = (
            program.key_width(key) as i32,
            Some(config::match_field::Match::MatchType(kind.into())),
        );
        config::MatchField { id, name: key.name.clone(), bitwidth, r#match, ..Default::default() }
    };
    let actions = members.iter().flat_map(|member| &member.action_refs);
    config::Table {
        preamble: Some(config::Preamble {
            id,
            name: table.name.clone(),
            alias: table.name.clone(),
            ..Default::default()
        }),
        match_fields: (1..).zip(&table.keys).map(field).collect(),
        action_refs: actions
            .map(|action| config::ActionRef { id: action.id, ..Default::default() })
            .collect(),
        size: table.size.into(),
        ..Default::default()
    }
}

/// Puts constants in place of an action's parameters.
struct Arguments<'a>(&'a [BigUint]);

impl Visitor for Arguments<'_> {
    fn expr(&mut self, expr: &mut Expr) {
        if let Expr::Param(index) = *expr {
            *expr = Expr::constant(self.0[index as usize].clone());
        }
    }
}

/// Turns each member's node into its `notes`, which lead to one node for the shared table.
fn rewire(
    program: &mut Program,
    members: &Members,
    tables: &[Table],
    number: FieldId,
    notes: Vec<Vec<Stmt>>,
) {
    let site = |control: &Control, id: TableId| {
        control.nodes.iter().find_map(|(node, it)| match it {
            Node::Apply { table, next } if *table == id => Some((node, next.clone())),
            _ => None,
        })
    };
    let in_ingress = site(&program.ingress, members[0].1).is_some();
    let control = if in_ingress { &mut program.ingress } else { &mut program.egress };
    let (mut sites, mut cases, mut none) = (Vec::new(), Vec::new(), None);
    for (index, ((_, id), table)) in members.iter().zip(tables).enumerate() {
        let Some((node, next)) = site(control, *id) else { continue };
        let default = table
            .default
            .as_ref()
            .and_then(|call| table.actions.iter().position(|&a| a == call.action));
        let (own, mut miss) = match next {
            Next::Always(next) => (vec![next; table.actions.len()], next),
            Next::Hit { hit, miss } => (vec![hit; table.actions.len()], miss),
            Next::Action { cases, none } => (cases.clone(), default.map_or(none, |at| cases[at])),
        };
        if let Some(call) =
            table.default.as_ref().filter(|call| !program.actions[call.action].body.is_empty())
        {
            let mut body = program.actions[call.action].body.clone();
            body.walk(&mut Arguments(&call.args));
            miss = Some(control.nodes.push(Node::Run { body, next: miss }));
        }
        let condition = eq(number, index as u32);
        none = if index == 0 {
            miss
        } else {
            Some(control.nodes.push(Node::Branch { condition, then: miss, otherwise: none }))
        };
        cases.extend(own);
        sites.push(node);
    }
    let next = Some(
        control.nodes.push(Node::Apply { table: members[0].1, next: Next::Action { cases, none } }),
    );
    for (node, body) in sites.into_iter().zip(notes) {
        control.nodes[node] = Node::Run { body, next };
    }
}
