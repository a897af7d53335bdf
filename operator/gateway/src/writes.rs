//! A controller's writes: judged one by one on the mirror, then made together.

use p4weave_p4runtime::config::Object;
use p4weave_p4runtime::content::{Content, Item, Key, Setting};
use p4weave_p4runtime::v1::{self, entity::Entity, update::Type};
use p4weave_p4runtime::{P4Info, batch};
use p4weave_switch::Switch;
use tonic::Status;

use crate::mirror::Mirror;
use crate::seat::{Seat, unreachable};

/// The most updates in one request.
const MAX_UPDATES: usize = 10_000;
const MAX_REPLICAS: usize = 256;

fn entries(content: &Content) -> u64 {
    content.keys().filter(|key| matches!(key, Key::Entry(_))).count() as u64
}

fn entity(update: &v1::Update) -> Option<&Entity> {
    update.entity.as_ref()?.entity.as_ref()
}

/// What an update would change, if that is anything but a counter.
fn key(update: &v1::Update) -> Option<Key> {
    match entity(update)? {
        Entity::DirectMeterEntry(meter) => meter.table_entry.as_ref()?.try_into().ok(),
        _ => update.entity.as_ref()?.try_into().ok(),
    }
}

/// A switch has room for a few thousand replicas, which all tenants share.
fn replicate(trial: &mut Switch, update: &v1::Update) -> Result<(), Status> {
    let mut after = trial.clone();
    after.update(update)?;
    let (old, new) = (replicas(trial)?, replicas(&after)?);
    if new > old.max(MAX_REPLICAS) {
        let cause = format!("groups and sessions may have {MAX_REPLICAS} replicas in all");
        return Err(Status::resource_exhausted(cause));
    }
    *trial = after;
    Ok(())
}

/// An empty group counts as one.
fn replicas(switch: &Switch) -> Result<usize, Status> {
    use v1::packet_replication_engine_entry::Type::{CloneSessionEntry, MulticastGroupEntry};
    let kinds = [MulticastGroupEntry(<_>::default()), CloneSessionEntry(<_>::default())];
    let entities = kinds.map(|kind| v1::PacketReplicationEngineEntry { r#type: Some(kind) }.into());
    let all = switch.read(&v1::ReadRequest { entities: entities.into(), ..<_>::default() })?;
    let sizes = all.entities.iter().map(|entity| match Item::try_from(entity).map(|it| it.value) {
        Ok(Setting::Multicast(replicas) | Setting::Session { replicas, .. }) => replicas.len(),
        _ => 0,
    });
    Ok(sizes.map(|size| size.max(1)).sum())
}

impl Seat {
    pub async fn write(&self, request: v1::WriteRequest) -> Result<(), Status> {
        if request.updates.len() > MAX_UPDATES {
            return Err(Status::resource_exhausted(format!("send {MAX_UPDATES} updates at most")));
        }
        let turn = self.grant.spare_entries.map(|_| {
            self.fabric
                .quota_turns
                .lock()
                .entry(self.program.namespace.clone())
                .or_default()
                .clone()
        });
        let _turn = if let Some(turn) = &turn { Some(turn.lock().await) } else { None };
        let mut mirror = self.mirror().await?;
        let mut trial = mirror.switch.clone();
        trial.write(&v1::WriteRequest { atomicity: request.atomicity, ..<_>::default() })?;
        let (mut room, mut outcomes) = (self.room(), Vec::new());
        for update in &request.updates {
            outcomes.push(self.judge(&mirror, &mut trial, &mut room, update));
            tokio::task::coop::consume_budget().await;
        }

        let (tenancy, delta) =
            (&self.fabric.tenancy, mirror.switch.content()?.diff(&trial.content()?));
        if !delta.is_empty() {
            if let Err(cause) = tenancy.write(&self.switch, &self.program, &delta).await {
                tracing::warn!(program = %self.program, switch = %self.switch, cause, "a write failed");
                return Err(unreachable());
            }
            (mirror.switch, mirror.owned) = (trial, tenancy.owned(&self.switch, &self.program));
        }
        let accepted = request.updates.iter().zip(&outcomes).filter(|(_, outcome)| outcome.is_ok());
        self.write_counters(accepted.map(|(update, _)| update)).await?;
        batch::report(outcomes)
    }

    /// How many more table entries the tenant's controllers may have.
    fn room(&self) -> u64 {
        let Some(spare) = self.grant.spare_entries else { return u64::MAX };
        let layouts = self.fabric.tenancy.ledger().borrow().layouts().clone();
        let held = layouts.values().flat_map(|layout| {
            let ours = layout.owned.programs().filter(|it| it.namespace == self.program.namespace);
            ours.filter_map(|program| layout.owned.of(program)).map(|content| entries(content))
        });
        spare.saturating_sub(held.sum())
    }

    fn judge(
        &self,
        mirror: &Mirror,
        trial: &mut Switch,
        room: &mut u64,
        update: &v1::Update,
    ) -> Result<(), Status> {
        let key = key(update);
        if let Some(key) = &key {
            self.check_ownership(&mirror.program.code.compiled().p4info, key)?;
            if mirror.declared.contains(key) && !mirror.owned.contains(key) {
                return Err(Status::permission_denied("the program's manifest declares this"));
            }
        }
        let kind = if matches!(key, Some(Key::Entry(_))) { update.r#type() } else { Type::Modify };
        if kind == Type::Insert && *room == 0 {
            return Err(Status::resource_exhausted(
                "the tenant's quota of table entries is used up",
            ));
        }
        if matches!(key, Some(Key::Multicast { .. } | Key::Session { .. })) {
            return replicate(trial, update);
        }
        trial.update(update)?;
        match kind {
            Type::Insert => *room -= 1,
            Type::Delete => *room = room.saturating_add(1),
            _ => {}
        }
        Ok(())
    }

    /// An id that the program does not have passes, for the mirror to refuse as any switch would.
    fn check_ownership(&self, p4info: &P4Info, key: &Key) -> Result<(), Status> {
        let mut touched = p4info.tables.iter().filter(|table| match *key {
            Key::Member { profile, .. } | Key::Group { profile, .. } => {
                profile != 0 && table.implementation_id == profile
            }
            _ => key.table() == Some(table.id()),
        });
        match touched.find(|table| !self.grant.tables.contains(table.name())) {
            Some(table) => Err(Status::permission_denied(format!(
                "{} is not among the program's controller.tables",
                table.name()
            ))),
            None => Ok(()),
        }
    }
}
