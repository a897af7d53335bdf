//! Publishes the status.

use std::sync::Arc;

use p4weave_model::{ObjectId, OrdMap};
use p4weave_planner::Phase;

use super::Driver;
use crate::ObjectState;

impl Driver {
    pub(super) fn report(&mut self) {
        if std::mem::take(&mut self.stale) {
            self.status.pending = self.pending();
        }
        let (ledger, status) = (self.conductor.ledger(), &mut self.status);
        let planned = self.unplanned.is_none();
        if planned {
            status.observed = self.received;
        }
        status.live = ledger.live().config.clone();
        status.revisions = self.history.revisions().clone();
        status.pinned = ledger.pin().map(|pin| pin.revision);
        status.suspended = self.intent.policy.suspend;
        let waits = |state: &ObjectState| matches!(state, ObjectState::Progressing { reason, .. } if *reason != "Paused");
        status.settled = status.suspended
            || planned
                && self.chores.is_empty()
                && !status.pending.values().any(waits)
                && self.conductor.is_settled();
        self.published.send_replace(Arc::new(status.clone()));
    }

    fn pending(&self) -> OrdMap<ObjectId, ObjectState> {
        let ledger = self.conductor.ledger();
        let differs = |id: &&ObjectId| ledger.live().config.get(id) != self.wanted(id);
        let waiting = |reason, message: &str| {
            let state = ObjectState::Progressing { reason, message: message.to_owned() };
            self.dirty.iter().filter(differs).map(|id| (id.clone(), state.clone())).collect()
        };
        if self.intent.policy.suspend {
            return waiting("Suspended", "the fabric is suspended");
        }
        let mut pending = match self.unplanned {
            Some(_) => waiting("Planning", "the change is being planned"),
            None => OrdMap::new(),
        };
        pending.extend(self.trial_states());
        pending.extend(self.refused.clone());
        for (id, rollout) in ledger.open_rollouts() {
            let (reason, doing) = match rollout.phase {
                Phase::Installing => ("Installing", "installing its rules"),
                _ => ("Flipping", "moving traffic"),
            };
            let message = match self.conductor.awaited(id).find_map(|it| self.conductor.trouble(it))
            {
                Some(trouble) => format!("revision {} waits for {trouble}", id.0),
                None => format!("revision {} is {doing}", id.0),
            };
            let state = ObjectState::Progressing { reason, message };
            pending.extend(rollout.group.objects.iter().map(|id| (id.clone(), state.clone())));
        }
        pending
    }
}
