//! The loop's side of [`Tenancy`](crate::Tenancy).

use p4weave_model::{ObjectKey, SwitchName};
use p4weave_planner::{Layout, Version};

use super::Driver;
use crate::tenancy::Errand;

impl Driver {
    pub(super) fn run_errand(&mut self, errand: Errand) {
        match errand {
            Errand::Access(switch, reply) => _ = reply.send(self.executor.access(&switch)),
            Errand::Own(switch, owned, reply) => {
                let version = self.conductor.own(&switch, owned);
                self.ledger.send_replace(self.conductor.ledger().clone());
                match (version, self.conductor.trouble(&switch)) {
                    (None, _) => _ = reply.send(Ok(())),
                    _ if self.intent.policy.suspend => {
                        _ = reply.send(Err("the fabric is suspended".into()))
                    }
                    (_, Some(trouble)) => _ = reply.send(Err(trouble.to_owned())),
                    (Some(version), None) => _ = self.writers.insert(switch, (version, reply)),
                }
            }
        }
    }

    /// Tells whoever waits for a switch how its attempt at a version has ended.
    pub(super) fn answer_writer(
        &mut self,
        switch: &SwitchName,
        version: Version,
        fault: Option<&String>,
    ) {
        if self.writers.get(switch).is_some_and(|(awaited, _)| *awaited <= version)
            && let Some((_, reply)) = self.writers.remove(switch)
        {
            let _ = reply.send(fault.cloned().map_or(Ok(()), Err));
        }
    }

    /// Forgets the entries of programs that have left a switch.
    pub(super) fn evict(&mut self, layout: &Layout) {
        let blueprint = layout.fittings.blueprint.clone();
        let is_linked =
            move |key: &ObjectKey| blueprint.members.values().any(|it| it.program == *key);
        if !layout.owned.programs().all(&is_linked) {
            let edit = self.tenancy.clone().edit(layout.name.clone(), |owned| {
                owned.retain(is_linked);
                Ok(())
            });
            self.chores.spawn(async { edit.await.map_or((), drop) });
        }
    }
}
