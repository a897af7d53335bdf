//! Writes to tables.

use std::time::Duration;

use p4weave_p4runtime::config::action_ref::Scope;
use p4weave_p4runtime::v1::{self, table_action::Type as Given, update::Type};
use tonic::Status;

use super::schema::TableSchema;
use super::{Result, Target, cells, check_presence};
use crate::engine::table::{self, Extras, Invocation, Notes, Row};

fn given(entry: &v1::TableEntry) -> Option<&Given> {
    entry.action.as_ref()?.r#type.as_ref()
}

impl Target<'_> {
    pub(super) fn write_entry(&mut self, kind: Type, entry: &v1::TableEntry) -> Result {
        let executable = self.executable;
        let schema = executable.schema.tables.get(entry.table_id)?;
        require!(entry.time_since_last_hit.is_none(), invalid_argument, "an age cannot be written");
        if entry.is_default_action {
            require!(kind == Type::Modify, invalid_argument, "a default can only be modified");
            return self.write_default(schema, entry);
        }
        let (id, identity) = (schema.id, executable.identity(schema, entry)?);
        let (declared, shape) =
            (&executable.compiled().program.tables[id], &executable.code.tables[id].shape);
        // P4Runtime does not know of the program's own entries.
        let immutable = !declared.entries.is_empty();
        let handle = self.state.tables.entries(id).find(shape, &identity).filter(|_| !immutable);
        if kind == Type::Delete {
            check_presence(kind, handle.is_some(), "entry")?;
            let row = handle.and_then(|handle| self.state.tables.entries_mut(id).remove(handle));
            row.iter().for_each(|row| self.count_user(declared.profile, &row.target, -1));
            return Ok(());
        }

        let target = match (given(entry), declared.profile) {
            (None, _) => return Err(Status::invalid_argument("the entry has no action")),
            (Some(action), None) => table::Target::Action(self.direct(schema, action, false)?),
            (Some(action), Some(profile)) => self.indirect(profile, action)?,
        };
        let held = handle.and_then(|it| self.state.tables.entries(id).row(it).extras.as_deref());
        let extras = self.extras(schema, entry, held)?;
        check_presence(kind, handle.is_some(), "entry")?;
        if handle.is_none() {
            require!(!immutable, unknown, "the table holds only the program's own entries");
            require!(!shape.parts.is_empty(), unknown, "the table has no key");
            let room = self.state.tables.entries(id).len() < declared.size as usize;
            require!(room, unknown, "the table is full");
        }
        self.count_user(declared.profile, &target, 1);
        let (entries, row) = (self.state.tables.entries_mut(id), Row { identity, target, extras });
        match handle {
            None => entries.insert(shape, row),
            Some(handle) => {
                let old = std::mem::replace(entries.row_mut(handle), row);
                self.count_user(declared.profile, &old.target, -1);
            }
        }
        Ok(())
    }

    fn write_default(&mut self, schema: &TableSchema, entry: &v1::TableEntry) -> Result {
        let declared = &self.executable.compiled().program.tables[schema.id];
        let keyless = entry.r#match.is_empty() && entry.priority == 0;
        require!(keyless, invalid_argument, "a default has neither key nor priority");
        require!(declared.profile.is_none(), invalid_argument, "the table has an action profile");
        require!(!schema.const_default, permission_denied, "the default is constant");
        require!(!declared.const_default, unknown, "the default is constant");
        let action = given(entry).map(|action| self.direct(schema, action, true)).transpose()?;
        let notes = self.notes(schema, entry)?;
        self.state.tables.entries_mut(schema.id).default = action.map(|action| (action, notes));
        Ok(())
    }

    fn direct(&self, schema: &TableSchema, given: &Given, default: bool) -> Result<Invocation> {
        let Given::Action(given) = given else {
            return Err(Status::invalid_argument("the table has no action profile"));
        };
        let found = schema.actions.get(&given.action_id);
        let (action, scope) = found.ok_or_else(|| Status::invalid_argument("no such action"))?;
        let forbidden = if default { Scope::TableOnly } else { Scope::DefaultOnly };
        require!(*scope != forbidden, permission_denied, "the action may not be used so");
        self.executable.invocation(*action, given)
    }

    fn notes(&self, schema: &TableSchema, entry: &v1::TableEntry) -> Result<Notes> {
        let ages = self.executable.compiled().program.tables[schema.id].idle_timeout;
        let timeout = u64::try_from(entry.idle_timeout_ns).ok().filter(|&it| ages || it == 0);
        let timeout = timeout.ok_or_else(|| Status::invalid_argument("no such idle timeout"))?;
        Ok(Notes {
            metadata: entry.metadata.clone(),
            controller_metadata: entry.controller_metadata,
            idle_timeout: Duration::from_nanos(timeout),
        })
    }

    /// A modification keeps the counter and the meter that it does not mention.
    fn extras(
        &self,
        schema: &TableSchema,
        entry: &v1::TableEntry,
        held: Option<&Extras>,
    ) -> Result<Option<Box<Extras>>> {
        let notes = self.notes(schema, entry)?;
        let resources = entry.meter_config.is_some() || entry.counter_data.is_some();
        if held.is_none() && !resources && notes == Notes::default() {
            return Ok(None);
        }
        let mut extras = Extras { notes, last_hit: self.now, ..held.cloned().unwrap_or_default() };
        if entry.meter_config.is_some() {
            self.executable.require_meter(schema)?;
            extras.marker = cells::marker(entry.meter_config)?;
        }
        if let Some(data) = entry.counter_data {
            self.executable.require_counter(schema)?;
            extras.count = data.into();
        }
        Ok(Some(Box::new(extras)))
    }
}
