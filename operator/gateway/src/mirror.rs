//! A built-in switch that runs a seat's program alone, and holds what the real one does.

use std::sync::Arc;

use p4weave_model::Program;
use p4weave_p4runtime::content::{Change, Content, Delta};
use p4weave_p4runtime::{config::Object, v1, v1::entity::Entity};
use p4weave_switch::{Executable, Switch};
use tokio::sync::{MappedMutexGuard, MutexGuard};
use tonic::Status;

use crate::seat::Seat;

/// The most entities in the answer to one read.
const MAX_ANSWER: i64 = 1 << 18;

pub struct Mirror {
    pub switch: Switch,
    pub program: Arc<Program>,
    /// What the manifests give this switch, which the controller may read and not change.
    pub declared: Content,
    pub owned: Arc<Content>,
}

pub fn executable(program: &Program) -> Result<Arc<Executable>, Status> {
    let prepared = Executable::new(program.code.compiled().clone());
    prepared.map_err(|error| Status::internal(error.to_string()))
}

impl Mirror {
    /// A short request can ask for any amount, so the answer is bounded before it is built.
    pub async fn read(&self, request: &v1::ReadRequest) -> Result<v1::ReadResponse, Status> {
        let (p4info, mut entities) = (&self.program.code.compiled().p4info, Vec::new());
        for entity in &request.entities {
            let cells: i64 = match entity.entity {
                Some(Entity::CounterEntry(v1::CounterEntry {
                    counter_id, index: None, ..
                })) => selected(&p4info.counters, counter_id).map(|it| it.size).sum(),
                Some(Entity::MeterEntry(v1::MeterEntry { meter_id, index: None, .. })) => {
                    selected(&p4info.meters, meter_id).map(|it| it.size).sum()
                }
                _ => 0,
            };
            if cells.saturating_add(entities.len() as i64) > MAX_ANSWER {
                return Err(Status::resource_exhausted(format!(
                    "read {MAX_ANSWER} entities at most"
                )));
            }
            let one = v1::ReadRequest { entities: vec![entity.clone()], ..<_>::default() };
            entities.extend(self.switch.read(&one)?.entities);
            tokio::task::coop::consume_budget().await;
        }
        Ok(v1::ReadResponse { entities })
    }
}

fn selected<T: Object>(objects: &[T], id: u32) -> impl Iterator<Item = &T> {
    objects.iter().filter(move |object| id == 0 || object.id() == id)
}

impl Seat {
    /// The seat's mirror, made anew if the program or its entries have changed behind it. Requests
    /// for one seat take turns at it, and wait for no other seat's.
    pub async fn mirror(&self) -> Result<MappedMutexGuard<'_, Mirror>, Status> {
        let mut held = self.desk.mirror.lock().await;
        let program = self.standing()?.program;
        let owned = self.fabric.tenancy.owned(&self.switch, &self.program);
        let current = held.take().filter(|it| it.program == program && it.owned == owned);
        let mirror = current.map_or_else(|| self.reflect(program, owned), Ok)?;
        Ok(MutexGuard::map(held, |held| held.insert(mirror)))
    }

    fn reflect(&self, program: Arc<Program>, owned: Arc<Content>) -> Result<Mirror, Status> {
        let mut switch = Switch::running(executable(&program)?, None);
        let declared = program.entries.on(&self.switch).into_owned();
        switch.install(&declared)?;
        // An entry that was written for an earlier version may not fit this one.
        for (key, change) in Content::new().diff(&owned).rounds().into_iter().flatten() {
            let change = match change.setting() {
                Some(setting) if declared.contains(key) => Change::Modify(setting.clone()),
                _ => change.clone(),
            };
            let _ = switch.apply(&Delta::from_iter([(key.clone(), change)]));
        }
        Ok(Mirror { switch, program, declared, owned })
    }
}
