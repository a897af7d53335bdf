//! The pipeline's P4Info: the host's objects, and each member's under its name.
//!
//! An id is a hash of the name, so an object keeps it from one link to the next.

use std::collections::{BTreeMap, BTreeSet};

use p4weave_ir::{self as ir, Program};
use p4weave_model::Digest;
use p4weave_p4runtime::P4Info;
use p4weave_p4runtime::config::p4_data_type_spec::TypeSpec;
use p4weave_p4runtime::config::p4_ids::Prefix;
use p4weave_p4runtime::config::{self, *};

use crate::host::{Declared, Guest};
use crate::interface::schema::HOST_IDS;
use crate::interface::{HostCounter, Interface};

pub(crate) struct Catalogue<'a> {
    program: &'a Program,
    info: P4Info,
    taken: BTreeSet<u32>,
}

/// Gives a macro the lists of a P4Info that hold a member's objects.
macro_rules! each_kind {
    ($apply:ident) => {
        $apply!(
            tables,
            actions,
            action_profiles,
            counters,
            direct_counters,
            meters,
            direct_meters,
            digests
        )
    };
}

pub(crate) fn preamble(id: u32, name: &str) -> Option<Preamble> {
    Some(Preamble { id, name: name.into(), alias: name.into(), ..Preamble::default() })
}

/// An id for a name, which is then taken.
pub(crate) fn allocate(taken: &mut BTreeSet<u32>, prefix: u32, name: &str) -> u32 {
    let [a, b, c, ..] = *Digest::of([name.as_bytes()]).as_bytes();
    let mut low = u32::from_be_bytes([0, a, b, c]);
    while low < HOST_IDS || !taken.insert(prefix << 24 | low) {
        low = (low + 1) & 0xff_ffff;
    }
    prefix << 24 | low
}

pub(crate) fn describe_action(id: u32, action: &ir::Action) -> Action {
    let params = (1..).zip(&action.params).map(|(id, param)| action::Param {
        id,
        name: param.name.clone(),
        bitwidth: param.width as i32,
        ..action::Param::default()
    });
    Action { preamble: preamble(id, &action.name), params: params.collect() }
}

/// Describes the pipeline, and gives each member of `interface` its ids.
pub(crate) fn describe(
    program: &Program,
    declared: &Declared,
    guests: &[Guest<'_>],
    interface: &mut Interface,
) -> P4Info {
    let pkg_info =
        Some(PkgInfo { name: "p4weave".into(), arch: "v1model".into(), ..PkgInfo::default() });
    let info = P4Info { pkg_info, type_info: Some(P4TypeInfo::default()), ..P4Info::default() };
    let mut catalogue = Catalogue { program, info, taken: BTreeSet::new() };
    catalogue.host(declared, interface);
    for guest in guests {
        let Some(member) = interface.members.get_mut(guest.tenant.name()) else { continue };
        member.ids = catalogue.member(guest);
        let mut tables = |tables: &[(ir::TableId, usize)]| -> Vec<u32> {
            let own = tables.iter().filter(|(_, tenant)| *tenant == guest.tenant.index());
            own.map(|&(table, _)| {
                let id = allocate(
                    &mut catalogue.taken,
                    Prefix::Table as u32,
                    &program.tables[table].name,
                );
                catalogue.host_table(table, id, declared);
                id
            })
            .collect()
        };
        member.group_tables = tables(&declared.group_tables);
        member.session_tables = tables(&declared.session_tables);
    }
    catalogue.info
}

impl Catalogue<'_> {
    fn host(&mut self, declared: &Declared, interface: &Interface) {
        for (action, &id) in &declared.actions {
            self.info.actions.push(describe_action(action.id(), &self.program.actions[id]));
        }
        declared
            .tables
            .iter()
            .for_each(|&(table, kind)| self.host_table(table, kind.id(), declared));
        self.info.counters.extend(HostCounter::ALL.map(|counter| Counter {
            preamble: preamble(counter.id(), counter.name()),
            spec: Some(CounterSpec { unit: counter_spec::Unit::Both as i32 }),
            size: counter.cells(interface).into(),
            index_type_name: None,
        }));
    }

    fn host_table(&mut self, table: ir::TableId, id: u32, declared: &Declared) {
        let table = &self.program.tables[table];
        let match_fields = (1..).zip(&table.keys).map(|(id, key)| {
            let kind = match key.kind {
                ir::MatchKind::Exact => match_field::MatchType::Exact,
                ir::MatchKind::Lpm => match_field::MatchType::Lpm,
                ir::MatchKind::Ternary => match_field::MatchType::Ternary,
                ir::MatchKind::Range => match_field::MatchType::Range,
            };
            let width = match key.source {
                ir::KeySource::Field(field) => self.program.fields[field].width,
                ir::KeySource::Valid(_) => 1,
            };
            let r#match = Some(match_field::Match::MatchType(kind as i32));
            MatchField {
                id,
                name: key.name.clone(),
                bitwidth: width as i32,
                r#match,
                ..MatchField::default()
            }
        });
        let actions = declared.actions.iter().filter(|(_, action)| table.actions.contains(action));
        self.info.tables.push(Table {
            preamble: preamble(id, &table.name),
            match_fields: match_fields.collect(),
            action_refs: actions
                .map(|(action, _)| ActionRef { id: action.id(), ..ActionRef::default() })
                .collect(),
            size: table.size.into(),
            ..Table::default()
        });
    }

    /// Adds a member's objects, and returns their new ids by their old.
    fn member(&mut self, guest: &Guest<'_>) -> BTreeMap<u32, u32> {
        let tenant = guest.tenant;
        let mut own = tenant.member.code.compiled().p4info.clone();
        let mut ids = BTreeMap::new();
        macro_rules! rename {
            ($($kind:ident),*) => {$(
                for object in &mut own.$kind {
                    let name = tenant.qualify(object.name());
                    let id = allocate(&mut self.taken, object.id() >> 24, &name);
                    ids.insert(object.id(), id);
                    object.preamble = preamble(id, &name);
                }
            )*};
        }
        each_kind!(rename);

        let linked = |id: &mut u32| *id = ids.get(id).copied().unwrap_or(0);
        for table in &mut own.tables {
            let actions = table.action_refs.iter_mut().map(|action| &mut action.id);
            let initial = table.initial_default_action.iter_mut().map(|call| &mut call.action_id);
            let single = [&mut table.const_default_action_id, &mut table.implementation_id];
            actions
                .chain(initial)
                .chain(single)
                .chain(&mut table.direct_resource_ids)
                .for_each(linked);
            table.match_fields.iter_mut().for_each(|field| field.type_name = None);
        }
        own.actions
            .iter_mut()
            .flat_map(|action| &mut action.params)
            .for_each(|param| param.type_name = None);
        own.action_profiles.iter_mut().flat_map(|profile| &mut profile.table_ids).for_each(linked);
        own.direct_counters.iter_mut().map(|counter| &mut counter.direct_table_id).for_each(linked);
        own.direct_meters.iter_mut().map(|meter| &mut meter.direct_table_id).for_each(linked);
        own.counters.iter_mut().for_each(|counter| counter.index_type_name = None);
        own.meters.iter_mut().for_each(|meter| meter.index_type_name = None);
        let types = own.type_info.take().unwrap_or_default();
        own.digests.iter_mut().for_each(|digest| self.flatten(digest, &types));

        macro_rules! append {
            ($($kind:ident),*) => {$( self.info.$kind.append(&mut own.$kind); )*};
        }
        each_kind!(append);
        ids
    }

    /// Describes a digest as the plain bits that it holds. bmv2 refuses a whole pipeline for one
    /// with any other member, such as an enum.
    fn flatten(&mut self, digest: &mut config::Digest, types: &P4TypeInfo) {
        let name = digest.name().to_owned();
        let declared = self.program.digests.values().filter(|it| it.name == name);
        let fields = declared.flat_map(|it| &it.fields).map(|&field| &self.program.fields[field]);
        let bits: Vec<_> = fields.map(|field| plain_bits(field.width)).collect();
        let spec = digest.type_spec.get_or_insert_default();
        spec.type_spec = match (spec.type_spec.take(), &bits[..]) {
            (Some(TypeSpec::Struct(own)), _) => {
                let own = types.structs.get(&own.name).map_or(&[][..], |it| &it.members);
                let member = |(at, spec): (usize, &P4DataTypeSpec)| p4_struct_type_spec::Member {
                    name: match own.len() == bits.len() {
                        true => own[at].name.clone(),
                        false => format!("field{at}"),
                    },
                    type_spec: Some(spec.clone()),
                };
                let members = bits.iter().enumerate().map(member).collect();
                let structs = &mut self.info.type_info.get_or_insert_default().structs;
                structs.insert(name.clone(), P4StructTypeSpec { members, ..<_>::default() });
                Some(TypeSpec::Struct(P4NamedType { name }))
            }
            (Some(TypeSpec::Bitstring(_)), [only]) => only.type_spec.clone(),
            _ => Some(TypeSpec::Tuple(P4TupleTypeSpec { members: bits })),
        };
    }
}

fn plain_bits(width: u32) -> P4DataTypeSpec {
    let bit = p4_bitstring_like_type_spec::TypeSpec::Bit(P4BitTypeSpec { bitwidth: width as i32 });
    let bits = P4BitstringLikeTypeSpec { type_spec: Some(bit), ..<_>::default() };
    P4DataTypeSpec { type_spec: Some(TypeSpec::Bitstring(bits)) }
}
