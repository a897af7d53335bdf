//! A fabric's switches, joined by their links and given their Compositions.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use p4weave_api::{
    self as api, CompositionSpec, Fault, Kind, Locate, ObjectRef, Spec, SwitchSpec, suggest,
};
use p4weave_model::{
    Composition, Credentials, Intent, Object, ObjectId, OrdMap, Port, Switch, SwitchName,
    SwitchPort,
};

use super::fabric::{forget, put};
use super::inventory::Inventory;
use crate::convert::{self, Settings};
use crate::{Labels, Problem};

#[derive(Default)]
pub struct Topology {
    /// Of every switch, broken or not.
    pub labels: Labels,
    /// The programs that Compositions name, in namespaces that count.
    pub linked: BTreeSet<ObjectRef>,
    pub secrets: BTreeSet<ObjectRef>,
    pub problems: BTreeMap<ObjectRef, Vec<Problem>>,
    /// Those that are not broken.
    switches: BTreeMap<SwitchName, Switch>,
    credentials: OrdMap<SwitchName, Arc<Credentials>>,
}

fn name_of(id: &ObjectRef) -> SwitchName {
    (&*id.name).into()
}

impl Topology {
    pub fn of(fabric: &ObjectRef, settings: &Settings, inventory: &Inventory) -> Self {
        let mut topology = Self::default();
        let mut specs = Vec::new();
        for object in inventory.members_of_kind(fabric, Kind::Switch) {
            topology.labels.insert(name_of(&object.id), object.labels.clone());
            if let Ok(Spec::Switch(spec)) = &object.spec {
                specs.push((&object.id, &**spec));
            }
        }
        specs.iter().for_each(|(id, spec)| topology.add_switch(id, spec, inventory));
        topology.check_addresses(fabric, &specs, inventory);
        topology.cable(&specs);
        topology.compose(fabric, settings, inventory);
        topology
    }

    /// Puts these switches into `intent`, in place of those of `old`.
    pub fn replace(&self, old: &Self, intent: &mut Intent) {
        for name in old.labels.keys().filter(|name| !self.labels.contains_key(*name)) {
            forget(intent, &ObjectId::Switch(name.clone()));
        }
        for name in self.labels.keys() {
            let switch =
                self.switches.get(name).map(|switch| Object::Switch(switch.clone().into()));
            put(intent, &ObjectId::Switch(name.clone()), switch);
        }
        intent.credentials = self.credentials.clone();
    }

    pub fn has_tofino(&self) -> bool {
        self.switches.values().any(|switch| switch.target == p4weave_model::Target::Tofino)
    }

    fn report(&mut self, id: &ObjectRef, problem: impl Into<Problem>) {
        self.problems.entry(id.clone()).or_default().push(problem.into());
    }

    fn add_switch(&mut self, id: &ObjectRef, spec: &SwitchSpec, inventory: &Inventory) {
        if let Some(tls) = spec.tls.as_ref().filter(|_| !inventory.options.offline) {
            let secret = id.sibling(Kind::Secret, &tls.secret_ref.name);
            self.secrets.insert(secret.clone());
            let Some(data) = inventory.data(&secret) else {
                let fault = Fault::new(format!("there is no {secret}")).at("secretRef").at("tls");
                return self.report(id, Problem::missing(fault));
            };
            match convert::credentials(tls, data).at("secretRef").at("tls") {
                Ok(credentials) => self.credentials.insert(name_of(id), credentials.into()),
                Err(fault) => return self.report(id, fault),
            };
        }
        if spec.target == api::Target::Tofino && !inventory.options.offline {
            if inventory.options.from_files {
                let cause = "a Tofino's pipeline is compiled by a Job, so it needs the operator";
                return self.report(id, Fault::new(cause).at("target"));
            }
            if spec.tofino.as_ref().is_none_or(|tofino| tofino.compiler_image.is_none()) {
                return self
                    .report(id, Fault::new("a Tofino needs a `compilerImage`").at("tofino"));
            }
        }
        match convert::switch(spec) {
            Ok(mut switch) => {
                switch.address = switch.address.or(inventory.pod_addresses.get(id).cloned());
                self.switches.insert(name_of(id), switch);
            }
            Err(fault) => self.report(id, fault),
        }
    }

    /// Two Switches on one device would undo each other's writes for ever. The older one keeps it,
    /// even if it is in another fabric.
    fn check_addresses(
        &mut self,
        fabric: &ObjectRef,
        specs: &[(&ObjectRef, &SwitchSpec)],
        inventory: &Inventory,
    ) {
        if inventory.options.offline {
            return;
        }
        let device = |spec: &SwitchSpec| Some((spec.address.clone()?, spec.device_id.unwrap_or(1)));
        let mut oldest_first: Vec<_> = inventory.of_kind(Kind::Switch).collect();
        oldest_first.sort_by_key(|object| &object.created);
        let mut owners = BTreeMap::new();
        for object in oldest_first {
            if let Ok(Spec::Switch(spec)) = &object.spec {
                owners.entry(device(spec)).or_insert(object);
            }
        }
        for (id, spec) in specs.iter().filter(|(_, spec)| spec.address.is_some()) {
            let Some(owner) = owners.get(&device(spec)).filter(|owner| owner.id != **id) else {
                continue;
            };
            let cause = match owner.fabric.as_ref() == Some(fabric) {
                true => format!("{} has the same address and deviceId", owner.id),
                false => "a Switch of another fabric has the same address and deviceId".to_owned(),
            };
            self.report(id, Fault::new(cause).at("address"));
            self.switches.remove(&*id.name);
        }
    }

    /// Gives each link to both of its ends. A broken switch's links count too, so that its
    /// neighbours do not change on its account.
    fn cable(&mut self, specs: &[(&ObjectRef, &SwitchSpec)]) {
        let mut links = BTreeMap::<SwitchPort, SwitchPort>::new();
        let mut disputed = BTreeSet::new();
        for (id, spec) in specs {
            for (index, entry) in spec.ports.iter().enumerate() {
                let Some(peer) = &entry.peer else { continue };
                let near = SwitchPort { switch: name_of(id), port: Port(entry.port) };
                let far = SwitchPort { switch: peer.switch.as_str().into(), port: Port(peer.port) };
                let placed = |cause| Fault::new(cause).at("peer").at_item("ports", index);
                if !self.labels.contains_key(&far.switch) {
                    let known = self.labels.keys().map(SwitchName::as_str);
                    let hint = suggest::hint(&peer.switch, known);
                    let cause = format!("the fabric has no switch `{}`{hint}", peer.switch);
                    self.report(id, Problem::missing(placed(cause)));
                }
                if let Some(cause) = self.dispute(&links, &near, &far) {
                    self.report(id, placed(cause));
                    let rivals = [&near, &far].map(|end| links.get(end).map(|e| e.switch.clone()));
                    disputed.extend(rivals.into_iter().flatten().chain([near.switch, far.switch]));
                } else {
                    links.extend([(near.clone(), far.clone()), (far, near)]);
                }
            }
        }
        self.switches.retain(|name, _| !disputed.contains(name));
        for (near, far) in links {
            self.switches.get_mut(&near.switch).map(|switch| switch.links.insert(near.port, far));
        }
    }

    fn dispute(
        &self,
        links: &BTreeMap<SwitchPort, SwitchPort>,
        near: &SwitchPort,
        far: &SwitchPort,
    ) -> Option<String> {
        let show = |end: &SwitchPort| format!("port {} of {}", end.port, end.switch);
        if near == far {
            return Some("a port cannot be cabled to itself".to_owned());
        }
        if self.switches.get(&far.switch).is_some_and(|peer| peer.cpu_port == Some(far.port)) {
            return Some(format!("{} is its CPU port", show(far)));
        }
        [(near, far), (far, near)].into_iter().find_map(|(end, wanted)| {
            let other = links.get(end).filter(|other| *other != wanted)?;
            Some(format!("{} is already cabled to {}", show(end), show(other)))
        })
    }

    fn compose(&mut self, fabric: &ObjectRef, settings: &Settings, inventory: &Inventory) {
        let mut chosen = BTreeMap::<SwitchName, &ObjectRef>::new();
        let mut has_unreadable = false;
        for object in inventory.members_of_kind(fabric, Kind::Composition) {
            let (id, Ok(Spec::Composition(spec))) = (&object.id, &object.spec) else {
                has_unreadable = true;
                continue;
            };
            self.link(id, spec, settings, inventory);
            let composition = convert::composition(id, spec).map_err(|f| self.report(id, f));
            let composition: Option<Arc<Composition>> = composition.ok().map(Arc::new);
            let selector: api::Selector = spec.switch_selector.clone().unwrap_or_default();
            let selected = self.labels.iter().filter(|(_, labels)| selector.matches(labels));
            for name in selected.map(|(name, _)| name.clone()).collect::<Vec<_>>() {
                let rival = chosen.insert(name.clone(), id);
                for (one, other) in rival.iter().flat_map(|&rival| [(id, rival), (rival, id)]) {
                    let cause = format!("the switch {name} is also selected by {other}");
                    self.report(one, Fault::new(cause).at("switchSelector"));
                }
                match self.switches.get_mut(&name) {
                    Some(switch) if rival.is_none() && composition.is_some() => {
                        switch.composition = composition.clone();
                    }
                    _ => drop(self.switches.remove(&name)),
                }
            }
        }
        // It may have meant any switch that no other selects.
        self.switches.retain(|name, _| !has_unreadable || chosen.contains_key(name));
    }

    /// A program that is missing or foreign holds back only what runs it, not the Composition.
    fn link(
        &mut self,
        id: &ObjectRef,
        spec: &CompositionSpec,
        settings: &Settings,
        inventory: &Inventory,
    ) {
        for (index, entry) in spec.programs.iter().enumerate() {
            let namespace = entry.namespace.as_deref().unwrap_or(&id.namespace);
            let program = ObjectRef::new(Kind::P4Program, namespace, &entry.name);
            let placed = |cause, field| Fault::new(cause).at(field).at_item("programs", index);
            if namespace != &*id.namespace && !settings.tenants.contains_key(namespace) {
                let cause = format!("the Fabric does not list {namespace} as a tenant");
                self.report(id, Problem::refused("Forbidden", placed(cause, "namespace")));
                continue;
            }
            if inventory.get(&program).is_none() {
                let others = inventory.of_kind(Kind::P4Program).map(|other| &other.id);
                let known = others.filter(|other| &*other.namespace == namespace);
                let hint = suggest::hint(&entry.name, known.map(|other| &*other.name));
                let cause = format!("there is no {program}{hint}");
                self.report(id, Problem::missing(placed(cause, "name")));
            }
            self.linked.insert(program);
        }
    }
}
