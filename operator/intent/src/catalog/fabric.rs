//! One fabric's intent, and the programs that its Compositions bring into it.

use std::collections::{BTreeMap, BTreeSet};
use std::mem::take;
use std::sync::Arc;

use p4weave_api::{Fault, Kind, ObjectRef, P4ProgramSpec, Spec, suggest};
use p4weave_model::{Config, Grant, Intent, MaxParallel, Object, ObjectId, Program};
use p4weave_p4runtime::content::Key;

use super::grants;
use super::inventory::Inventory;
use super::programs::Programs;
use super::routes::Routes;
use super::topology::Topology;
use crate::convert::Settings;
use crate::{Labels, Problem, Severity, key_of};

pub struct Fabric {
    id: ObjectRef,
    settings: Settings,
    intent: Intent,
    topology: Topology,
    routes: Routes,
    /// Each linked program as it runs here, before its tenant's quota is applied.
    placed: BTreeMap<ObjectRef, Placed>,
    program_problems: BTreeMap<ObjectRef, Vec<Problem>>,
    /// The Secrets that linked programs know their controllers by.
    controller_secrets: BTreeSet<ObjectRef>,
    stale: Stale,
}

#[derive(Default)]
struct Stale {
    topology: bool,
    programs: BTreeSet<ObjectRef>,
    routes: BTreeSet<ObjectRef>,
}

#[derive(Default)]
struct Placed {
    program: Option<Arc<Program>>,
    table_entries: u64,
    problems: Vec<Problem>,
}

/// Puts an object into an intent. With none, it is broken.
pub(super) fn put(intent: &mut Intent, id: &ObjectId, object: Option<Object>) {
    match object {
        Some(_) => intent.broken.remove(id),
        None => intent.broken.insert(id.clone()),
    };
    // An equal object stays, so that the maps go on sharing it with earlier intents.
    if intent.config.get(id) != object {
        intent.config.set(id, object);
    }
}

pub(super) fn forget(intent: &mut Intent, id: &ObjectId) {
    intent.config.set(id, None);
    intent.broken.remove(id);
}

impl Fabric {
    pub fn new(id: &ObjectRef, settings: Settings, inventory: &Inventory) -> Self {
        let mut fabric = Self {
            id: id.clone(),
            settings,
            intent: Intent::default(),
            topology: Topology::default(),
            routes: Routes::default(),
            placed: BTreeMap::new(),
            program_problems: BTreeMap::new(),
            controller_secrets: BTreeSet::new(),
            stale: Stale::default(),
        };
        fabric.reconsider_all(inventory);
        fabric
    }

    pub fn configure(&mut self, settings: Settings, inventory: &Inventory) {
        if settings.tenants != self.settings.tenants {
            self.reconsider_all(inventory);
        }
        self.settings = settings;
    }

    fn reconsider_all(&mut self, inventory: &Inventory) {
        self.stale.topology = true;
        let routes = inventory.members_of_kind(&self.id, Kind::FlowRoute);
        self.stale.routes.extend(routes.map(|route| route.id.clone()));
    }

    /// Notes that an object has changed, come or gone.
    pub fn note(&mut self, id: &ObjectRef) {
        match id.kind {
            Kind::FlowRoute => drop(self.stale.routes.insert(id.clone())),
            Kind::P4Program if self.links(id) => {
                self.stale.programs.insert(id.clone());
                self.stale.topology = true;
            }
            Kind::Switch | Kind::Composition => self.stale.topology = true,
            Kind::Secret => {
                self.stale.topology |=
                    self.topology.secrets.contains(id) || self.controller_secrets.contains(id);
            }
            _ => {}
        }
    }

    pub fn refresh(
        &mut self,
        inventory: &Inventory,
        programs: &Programs,
        touched: &mut BTreeSet<ObjectRef>,
    ) {
        let stale = take(&mut self.stale);
        self.intent.policy = self.settings.policy;
        self.intent.tests = self.settings.tests.clone();
        if stale.topology {
            let topology = Topology::of(&self.id, &self.settings, inventory);
            let old = std::mem::replace(&mut self.topology, topology);
            self.topology.replace(&old, &mut self.intent);
            let is_relabelled = old.labels != self.topology.labels;
            self.placed.retain(|id, _| !is_relabelled && !stale.programs.contains(id));
            for id in old.linked.difference(&self.topology.linked) {
                self.placed.remove(id);
                forget(&mut self.intent, &ObjectId::Program(key_of(id)));
            }
            self.link_programs(inventory, programs);
            touched.extend(old.linked.iter().chain(&self.topology.linked).cloned());
            for kind in [Kind::Switch, Kind::Composition] {
                touched.extend(inventory.members_of_kind(&self.id, kind).map(|o| o.id.clone()));
            }
        }
        // A push interrupts a Tofino's traffic.
        if self.topology.has_tofino() {
            self.intent.policy.max_parallel = MaxParallel::Count(1);
        }
        let mut routes = self.routes.editor(&self.id, &self.settings, inventory, &mut self.intent);
        stale.routes.iter().for_each(|id| routes.update(id, touched));
    }

    /// Over its quota, all of a tenant's programs with entries keep their last good versions:
    /// whichever one were let through could be the one that grew.
    fn link_programs(&mut self, inventory: &Inventory, programs: &Programs) {
        let mut used = BTreeMap::<&str, u64>::new();
        for id in &self.topology.linked {
            let place = || place(id, inventory, programs, &self.topology.labels);
            let placed = self.placed.entry(id.clone()).or_insert_with(place);
            *used.entry(&id.namespace).or_default() += placed.table_entries;
        }
        self.program_problems.clear();
        let earlier = take(&mut self.intent.grants);
        self.controller_secrets =
            self.placed.keys().filter_map(|id| grants::secret(id, inventory)).collect();
        for (id, placed) in &self.placed {
            let (mut problems, mut program) = (placed.problems.clone(), placed.program.clone());
            let bounds = self.settings.tenants.get(&id.namespace);
            let used = used.get(&*id.namespace).copied().unwrap_or(0);
            let quota = bounds.and_then(|bounds| bounds.quota.table_entries);
            // While a program is broken its last good version runs, and its tables stay owned.
            let tables = |spec: &_| {
                let p4info = programs.built(id).map(|built| &built.code.compiled().p4info);
                let tables = p4info.and_then(|p4info| grants::tables(spec, p4info).ok());
                tables
                    .or_else(|| Some(earlier.get(&key_of(id))?.tables.clone()))
                    .unwrap_or_default()
            };
            match grants::grant(id, inventory, tables).filter(|_| !inventory.options.offline) {
                Some(Ok(grant)) => {
                    let spare_entries = quota.map(|quota| quota.saturating_sub(used));
                    let grant = Grant {
                        spare_entries,
                        trusted: id.namespace == self.id.namespace,
                        ..grant
                    };
                    self.intent.grants.insert(key_of(id), Arc::new(grant));
                }
                Some(Err(fault)) => {
                    problems.push(Problem::new(Severity::Warning, "ControllerLockedOut", fault));
                }
                None => {}
            }
            if let Some(quota) = quota
                && used > quota
                && placed.table_entries > 0
            {
                let (tenant, fabric) = (&id.namespace, &self.id);
                let cause = format!(
                    "the programs of {tenant} have {used} table entries in {fabric}, over the \
                     quota of {quota}"
                );
                problems.push(Problem::refused("QuotaExceeded", Fault::new(cause).at("entries")));
                program = None;
            }
            put(&mut self.intent, &ObjectId::Program(key_of(id)), program.map(Object::Program));
            self.program_problems.insert(id.clone(), problems);
        }
    }

    pub fn intent(&self) -> &Intent {
        &self.intent
    }

    pub fn intent_over(&self, live: &Config) -> Intent {
        let mut intent = self.intent.clone();
        for id in &self.intent.broken {
            if let ObjectId::Route(key) = id
                && let Some(route) = live.routes.get(key)
                && let Some(bounds) = self.settings.tenants.get(key.namespace.as_str())
                && !bounds.still_allow(route)
            {
                intent.broken.remove(id);
            }
        }
        intent
    }

    pub fn links(&self, program: &ObjectRef) -> bool {
        self.topology.linked.contains(program)
    }

    pub fn linked(&self) -> impl Iterator<Item = ObjectRef> {
        self.topology.linked.iter().cloned()
    }

    pub fn secrets(&self) -> impl Iterator<Item = ObjectRef> {
        self.topology.secrets.union(&self.controller_secrets).cloned()
    }

    pub fn problems(&self, id: &ObjectRef) -> impl Iterator<Item = &Problem> + use<'_> {
        let lists = [self.topology.problems.get(id), self.program_problems.get(id)];
        lists.into_iter().flatten().flatten().chain(self.routes.problem(id))
    }
}

/// A program that does not exist is placed as a broken one: deleting it while a Composition links
/// it must not cut its traffic.
fn place(id: &ObjectRef, inventory: &Inventory, programs: &Programs, labels: &Labels) -> Placed {
    let spec = inventory.get(id).map(|object| &object.spec);
    let (Some(alone), Some(Ok(Spec::Program(spec)))) = (programs.get(id), spec) else {
        return Placed::default();
    };
    let mut program = alone.clone();
    if let Some(built) = programs.built(id).filter(|_| has_selector(spec)) {
        match built.entries(spec, labels) {
            Ok(entries) => Arc::make_mut(&mut program).entries = entries.into(),
            Err(faults) => {
                let problems = faults.into_iter().map(Problem::from).collect();
                return Placed { problems, ..Placed::default() };
            }
        }
    }
    let problems = unknown_switch(spec, labels).into_iter().collect();
    Placed { table_entries: table_entries(&program), program: Some(program), problems }
}

fn has_selector(spec: &P4ProgramSpec) -> bool {
    spec.entries.iter().any(|entry| entry.switch_selector.is_some())
        || spec.multicast_groups.iter().any(|group| group.switch_selector.is_some())
        || spec.clone_sessions.iter().any(|session| session.switch_selector.is_some())
        || spec.meters.iter().any(|meter| meter.switch_selector.is_some())
}

/// Only a warning, since a program may be linked into several fabrics.
fn unknown_switch(spec: &P4ProgramSpec, labels: &Labels) -> Option<Problem> {
    spec.entries.iter().enumerate().find_map(|(index, entry)| {
        let name =
            entry.switches.iter().flatten().find(|name| !labels.contains_key(name.as_str()))?;
        let hint = suggest::hint(name, labels.keys().map(|known| known.as_str()));
        let fault = Fault::new(format!("the fabric has no switch `{name}`{hint}")).at("switches");
        Some(Problem::new(Severity::Warning, "UnknownSwitch", fault.at_item("entries", index)))
    })
}

fn table_entries(program: &Program) -> u64 {
    let scoped = program.entries.scoped.iter().map(|scoped| &scoped.content);
    let keys = scoped.chain([&program.entries.everywhere]).flat_map(|content| content.keys());
    keys.filter(|key| matches!(key, Key::Entry(_))).count() as u64
}
