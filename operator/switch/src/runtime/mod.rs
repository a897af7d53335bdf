//! P4Runtime's reads and writes, as bmv2 answers them. What its target refuses, a full table for
//! one, is `UNKNOWN`, whatever the specification says.

/// Returns a status of this kind unless the condition holds.
macro_rules! require {
    ($condition:expr, $kind:ident, $($message:tt)*) => {
        if !$condition {
            return Err(tonic::Status::$kind(format!($($message)*)));
        }
    };
}

mod cells;
mod content;
mod digests;
mod entries;
mod keys;
mod packets;
mod profiles;
mod replication;
mod schema;
mod tables;

use std::sync::Arc;
use std::time::Duration;

use p4weave_p4runtime::batch;
use p4weave_p4runtime::v1::{self, entity::Entity, update::Type, write_request::Atomicity};
use tonic::{Code, Status};

use self::digests::Digests;
pub(crate) use self::schema::Schema;
use crate::engine::{State, replication::Replication};
use crate::{Executable, Switch};

type Result<T = ()> = std::result::Result<T, Status>;

/// A pipeline on one switch.
#[derive(Clone)]
pub(crate) struct Instance {
    pub executable: Arc<Executable>,
    pub cookie: Option<v1::forwarding_pipeline_config::Cookie>,
    pub state: State,
    pub digests: Digests,
}

/// What a write can change.
pub(crate) struct Target<'a> {
    executable: &'a Executable,
    state: &'a mut State,
    digests: &'a mut Digests,
    replication: &'a mut Replication,
    now: Duration,
}

/// What a faulty switch does with an update.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Apply,
    Refuse(Code),
    /// Acknowledges it, and does nothing.
    Ignore,
}

pub(crate) fn no_pipeline() -> Status {
    Status::failed_precondition("no pipeline has been set")
}

fn unreachable_state(kind: &str) -> Status {
    Status::unimplemented(format!("{kind} can be neither read nor written"))
}

impl Instance {
    pub fn new(
        executable: Arc<Executable>,
        cookie: Option<v1::forwarding_pipeline_config::Cookie>,
    ) -> Self {
        Self { state: State::new(&executable.code), executable, cookie, digests: <_>::default() }
    }

    pub fn target<'a>(&'a mut self, replication: &'a mut Replication, now: Duration) -> Target<'a> {
        let Self { executable, state, digests, .. } = self;
        Target { executable, state, digests, replication, now }
    }
}

impl Switch {
    /// Applies every update that it can, and reports on each if any fails.
    pub fn write(&mut self, request: &v1::WriteRequest) -> Result {
        self.write_with(request, &mut |_| Verdict::Apply)
    }

    /// The same, with `judge` asked about each update first.
    pub fn write_with(
        &mut self,
        request: &v1::WriteRequest,
        judge: &mut dyn FnMut(&v1::Update) -> Verdict,
    ) -> Result {
        let mut target = self.target()?;
        let plain = request.atomicity == i32::from(Atomicity::ContinueOnError);
        require!(plain, unimplemented, "a batch cannot be atomic");
        let outcomes = request.updates.iter().map(|update| match judge(update) {
            Verdict::Apply => target.update(update),
            Verdict::Refuse(code) => Err(Status::new(code, "the switch refused the update")),
            Verdict::Ignore => Ok(()),
        });
        batch::report(outcomes.collect())
    }

    /// One update, with its own status.
    pub fn update(&mut self, update: &v1::Update) -> Result {
        self.target()?.update(update)
    }

    /// The whole answer is one message, however large.
    pub fn read(&self, request: &v1::ReadRequest) -> Result<v1::ReadResponse> {
        let (instance, replication, now) = self.view()?;
        let mut entities = Vec::new();
        let out = &mut entities;
        for entity in &request.entities {
            match &entity.entity {
                Some(Entity::TableEntry(it)) => instance.read_entries(it, now, out),
                Some(Entity::ActionProfileMember(it)) => instance.read_members(it, out),
                Some(Entity::ActionProfileGroup(it)) => instance.read_groups(it, out),
                Some(Entity::CounterEntry(it)) => instance.read_counters(it, out),
                Some(Entity::MeterEntry(it)) => instance.read_meters(it, out),
                Some(Entity::DirectCounterEntry(it)) => instance.read_direct_counters(it, out),
                Some(Entity::DirectMeterEntry(it)) => instance.read_direct_meters(it, out),
                Some(Entity::PacketReplicationEngineEntry(it)) => replication.read(it, out),
                Some(Entity::DigestEntry(it)) => instance.digests.read(it, out),
                Some(Entity::RegisterEntry(_)) => Err(unreachable_state("registers")),
                Some(Entity::ValueSetEntry(_)) => Err(unreachable_state("value sets")),
                Some(Entity::ExternEntry(_)) | None => Err(Status::unknown("no such entity")),
            }?;
        }
        Ok(v1::ReadResponse { entities })
    }
}

impl Target<'_> {
    fn update(&mut self, update: &v1::Update) -> Result {
        let kind = update.r#type();
        require!(kind != Type::Unspecified, invalid_argument, "the update has no type");
        match update.entity.as_ref().and_then(|entity| entity.entity.as_ref()) {
            Some(Entity::TableEntry(it)) => self.write_entry(kind, it),
            Some(Entity::ActionProfileMember(it)) => self.write_member(kind, it),
            Some(Entity::ActionProfileGroup(it)) => self.write_group(kind, it),
            Some(Entity::CounterEntry(it)) => self.write_counter(kind, it),
            Some(Entity::MeterEntry(it)) => self.write_meter(kind, it),
            Some(Entity::DirectCounterEntry(it)) => self.write_direct_counter(kind, it),
            Some(Entity::DirectMeterEntry(it)) => self.write_direct_meter(kind, it),
            Some(Entity::PacketReplicationEngineEntry(it)) => self.replication.write(kind, it),
            Some(Entity::DigestEntry(it)) => self.digests.write(&self.executable.schema, kind, it),
            Some(Entity::RegisterEntry(_)) => Err(unreachable_state("registers")),
            Some(Entity::ValueSetEntry(_)) => Err(unreachable_state("value sets")),
            Some(Entity::ExternEntry(_)) => Err(unreachable_state("externs")),
            None => Err(Status::unknown("the update has no entity")),
        }
    }
}

/// An insertion needs its object to be absent, and the other updates need it to be present.
fn check_presence(kind: Type, present: bool, what: &str) -> Result {
    require!(kind != Type::Insert || !present, already_exists, "the {what} exists already");
    require!(kind == Type::Insert || present, not_found, "there is no such {what}");
    Ok(())
}
