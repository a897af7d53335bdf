//! Reads of tables, and the entries that have been idle for too long.

use std::time::Duration;

use p4weave_p4runtime::v1::{self, stream_message_response::Update, table_action::Type as Given};

use super::schema::TableSchema;
use super::{Instance, Result};
use crate::engine::table::{Notes, Row, Target};

pub(super) fn nanos(duration: Duration) -> i64 {
    duration.as_nanos().try_into().unwrap_or(i64::MAX)
}

fn annotate(entry: &mut v1::TableEntry, notes: &Notes) {
    entry.metadata.clone_from(&notes.metadata);
    entry.controller_metadata = notes.controller_metadata;
    entry.idle_timeout_ns = nanos(notes.idle_timeout);
}

impl Instance {
    /// The entry with the request's key, or all if it has none. A default is never among them.
    pub(super) fn rows(&self, table: &TableSchema, request: &v1::TableEntry) -> Result<Vec<&Row>> {
        let entries = self.state.tables.entries(table.id);
        if request.r#match.is_empty() {
            return Ok(entries.rows().collect());
        }
        let identity = self.executable.identity(table, request)?;
        let handle = entries.find(&self.executable.code.tables[table.id].shape, &identity);
        Ok(handle.map(|handle| entries.row(handle)).into_iter().collect())
    }

    pub(super) fn read_entries(
        &self,
        request: &v1::TableEntry,
        now: Duration,
        out: &mut Vec<v1::Entity>,
    ) -> Result {
        let executable = &self.executable;
        for (id, table) in executable.schema.tables.select(request.table_id)? {
            let declared = &executable.compiled().program.tables[table.id];
            let ages = declared.idle_timeout && !request.is_default_action;
            let with_age = request.time_since_last_hit.is_some();
            require!(ages || !with_age, invalid_argument, "the table's entries do not age");
            if request.is_default_action {
                out.push(self.default_entry(id, table).into());
                continue;
            }
            // bmv2 cannot account for initial entries that are not declared constant.
            let accounted = table.const_entries || declared.entries.is_empty();
            require!(accounted, internal, "`{}` has entries that nobody wrote", declared.name);
            for row in self.rows(table, request)? {
                let mut entry = executable.key(id, table, &row.identity);
                entry.action = Some(self.table_action(&row.target));
                let extras = row.extras.as_deref();
                if let Some(extras) = extras {
                    annotate(&mut entry, &extras.notes);
                    entry.meter_config =
                        request.meter_config.and(extras.marker.as_ref()).map(Into::into);
                }
                let count = extras.map(|extras| extras.count).unwrap_or_default();
                let counted = executable.code.tables[table.id].counted;
                entry.counter_data = request.counter_data.filter(|_| counted).map(|_| count.into());
                entry.time_since_last_hit = with_age.then(|| {
                    let age = extras.map(|it| (now - it.last_hit).min(it.notes.idle_timeout));
                    v1::table_entry::IdleTimeout { elapsed_ns: nanos(age.unwrap_or_default()) }
                });
                out.push(entry.into());
            }
        }
        Ok(())
    }

    pub(super) fn default_entry(&self, table_id: u32, table: &TableSchema) -> v1::TableEntry {
        let mut entry = v1::TableEntry { table_id, is_default_action: true, ..<_>::default() };
        let written = self.state.tables.entries(table.id).default.as_ref();
        written.iter().for_each(|(_, notes)| annotate(&mut entry, notes));
        let own = self.executable.code.tables[table.id].default.as_ref();
        entry.action = written.map(|written| &written.0).or(own).map(|invocation| {
            v1::TableAction { r#type: Some(Given::Action(self.executable.action(invocation))) }
        });
        entry
    }

    fn table_action(&self, target: &Target) -> v1::TableAction {
        let given = match target {
            Target::Action(invocation) => Given::Action(self.executable.action(invocation)),
            Target::Member(id) => Given::ActionProfileMemberId(*id),
            Target::Group(id) => Given::ActionProfileGroupId(*id),
            Target::Choice(actions) => {
                let actions = actions.iter().map(|(invocation, weight)| v1::ActionProfileAction {
                    action: Some(self.executable.action(invocation)),
                    weight: weight.cast_signed(),
                    watch_kind: None,
                });
                let action_profile_actions = actions.collect();
                Given::ActionProfileActionSet(v1::ActionProfileActionSet { action_profile_actions })
            }
        };
        v1::TableAction { r#type: Some(given) }
    }

    /// An entry that stays idle is reported again after each timeout.
    pub fn idle_entries(&mut self, now: Duration) -> Option<Update> {
        let (executable, mut table_entry) = (&self.executable, Vec::new());
        let program = &executable.compiled().program;
        let tables = executable.schema.tables.select(0).ok()?;
        for (id, table) in tables.filter(|(_, table)| program.tables[table.id].idle_timeout) {
            for Row { identity, extras, .. } in self.state.tables.entries_mut(table.id).rows_mut() {
                if let Some(extras) = extras
                    && !extras.notes.idle_timeout.is_zero()
                    && now - extras.last_hit >= extras.notes.idle_timeout
                {
                    extras.last_hit = now;
                    let mut entry = executable.key(id, table, identity);
                    annotate(&mut entry, &extras.notes);
                    table_entry.push(entry);
                }
            }
        }
        let notification = v1::IdleTimeoutNotification { table_entry, timestamp: nanos(now) };
        (!notification.table_entry.is_empty())
            .then_some(Update::IdleTimeoutNotification(notification))
    }
}
