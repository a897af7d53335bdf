//! The objects that exist, and the intent of each fabric, kept up to date change by change.

mod fabric;
mod grants;
mod inventory;
mod programs;
mod routes;
mod topology;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use p4weave_api::{Fault, Files, Kind, Object, ObjectRef, Spec, suggest};
use p4weave_model::{Config, Intent, Program};

use self::fabric::Fabric;
use self::inventory::Inventory;
use self::programs::Programs;
use crate::source::{Dependency, Fetched, Remote};
use crate::{Problem, convert};

/// How the place where a catalog runs differs from a cluster with no restrictions.
#[derive(Clone, Default)]
pub struct Options {
    /// Files that stand in for the ConfigMap or Flux source of that name, or for the `url` of the
    /// program of that name.
    pub stand_ins: BTreeMap<String, Arc<Files>>,
    /// The objects come from files, so what is missing now will not arrive.
    pub from_files: bool,
    /// No switch will be contacted, so their Secrets are not needed.
    pub offline: bool,
    /// Which Prometheus servers an analysis may ask. With none, any.
    pub metrics_hosts: Option<Arc<UrlFilter>>,
}

type UrlFilter = dyn Fn(&str) -> bool + Send + Sync;

/// Changes take effect at the next [`Catalog::refresh`]. A changed FlowRoute costs the same however
/// many others there are, and no program is compiled again unless its code changed.
#[derive(Default)]
pub struct Catalog {
    inventory: Inventory,
    programs: Programs,
    fabrics: BTreeMap<ObjectRef, Fabric>,
    /// Changed objects, each with the fabrics that it named before.
    changed: BTreeMap<ObjectRef, BTreeSet<ObjectRef>>,
}

impl Catalog {
    pub fn new(options: Options) -> Self {
        Self { inventory: Inventory::new(options), ..Self::default() }
    }

    /// Adds an object, or replaces it. Returns whether that changed anything.
    pub fn insert(&mut self, object: Object) -> bool {
        let is_new = self.inventory.get(&object.id) != Some(&object);
        if is_new {
            let id = object.id.clone();
            self.remove(&id);
            self.inventory.insert(object);
            self.changed.entry(id).or_default();
        }
        is_new
    }

    pub fn remove(&mut self, id: &ObjectRef) -> bool {
        let Some(old) = self.inventory.remove(id) else { return false };
        self.changed.entry(id.clone()).or_default().extend(old.fabric);
        true
    }

    /// Records the outcome of fetching a source, or with `None` forgets it.
    pub fn set_fetched(&mut self, remote: Remote, files: Option<Fetched>) {
        for program in self.programs.depending_on(&Dependency::Remote(remote.clone())) {
            self.changed.entry(program).or_default();
        }
        match files {
            Some(files) => self.inventory.fetched.insert(remote, files),
            None => self.inventory.fetched.remove(&remote),
        };
    }

    /// Records where the pod of a managed switch can be reached.
    pub fn set_pod_address(&mut self, switch: &ObjectRef, address: String) {
        // A dead pod's address may go to another switch's, which must not get the first one's rules.
        let addresses = &mut self.inventory.pod_addresses;
        for (former, _) in addresses.extract_if(.., |other, old| other != switch && *old == address)
        {
            self.changed.entry(former).or_default();
        }
        if self.inventory.pod_addresses.insert(switch.clone(), address.clone()) != Some(address) {
            self.changed.entry(switch.clone()).or_default();
        }
    }

    pub fn is_stale(&self) -> bool {
        !self.changed.is_empty()
    }

    /// Takes in the changes, which may mean compiling. Returns every object that was judged anew.
    pub fn refresh(&mut self) -> BTreeSet<ObjectRef> {
        let mut changed = std::mem::take(&mut self.changed);
        let config_maps = changed.keys().filter(|id| id.kind == Kind::ConfigMap).cloned();
        for dependency in config_maps.map(Dependency::ConfigMap).collect::<Vec<_>>() {
            changed.extend(self.programs.depending_on(&dependency).map(|id| (id, BTreeSet::new())));
        }
        let mut touched: BTreeSet<_> = changed.keys().cloned().collect();
        for (id, formerly) in &changed {
            self.note(id, formerly, &mut touched);
        }
        for fabric in self.fabrics.values_mut() {
            fabric.refresh(&self.inventory, &self.programs, &mut touched);
        }
        touched
    }

    /// Tells the fabrics that an object bears on.
    fn note(
        &mut self,
        id: &ObjectRef,
        formerly: &BTreeSet<ObjectRef>,
        touched: &mut BTreeSet<ObjectRef>,
    ) {
        let object = self.inventory.get(id);
        match id.kind {
            Kind::Fabric => {
                touched.extend(self.inventory.members(id).cloned());
                // A Fabric that has become invalid goes on with its last good settings.
                match (object.and_then(|object| settings(object).ok()), self.fabrics.get_mut(id)) {
                    (Some(settings), Some(fabric)) => fabric.configure(settings, &self.inventory),
                    (Some(settings), None) => {
                        self.fabrics.insert(id.clone(), Fabric::new(id, settings, &self.inventory));
                    }
                    (None, _) if object.is_some() => {}
                    (None, _) => {
                        touched.extend(self.fabrics.remove(id).iter().flat_map(Fabric::linked))
                    }
                }
            }
            Kind::P4Program | Kind::Secret | Kind::ConfigMap => {
                self.programs.update(id, &self.inventory);
                self.fabrics.values_mut().for_each(|fabric| fabric.note(id));
            }
            Kind::Switch | Kind::Composition | Kind::FlowRoute => {
                for name in formerly.iter().chain(object.and_then(|object| object.fabric.as_ref()))
                {
                    self.fabrics.get_mut(name).into_iter().for_each(|fabric| fabric.note(id));
                }
            }
        }
    }

    pub fn get(&self, id: &ObjectRef) -> Option<&Object> {
        self.inventory.get(id)
    }

    pub fn objects(&self, kind: Kind) -> impl Iterator<Item = &Object> {
        self.inventory.of_kind(kind)
    }

    /// The objects of one kind that name `fabric`.
    pub fn members(&self, fabric: &ObjectRef, kind: Kind) -> impl Iterator<Item = &Object> {
        self.inventory.members_of_kind(fabric, kind)
    }

    /// There is none for a Fabric that has never been valid.
    pub fn intent(&self, fabric: &ObjectRef) -> Option<&Intent> {
        self.fabrics.get(fabric).map(Fabric::intent)
    }

    /// The intent for a fabric that now runs `live`. A broken route keeps its live version only as
    /// long as that stays within its tenant's bounds, which may have been narrowed since.
    pub fn intent_over(&self, fabric: &ObjectRef, live: &Config) -> Option<Intent> {
        self.fabrics.get(fabric).map(|fabric| fabric.intent_over(live))
    }

    /// A valid program as it runs alone, whether or not any fabric links it.
    pub fn program(&self, id: &ObjectRef) -> Option<&Arc<Program>> {
        self.programs.get(id)
    }

    /// The fabrics whose Compositions link a program.
    pub fn linking<'a>(&'a self, program: &'a ObjectRef) -> impl Iterator<Item = &'a ObjectRef> {
        self.fabrics.iter().filter(|(_, fabric)| fabric.links(program)).map(|(id, _)| id)
    }

    /// The ConfigMaps and Secrets that objects refer to, whether or not they exist.
    pub fn wanted_objects(&self) -> BTreeSet<ObjectRef> {
        let config_maps = self.programs.dependencies().filter_map(|dependency| match dependency {
            Dependency::ConfigMap(id) => Some(id.clone()),
            Dependency::Remote(_) => None,
        });
        config_maps.chain(self.fabrics.values().flat_map(Fabric::secrets)).collect()
    }

    /// The sources that programs need fetched.
    pub fn wanted_remotes(&self) -> BTreeSet<Remote> {
        let remotes = self.programs.dependencies().filter_map(|dependency| match dependency {
            Dependency::Remote(remote) => Some(remote.clone()),
            Dependency::ConfigMap(_) => None,
        });
        remotes.collect()
    }

    /// How many times a compiler has run.
    pub fn compilations(&self) -> u64 {
        self.programs.compilations()
    }

    /// What is wrong with an object, the worst first.
    pub fn problems(&self, id: &ObjectRef) -> Vec<Problem> {
        let Some(object) = self.inventory.get(id) else { return Vec::new() };
        let mut problems = match (&object.spec, &object.fabric) {
            (Err(fault), _) => return vec![Problem::undecodable(fault)],
            (Ok(Spec::Fabric(_)), _) => settings(object).err().into_iter().collect(),
            (_, Some(fabric)) if !self.fabrics.contains_key(fabric) => vec![self.no_fabric(fabric)],
            _ => self.programs.problems(id).to_vec(),
        };
        problems.extend(self.fabrics.values().flat_map(|fabric| fabric.problems(id)).cloned());
        problems.sort();
        problems.dedup();
        problems
    }

    /// Every problem, by object.
    pub fn all_problems(&self) -> impl Iterator<Item = (&ObjectRef, Problem)> {
        let ids = self.inventory.ids();
        ids.flat_map(|id| self.problems(id).into_iter().map(move |problem| (id, problem)))
    }

    fn no_fabric(&self, fabric: &ObjectRef) -> Problem {
        let cause = if self.inventory.get(fabric).is_some() {
            format!("{fabric} is not valid")
        } else if self.inventory.options.from_files {
            let name = |id: &ObjectRef| format!("{}/{}", id.namespace, id.name);
            let known: Vec<_> = self.fabrics.keys().map(name).collect();
            let hint = suggest::hint(&name(fabric), known.iter().map(String::as_str));
            format!("there is no {fabric}{hint}")
        } else {
            format!("there is no {fabric}")
        };
        Problem::missing(Fault::new(cause).at("fabric"))
    }
}

fn settings(object: &Object) -> Result<convert::Settings, Problem> {
    match &object.spec {
        Ok(Spec::Fabric(spec)) => Ok(convert::settings(spec)?),
        _ => Err(Fault::new("it cannot be read").into()),
    }
}
