//! Assembles the P4Info, once it is known which tables the program applies.

mod ids;

use indexmap::IndexMap;
use p4weave_ir::{self as ir, BigUint, Compiled, EntityRef, Node};
use p4weave_p4runtime::config::{self, Object, p4_ids::Prefix};
use p4weave_p4runtime::{P4Info, bytestring};
use rustc_hash::{FxHashMap, FxHashSet};

use self::ids::Ids;
pub use self::ids::number_fields;
use crate::diagnostic::{Error, Result};
use crate::lower::{Locals, prune};
use crate::span::Span;

/// Descriptions of all that has been built. Until `finish`, an id is that of `@id`, or 0.
#[derive(Default)]
pub struct Catalog {
    /// Objects that do not depend on a table.
    pub info: P4Info,
    /// In the order of the IR's tables.
    pub tables: Vec<TableInfo>,
    /// Actions that controls call directly, by name.
    pub called: IndexMap<String, config::Action>,
    /// What each of `info`'s controller headers is called, once its type's name has given it an id.
    pub controller_headers: Vec<String>,
    /// Where each name is declared.
    pub spans: FxHashMap<String, Span>,
}

/// A table, and the objects that it brings into the P4Info.
#[derive(Default)]
pub struct TableInfo {
    pub table: config::Table,
    pub hidden: bool,
    /// In the order of `table.action_refs`.
    pub actions: Vec<config::Action>,
    /// The default action's position, and whether it is constant.
    pub default: (usize, bool),
    pub profile: Option<String>,
    pub counter: Option<config::DirectCounter>,
    pub meter: Option<config::DirectMeter>,
}

impl TableInfo {
    pub fn set_default(&mut self, position: usize, args: &[BigUint], constant: bool) {
        let arguments = self.actions[position].params.iter().zip(args).map(|(param, value)| {
            let value = value.to_bytes_be();
            let value = bytestring::padded(&value, param.bitwidth as u32).unwrap_or(value);
            config::table_action_call::Argument { param_id: param.id, value }
        });
        let call = config::TableActionCall { action_id: 0, arguments: arguments.collect() };
        (self.table.initial_default_action, self.default) = (Some(call), (position, constant));
    }

    pub fn last_is_default_only(&mut self) {
        if let Some(last) = self.table.action_refs.last_mut() {
            last.annotations.push("@defaultonly".into());
            last.scope = config::action_ref::Scope::DefaultOnly.into();
        }
    }
}

impl Catalog {
    pub fn finish(self, mut program: ir::Program, locals: Locals) -> Result<Compiled> {
        let Self { mut info, tables, called, controller_headers, spans } = self;
        let span = |name: &str| spans.get(name).copied().unwrap_or_default();
        let mut applied = FxHashSet::default();
        for node in program.ingress.nodes.values().chain(program.egress.nodes.values()) {
            if let Node::Apply { table, .. } = node
                && !applied.insert(table.index())
            {
                let name = &program.tables[*table].name;
                return Err(Error::unsupported(
                    span(name),
                    format!("applying `{name}` in both ingress and egress"),
                ));
            }
        }
        prune::prune(&mut program, locals);
        info.digests
            .retain(|digest| program.digests.values().any(|used| used.name == digest.name()));
        let mut names = FxHashSet::default();
        if let Some(table) = program.tables.values().find(|table| !names.insert(&table.name)) {
            return Err(ids::clash(&table.name, span(&table.name)));
        }

        let live = tables
            .into_iter()
            .enumerate()
            .filter(|(id, table)| applied.contains(id) && !table.hidden);
        let (mut actions, mut links) = (IndexMap::<String, config::Action>::new(), Vec::new());
        for (_, mut table) in live {
            let declared = span(table.table.name());
            number_fields(&mut table.table.match_fields, declared)?;
            let mut listed = Vec::with_capacity(table.actions.len());
            for action in table.actions {
                listed.push(match actions.get_full(action.name()) {
                    Some((position, _, same)) if same.params == action.params => position,
                    Some(_) => return Err(ids::clash(action.name(), span(action.name()))),
                    None => actions.insert_full(action.name().to_owned(), action).0,
                });
            }
            let (counter, meter) = (info.direct_counters.len(), info.direct_meters.len());
            let direct = (
                table.counter.is_some().then_some(counter),
                table.meter.is_some().then_some(meter),
            );
            info.direct_counters.extend(table.counter);
            info.direct_meters.extend(table.meter);
            info.tables.push(table.table);
            links.push((listed, table.default, table.profile, direct));
        }
        for (name, action) in called {
            if let indexmap::map::Entry::Vacant(slot) = actions.entry(name.clone()) {
                // Its body was inlined, but every action of a P4Info must be in the program.
                program.actions.push(ir::Action { name, params: Vec::new(), body: Vec::new() });
                slot.insert(action);
            }
        }
        info.actions = actions.into_values().collect();
        info.type_info.get_or_insert_default();
        identify(&mut info, Ids::new(&spans))?;
        for (header, name) in info.controller_packet_metadata.iter_mut().zip(controller_headers) {
            let preamble = header.preamble_mut();
            (preamble.name, preamble.alias) = (name.clone(), name);
        }

        for (table, (listed, (default, constant), profile, (counter, meter))) in
            info.tables.iter_mut().zip(links)
        {
            let id = table.id();
            table
                .action_refs
                .iter_mut()
                .zip(&listed)
                .for_each(|(r, &at)| r.id = info.actions[at].id());
            let default = table.action_refs[default].id;
            table.initial_default_action.get_or_insert_default().action_id = default;
            table.const_default_action_id = if constant { default } else { 0 };
            if let Some(profile) =
                info.action_profiles.iter_mut().find(|p| Some(p.name()) == profile.as_deref())
            {
                table.implementation_id = profile.id();
                profile.table_ids.push(id);
            }
            if let Some(counter) = counter.map(|at| &mut info.direct_counters[at]) {
                counter.direct_table_id = id;
                table.direct_resource_ids.push(counter.id());
            }
            if let Some(meter) = meter.map(|at| &mut info.direct_meters[at]) {
                meter.direct_table_id = id;
                table.direct_resource_ids.push(meter.id());
            }
        }
        Ok(Compiled { program, p4info: info })
    }
}

/// Gives every object its id and its alias.
fn identify<'i>(info: &'i mut P4Info, mut ids: Ids<'i>) -> Result<()> {
    ids.add(Prefix::Table, &mut info.tables);
    ids.add(Prefix::Action, &mut info.actions);
    ids.add(Prefix::ActionProfile, &mut info.action_profiles);
    ids.add(Prefix::Counter, &mut info.counters);
    ids.add(Prefix::DirectCounter, &mut info.direct_counters);
    ids.add(Prefix::Meter, &mut info.meters);
    ids.add(Prefix::DirectMeter, &mut info.direct_meters);
    ids.add(Prefix::ControllerHeader, &mut info.controller_packet_metadata);
    ids.add(Prefix::ValueSet, &mut info.value_sets);
    ids.add(Prefix::Register, &mut info.registers);
    ids.add(Prefix::Digest, &mut info.digests);
    ids.assign()
}
