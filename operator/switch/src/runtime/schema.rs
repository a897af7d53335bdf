//! A P4Info's ids, bound to the objects of its program.

use std::collections::BTreeMap;

use p4weave_ir::*;
use p4weave_p4runtime::config::{self, Object, action_ref::Scope};
use p4weave_p4runtime::config::{match_field, match_field::MatchType};
use rustc_hash::FxHashMap;
use tonic::Status;

use super::Result;
use super::packets::ControllerHeader;

pub(crate) struct Schema {
    pub(super) tables: Objects<TableSchema>,
    pub(super) profiles: Objects<ProfileSchema>,
    pub(super) counters: Objects<(CounterId, u32)>,
    pub(super) meters: Objects<(MeterId, u32)>,
    /// Each action's id, and those of its parameters.
    pub(super) actions: SecondaryMap<ActionId, (u32, Vec<u32>)>,
    /// Each digest's id, and the shape of its data.
    pub(super) digests: SecondaryMap<DigestId, (u32, Option<config::P4DataTypeSpec>)>,
    pub(super) packet_in: ControllerHeader,
    pub(super) packet_out: ControllerHeader,
}

pub(super) struct TableSchema {
    pub id: TableId,
    pub fields: Vec<(u32, MatchType)>,
    pub actions: FxHashMap<u32, (ActionId, Scope)>,
    pub const_default: bool,
    pub const_entries: bool,
}

pub(super) struct ProfileSchema {
    pub id: ProfileId,
    /// Those of all of its tables.
    pub actions: FxHashMap<u32, ActionId>,
    pub max_group_size: u32,
}

/// The objects of one kind, by their P4Runtime ids.
pub(super) struct Objects<T>(BTreeMap<u32, T>);

impl<T> Objects<T> {
    pub fn get(&self, id: u32) -> Result<&T> {
        self.0.get(&id).ok_or_else(|| Status::invalid_argument(format!("no such id: {id:#x}")))
    }

    /// The object with this id, or every one for the id 0.
    pub fn select(&self, id: u32) -> Result<impl Iterator<Item = (u32, &T)>> {
        let ids = if id == 0 { 0..=u32::MAX } else { self.get(id).map(|_| id..=id)? };
        Ok(self.0.range(ids).map(|(id, object)| (*id, object)))
    }

    fn bind<O: Object, K: EntityRef, V>(
        described: &[O],
        declared: &PrimaryMap<K, V>,
        name: impl Fn(&V) -> &String,
        bind: impl Fn(&O, K, &V) -> Option<T>,
    ) -> Self {
        let names: FxHashMap<&str, K> = declared.iter().map(|(id, it)| (&**name(it), id)).collect();
        let bound = described.iter().filter_map(|object| {
            let id = *names.get(object.name())?;
            Some((object.id(), bind(object, id, &declared[id])?))
        });
        Self(bound.collect())
    }
}

impl Schema {
    pub fn new(Compiled { program, p4info }: &Compiled) -> Self {
        let described: FxHashMap<_, _> = p4info.actions.iter().map(|it| (it.name(), it)).collect();
        let mut actions = SecondaryMap::<_, (u32, _)>::new();
        for (id, action) in &program.actions {
            if let Some(it) = described.get(&*action.name) {
                actions[id] = (it.id(), it.params.iter().map(|param| param.id).collect());
            }
        }
        let table = |info: &config::Table, id, table: &Table| {
            let kind = |field: &config::MatchField| match field.r#match {
                Some(match_field::Match::MatchType(kind)) => kind.try_into().unwrap_or_default(),
                _ => MatchType::Unspecified,
            };
            let allowed = info.action_refs.iter().filter_map(|allowed| {
                let action = table.actions.iter().find(|&&it| actions[it].0 == allowed.id)?;
                Some((allowed.id, (*action, allowed.scope())))
            });
            Some(TableSchema {
                id,
                fields: info.match_fields.iter().map(|field| (field.id, kind(field))).collect(),
                actions: allowed.collect(),
                const_default: info.const_default_action_id != 0,
                const_entries: info.is_const_table,
            })
        };
        let tables = Objects::bind(&p4info.tables, &program.tables, |it| &it.name, table);
        let profile = |info: &config::ActionProfile, id, _: &Profile| {
            let users = tables.0.values().filter(|it| program.tables[it.id].profile == Some(id));
            let actions = users.flat_map(|it| &it.actions).map(|(id, action)| (*id, action.0));
            let max_group_size = info.max_group_size.try_into().unwrap_or(0);
            Some(ProfileSchema { id, actions: actions.collect(), max_group_size })
        };
        let counter = |_: &config::Counter, id, counter: &Counter| match counter.cells {
            CounterCells::Indexed(size) => Some((id, size)),
            CounterCells::Direct(_) => None,
        };
        let meter = |_: &config::Meter, id, meter: &Meter| match meter.cells {
            MeterCells::Indexed(size) => Some((id, size)),
            MeterCells::Direct { .. } => None,
        };
        let mut digests = SecondaryMap::new();
        for (id, digest) in &program.digests {
            if let Some(info) = p4info.digests.iter().find(|it| it.name() == digest.name) {
                digests[id] = (info.id(), info.type_spec.clone());
            }
        }
        Self {
            profiles: Objects::bind(
                &p4info.action_profiles,
                &program.profiles,
                |it| &it.name,
                profile,
            ),
            counters: Objects::bind(&p4info.counters, &program.counters, |it| &it.name, counter),
            meters: Objects::bind(&p4info.meters, &program.meters, |it| &it.name, meter),
            packet_in: ControllerHeader::named("packet_in", p4info),
            packet_out: ControllerHeader::named("packet_out", p4info),
            tables,
            actions,
            digests,
        }
    }
}
