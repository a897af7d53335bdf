//! Decides how each object is doing, from the catalog and its fabrics' reconcilers.

use p4weave_api::{Kind, ObjectRef};
use p4weave_intent::{model_id, resource_id};
use p4weave_model::{Object, ObjectId, Switch, SwitchName, Target};

use super::Operator;
use super::run::Run;
use crate::conditions::{Health, Phase, worst};

/// A tenant's object that failed for this reason was attempted on switches, so the Fabric says so
/// too. One that was merely refused is the tenant's own affair.
const ROLLED_BACK: &str = "RolledBack";
/// A tenant may keep a version on trial for as long as it likes.
const ON_TRIAL: [&str; 2] = ["Analysing", "Paused"];

impl Operator {
    pub(super) fn health(&self, id: &ObjectRef) -> Health {
        if self.tracked.get(id).is_some_and(|tracked| tracked.is_deleting) {
            return Health::new(Phase::Progressing, "Deleting", "being removed from the switches");
        }
        if let Some(trouble) = self.troubles.get(id).or_else(|| self.fleet.trouble(id)) {
            return trouble.clone();
        }
        let health = worst(self.runs_of(id).map(|(fabric, run)| match (&run.failure, id.kind) {
            (Some(cause), _) => Health::new(Phase::Progressing, "StoreUnavailable", cause),
            (_, Kind::Fabric) => self.fabric_health(fabric, run),
            (_, Kind::Composition) => self.composition_health(fabric, id, run),
            _ => model_id(id).map_or_else(live, |id| self.object_health(fabric, &id, run)),
        }));
        let mut health = health.unwrap_or_else(|| {
            Health::new(Phase::Ready, "Compiled", "compiled; no Composition links it")
        });
        if let Some(warning) =
            self.catalog.problems(id).first().filter(|_| health.phase == Phase::Ready)
        {
            health.message = format!("{}; but {}", health.message, warning.fault);
        }
        health
    }

    fn object_health(&self, fabric: &ObjectRef, id: &ObjectId, run: &Run) -> Health {
        let switch =
            if let ObjectId::Switch(name) = id { run.status.switches.get(name) } else { None };
        if let Some(state) = run.status.pending.get(id) {
            state.into()
        } else if self.catalog.intent(fabric).is_some_and(|intent| intent.broken.contains(id)) {
            let message = "its Composition, or a neighbour's link to it, is not valid";
            Health::new(Phase::Waiting, "DependencyNotReady", message)
        } else if let Some(fault) = switch.and_then(|switch| switch.fault.as_ref()) {
            Health::new(Phase::Progressing, "Unreachable", fault)
        } else if let Some(drift) = switch.and_then(|switch| switch.drift.as_ref()) {
            Health::new(Phase::Ready, "Drifted", drift)
        } else if let Some(Object::Switch(switch)) = run.status.live.get(id)
            && switch.target == Target::Tofino
        {
            Health::new(
                Phase::Ready,
                "Applied",
                "live; a change of pipeline interrupts its traffic",
            )
        } else {
            live()
        }
    }

    /// The switches that a Composition selects, as they should be.
    pub(super) fn selected<'a>(
        &'a self,
        fabric: &ObjectRef,
        composition: &'a ObjectRef,
    ) -> impl Iterator<Item = (&'a SwitchName, &'a Switch)> + use<'a> {
        let switches =
            self.catalog.intent(fabric).into_iter().flat_map(|intent| &intent.config.switches);
        let has_it = |switch: &Switch| {
            switch.composition.as_ref().is_some_and(|it| *it.name == *composition.name)
        };
        switches.map(|(name, switch)| (name, &**switch)).filter(move |(_, switch)| has_it(switch))
    }

    fn composition_health(&self, fabric: &ObjectRef, id: &ObjectRef, run: &Run) -> Health {
        let switches = self.selected(fabric, id).map(|(name, _)| ObjectId::Switch(name.clone()));
        let pending =
            switches.filter_map(|id| Some(Health::from(run.status.pending.get(&id)?).about(id)));
        worst(pending).unwrap_or_else(live)
    }

    fn fabric_health(&self, fabric: &ObjectRef, run: &Run) -> Health {
        let status = &run.status;
        let is_member =
            |id: &ObjectRef| self.homes.get(id).is_some_and(|homes| homes.contains(fabric));
        let troubled = self
            .troubles
            .iter()
            .filter(|(id, _)| is_member(id))
            .map(|(id, it)| (id.clone(), it.clone()));
        let pending =
            status.pending.iter().map(|(id, state)| (resource_id(fabric, id), state.into()));
        let unreachable = status.switches.iter().filter_map(|(name, switch)| {
            let health = Health::new(Phase::Waiting, "Unreachable", switch.fault.as_ref()?);
            Some((fabric.sibling(Kind::Switch, name.as_str()), health))
        });
        let (own, tenants): (Vec<_>, Vec<(_, Health)>) =
            troubled.chain(pending).chain(unreachable).partition(|(id, health)| {
                id.namespace == fabric.namespace
                    || health.phase == Phase::Progressing && !ON_TRIAL.contains(&health.reason)
                    || health.reason == ROLLED_BACK
            });
        let revision = status
            .last_applied()
            .map_or("nothing is live".into(), |number| format!("revision {number} is live"));
        if status.suspended {
            return Health::new(
                Phase::Ready,
                "Suspended",
                format!("writes are suspended; {revision}"),
            );
        }
        if let Some(pinned) = status.pinned.filter(|_| status.settled) {
            let message =
                format!("rolled back by hand to revision {pinned}, until the spec next changes");
            return Health::new(Phase::Stalled, "Pinned", message);
        }
        worst(own.into_iter().map(|(id, health)| health.about(id))).unwrap_or_else(|| {
            if let Some(pinned) = status.pinned {
                let message = format!("rolling back by hand to revision {pinned}");
                return Health::new(Phase::Progressing, "Flipping", message);
            }
            let refused = match tenants.len() {
                0 => String::new(),
                count => format!("; tenants' objects that are not live: {count}"),
            };
            Health::new(Phase::Ready, "Applied", revision + &refused)
        })
    }
}

fn live() -> Health {
    Health::new(Phase::Ready, "Applied", "live")
}
