//! A fabric's routes, and which of them fit their tenants' quotas.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use p4weave_api::{Fault, ObjectRef, Spec};
use p4weave_model::{Intent, Object, ObjectId};

use super::fabric::{forget, put};
use super::inventory::Inventory;
use crate::convert::{self, Settings};
use crate::{Problem, key_of};

/// Oldest first, so that a new route never pushes a live one out of the quota.
type Ticket = (Arc<str>, ObjectRef);

#[derive(Default)]
pub struct Routes {
    created: BTreeMap<ObjectRef, Arc<str>>,
    queues: BTreeMap<Arc<str>, Queue>,
    problems: BTreeMap<ObjectRef, Problem>,
}

/// One namespace's routes. A broken one counts too, since its last good version may be live.
#[derive(Default)]
struct Queue {
    admitted: BTreeSet<Ticket>,
    waiting: BTreeSet<Ticket>,
}

impl Queue {
    /// Admits the oldest `quota` routes, and returns those that changed sides.
    fn balance(&mut self, quota: u64) -> Vec<ObjectRef> {
        let mut moved = Vec::new();
        loop {
            let room = quota.cmp(&(self.admitted.len() as u64));
            let is_overtaken = self.waiting.first().is_some_and(|w| Some(w) < self.admitted.last());
            let (ticket, side) = if room.is_lt() || room.is_eq() && is_overtaken {
                (self.admitted.pop_last(), &mut self.waiting)
            } else if room.is_gt() {
                (self.waiting.pop_first(), &mut self.admitted)
            } else {
                return moved;
            };
            let Some(ticket) = ticket else { return moved };
            moved.push(ticket.1.clone());
            side.insert(ticket);
        }
    }
}

impl Routes {
    pub fn problem(&self, id: &ObjectRef) -> Option<&Problem> {
        self.problems.get(id)
    }

    pub fn editor<'a>(
        &'a mut self,
        fabric: &'a ObjectRef,
        settings: &'a Settings,
        inventory: &'a Inventory,
        intent: &'a mut Intent,
    ) -> Editor<'a> {
        Editor { routes: self, fabric, settings, inventory, intent }
    }
}

pub struct Editor<'a> {
    routes: &'a mut Routes,
    fabric: &'a ObjectRef,
    settings: &'a Settings,
    inventory: &'a Inventory,
    intent: &'a mut Intent,
}

impl Editor<'_> {
    pub fn update(&mut self, id: &ObjectRef, touched: &mut BTreeSet<ObjectRef>) {
        let quota = self.quota(id);
        let queue = self.routes.queues.entry(id.namespace.clone()).or_default();
        if let Some(created) = self.routes.created.remove(id) {
            let ticket = (created, id.clone());
            queue.admitted.remove(&ticket);
            queue.waiting.remove(&ticket);
        }
        if let Some(object) =
            self.inventory.get(id).filter(|o| o.fabric.as_ref() == Some(self.fabric))
        {
            self.routes.created.insert(id.clone(), object.created.clone());
            queue.waiting.insert((object.created.clone(), id.clone()));
        }
        let affected: BTreeSet<_> = queue.balance(quota).into_iter().chain([id.clone()]).collect();
        affected.iter().for_each(|id| self.judge(id));
        touched.extend(affected);
    }

    fn quota(&self, id: &ObjectRef) -> u64 {
        let bounds = self.settings.tenants.get(&id.namespace);
        bounds.and_then(|bounds| bounds.quota.flow_routes).unwrap_or(u64::MAX)
    }

    fn judge(&mut self, id: &ObjectRef) {
        let name = ObjectId::Route(key_of(id));
        self.routes.problems.remove(id);
        let (Some(created), Some(object)) = (self.routes.created.get(id), self.inventory.get(id))
        else {
            return forget(self.intent, &name);
        };
        let (fabric, namespace) = (self.fabric, &id.namespace);
        let bounds = self.settings.tenants.get(namespace);
        let ticket = (created.clone(), id.clone());
        let route = match &object.spec {
            _ if bounds.is_none() && *namespace != fabric.namespace => {
                let fault = Fault::new(format!("{fabric} does not list {namespace} as a tenant"));
                let problem = Problem::refused("Forbidden", fault.at("fabric"));
                self.routes.problems.insert(id.clone(), problem);
                return forget(self.intent, &name);
            }
            _ if self.routes.queues[namespace].waiting.contains(&ticket) => {
                let quota = self.quota(id);
                let cause =
                    format!("{namespace} has used its quota of {quota} FlowRoutes in {fabric}");
                Err(Problem::refused("QuotaExceeded", Fault::new(cause).at("fabric")))
            }
            Ok(Spec::Route(spec)) => convert::route(spec, bounds),
            _ => return put(self.intent, &name, None),
        };
        let route = route.map_err(|problem| self.routes.problems.insert(id.clone(), problem));
        put(self.intent, &name, route.ok().map(|route| Object::Route(route.into())));
    }
}
