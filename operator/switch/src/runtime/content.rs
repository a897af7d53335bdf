//! A switch's content as a whole, for callers in the same process.

use p4weave_p4runtime::content::{Content, Delta, Item};
use p4weave_p4runtime::v1::{self, packet_replication_engine_entry::Type as Kind, update::Type};
use tonic::Status;

use super::Result;
use crate::Switch;

impl Switch {
    /// Writes content that the switch does not hold yet.
    pub fn install(&mut self, content: &Content) -> Result {
        self.apply(&Content::new().diff(content))
    }

    /// Makes changes in a safe order, and stops at the first that is refused.
    pub fn apply(&mut self, delta: &Delta) -> Result {
        let mut target = self.target()?;
        for (key, change) in delta.rounds().into_iter().flatten() {
            let kind = Type::of(key, change);
            let result = target.update(&v1::Update::new(kind, key.to_entity(change.setting())));
            result.map_err(|error| {
                let mut tables = target.executable.schema.tables.select(key.table().unwrap_or(1));
                let table = tables.as_mut().ok().and_then(|tables| tables.next());
                let program = &target.executable.compiled().program;
                let place =
                    table.map_or(format!("{key:?}"), |it| program.tables[it.1.id].name.clone());
                Status::new(error.code(), format!("{place}: {}", error.message()))
            })?;
        }
        Ok(())
    }

    /// Everything that has been written to the pipeline that P4Runtime refers to.
    pub fn content(&self) -> Result<Content> {
        let (instance, replication, now) = self.view()?;
        let (executable, tables) = (&instance.executable, &instance.state.tables);
        let mut all: Vec<v1::Entity> = instance.digests.configured().map(Into::into).collect();
        for (table_id, table) in executable.schema.tables.select(0)? {
            if executable.compiled().program.tables[table.id].entries.is_empty() {
                let request = v1::TableEntry {
                    table_id,
                    meter_config: Some(<_>::default()),
                    ..<_>::default()
                };
                instance.read_entries(&request, now, &mut all)?;
            }
            if tables.entries(table.id).default.is_some() {
                all.push(instance.default_entry(table_id, table).into());
            }
        }
        for (action_profile_id, profile) in executable.schema.profiles.select(0)? {
            if tables.profiles[profile.id].one_shot_entries == 0 {
                let members = v1::ActionProfileMember { action_profile_id, ..<_>::default() };
                instance.read_members(&members, &mut all)?;
                let groups = v1::ActionProfileGroup { action_profile_id, ..<_>::default() };
                instance.read_groups(&groups, &mut all)?;
            }
        }
        for (meter_id, &(id, _)) in executable.schema.meters.select(0)? {
            for (_, cell) in instance.state.cells.meters.keys().filter(|cell| cell.0 == id) {
                let index = Some(v1::Index { index: (*cell).into() });
                instance
                    .read_meters(&v1::MeterEntry { meter_id, index, ..<_>::default() }, &mut all)?;
            }
        }
        for kind in
            [Kind::MulticastGroupEntry(<_>::default()), Kind::CloneSessionEntry(<_>::default())]
        {
            replication.read(&v1::PacketReplicationEngineEntry { r#type: Some(kind) }, &mut all)?;
        }
        Ok(all.iter().filter_map(|entity| Item::try_from(entity).ok()).collect())
    }
}
