//! Keeps a pod running for each Switch that has no address.

use std::collections::{BTreeMap, BTreeSet};

use p4weave_api::{Kind, ObjectRef, Spec};
use p4weave_model::ObjectId;

use super::Operator;
use crate::cluster::ApiError;
use crate::cluster::watch::Change;
use crate::cluster::writer::{Verb, Write};
use crate::pods::{Managed, Sighting};

impl Operator {
    pub(super) fn fleet_changed(&mut self, kind: &'static str, change: Change<Sighting>) {
        self.fleet.observe(kind, change);
        for (switch, address) in self.fleet.addresses() {
            self.catalog.set_pod_address(switch, address);
        }
    }

    pub(super) fn refused(&mut self, write: &Write, error: &ApiError) {
        if let Verb::Apply(object) = &write.verb {
            self.dirty.extend(self.fleet.refuse(object, &error.to_string()));
        } else {
            tracing::debug!(kind = write.resource.kind, name = write.name, %error, "a write was dropped");
        }
    }

    pub(super) fn tend_fleet(&mut self) {
        if !std::mem::take(&mut self.fleet.is_stale) {
            return;
        }
        // A pod stays while its Switch is merely broken, being emptied or in another shard.
        let mut kept: BTreeSet<_> = self.leaving.keys().cloned().collect();
        for object in self.catalog.objects(Kind::Switch) {
            if !matches!(&object.spec, Ok(Spec::Switch(spec)) if spec.address.is_some()) {
                kept.insert(object.id.clone());
            }
        }
        let mut writes = self.fleet.prune(&kept);
        for (fabric, run) in &self.runs {
            let Some(intent) = self.catalog.intent(fabric).filter(|it| !it.policy.suspend) else {
                continue;
            };
            let mut managed = BTreeMap::new();
            for object in self.catalog.members(fabric, Kind::Switch) {
                let (id, Ok(Spec::Switch(spec))) = (&object.id, &object.spec) else { continue };
                let (Some((name, switch)), Some(tracked)) =
                    (intent.config.switches.get_key_value(&*id.name), self.tracked.get(id))
                else {
                    continue;
                };
                let seen = run.status.switches.get(name);
                let is_faulty = seen.is_some_and(|seen| seen.fault.is_some());
                let is_filled = run.status.settled
                    && !run.is_behind_on(id)
                    && !run.status.pending.contains_key(&ObjectId::Switch(name.clone()))
                    && seen.is_some_and(|seen| seen.pipeline.is_some());
                if spec.address.is_none() {
                    managed.insert(
                        name,
                        Managed { id, uid: &tracked.uid, spec, switch, is_filled, is_faulty },
                    );
                }
            }
            let at_once = intent.policy.max_parallel.of(intent.config.switches.len());
            writes.extend(self.fleet.roll(&self.config, &managed, at_once));
        }
        self.dirty.extend::<Vec<ObjectRef>>(self.fleet.take_changed());
        writes.into_iter().for_each(|write| self.writer.push(write));
    }
}
