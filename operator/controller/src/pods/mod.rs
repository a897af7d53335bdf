//! Switches as pods: what exists of them, and the writes that bring them up to date a few at a time.

mod merge;
mod objects;
mod sighting;

use std::collections::{BTreeMap, BTreeSet};

use kube::runtime::watcher;
use kube::{Api, Client};
use p4weave_api::{ObjectRef, SwitchSpec};
use p4weave_model::{Digest, Switch, SwitchName};
use serde_json::{Value, json};

pub use sighting::{Sighting, failure};

use self::objects::{P4RUNTIME_PORT, SWITCH_LABEL};
use crate::Config;
use crate::cluster::watch::{Change, watch};
use crate::cluster::writer::{Verb, Write};
use crate::cluster::{Task, resource};
use crate::conditions::{Health, Phase};

/// On a pod and on what makes it: the Switch's whole name, and the digest of all its objects.
const SWITCH_ANNOTATION: &str = "p4weave.dev/switch-name";
const DIGEST_ANNOTATION: &str = "p4weave.dev/digest";

/// The images of managed pods, unless a Switch names its own.
#[derive(Clone, Debug, Default)]
pub struct Images {
    /// The operator's own: the built-in switch, the containers that make links, and test hosts.
    pub p4weave: String,
    pub bmv2: String,
    /// There is no public one.
    pub tofino: Option<String>,
}

/// A valid Switch without an address.
pub struct Managed<'a> {
    pub id: &'a ObjectRef,
    pub uid: &'a str,
    pub spec: &'a SwitchSpec,
    pub switch: &'a Switch,
    /// It is known to hold what it should. Until then it counts against `maxParallel`.
    pub is_filled: bool,
    /// It is known not to work, so replacing its pod can make nothing worse.
    pub is_faulty: bool,
}

type Name = (&'static str, String, String);

#[derive(Default)]
pub struct Fleet {
    /// Something has happened that may call for a write.
    pub is_stale: bool,
    /// By kind, namespace and name.
    seen: BTreeMap<Name, Sighting>,
    /// The digest last written for each switch, which the watch may not have shown yet.
    written: BTreeMap<ObjectRef, String>,
    /// Why the API server refused those objects.
    refusals: BTreeMap<ObjectRef, String>,
    troubles: BTreeMap<ObjectRef, Health>,
    changed: Vec<ObjectRef>,
}

impl Fleet {
    pub const WATCHED: [(&str, &str); 4] = [
        ("v1", "Pod"),
        ("apps/v1", "Deployment"),
        ("v1", "Service"),
        ("networking.k8s.io/v1", "NetworkPolicy"),
    ];

    pub fn watch(
        client: &Client,
        (version, kind): (&str, &str),
        report: impl Fn(Change<Sighting>) + Send + 'static,
    ) -> Task {
        let api = Api::all_with(client.clone(), &resource(version, kind));
        watch(api, watcher::Config::default().labels(SWITCH_LABEL), Sighting::from, report)
    }

    pub fn observe(&mut self, kind: &'static str, change: Change<Sighting>) {
        let name = |it: &Sighting| (kind, it.switch.namespace.to_string(), it.name.clone());
        match change {
            Change::Applied(sighting) => drop(self.seen.insert(name(&sighting), sighting)),
            Change::Deleted(sighting) => {
                self.seen.remove(&name(&sighting));
                if kind != "Pod" {
                    self.written.remove(&sighting.switch);
                }
            }
            Change::Listed(all) => {
                self.seen.retain(|(other, ..), _| *other != kind);
                self.seen.extend(all.into_iter().map(|sighting| (name(&sighting), sighting)));
                self.written.clear();
            }
            Change::Failed(_) => return,
        }
        self.is_stale = true;
    }

    fn pods(&self) -> impl Iterator<Item = &Sighting> {
        self.seen
            .iter()
            .filter(|((kind, ..), it)| *kind == "Pod" && it.is_switch && !it.is_leaving)
            .map(|(_, it)| it)
    }

    /// Where each switch's newest pod serves P4Runtime.
    pub fn addresses(&self) -> BTreeMap<&ObjectRef, String> {
        let mut pods: Vec<_> = self.pods().collect();
        pods.sort_by_key(|pod| &pod.created);
        let address = |ip| std::net::SocketAddr::new(ip, P4RUNTIME_PORT).to_string();
        // Of two pods with one address, the older has gone and the watch has yet to say so.
        let owners: BTreeMap<_, _> = pods.iter().map(|pod| (pod.ip, &pod.name)).collect();
        pods.retain(|pod| owners[&pod.ip] == &pod.name);
        pods.into_iter().filter_map(|pod| Some((&pod.switch, address(pod.ip?)))).collect()
    }

    pub fn trouble(&self, switch: &ObjectRef) -> Option<&Health> {
        self.troubles.get(switch)
    }

    /// Whether some pod is starting, failing or waiting for its turn.
    pub fn is_unsettled(&self) -> bool {
        !self.troubles.is_empty()
    }

    /// The switches whose trouble has changed.
    pub fn take_changed(&mut self) -> Vec<ObjectRef> {
        std::mem::take(&mut self.changed)
    }

    /// Notes that the API server will not have `object`, and returns the switch that it is for.
    pub fn refuse(&mut self, object: &Value, cause: &str) -> Option<ObjectRef> {
        let switch = Sighting::from(
            serde_json::from_value::<kube::api::DynamicObject>(object.clone()).ok()?,
        )
        .switch;
        self.refusals.insert(switch.clone(), cause.to_owned());
        self.is_stale = true;
        Some(switch)
    }

    /// Deletes the objects of every switch but those that are `kept`.
    pub fn prune(&mut self, kept: &BTreeSet<ObjectRef>) -> Vec<Write> {
        self.written.retain(|id, _| kept.contains(id));
        self.refusals.retain(|id, _| kept.contains(id));
        self.changed
            .extend(self.troubles.extract_if(.., |id, _| !kept.contains(id)).map(|(id, _)| id));
        self.delete(|_, sighting| !kept.contains(&sighting.switch))
    }

    /// Pods are left to their Deployments, and what has no owner is not the operator's.
    fn delete(&mut self, is_unwanted: impl Fn(&Name, &Sighting) -> bool) -> Vec<Write> {
        let unwanted = self.seen.extract_if(.., |name, it| it.is_owned && is_unwanted(name, it));
        let deletion = |((kind, namespace, name), _): (Name, _)| {
            let (version, _) = Self::WATCHED.into_iter().find(|(_, known)| *known == kind)?;
            Some(Write { resource: resource(version, kind), namespace, name, verb: Verb::Delete })
        };
        unwanted.filter_map(deletion).collect()
    }

    /// Brings one fabric's pods up to date, with at most `at_once` of them taken out of service.
    pub fn roll(
        &mut self,
        config: &Config,
        managed: &BTreeMap<&SwitchName, Managed>,
        at_once: usize,
    ) -> Vec<Write> {
        let serving = managed.values().filter(|it| it.is_filled && self.is_up(it)).count();
        let mut room = at_once.saturating_sub(managed.len() - serving);
        let mut writes = Vec::new();
        for switch in managed.values() {
            let trouble = match objects::of(config, switch, managed) {
                Err(fault) => Some(Health::new(Phase::Stalled, "Invalid", fault.to_string())),
                Ok(objects) => {
                    let digest = Digest::of([json!(objects).to_string().as_bytes()]).short();
                    let is_new = self.digest(switch.id).is_some_and(|old| old != digest);
                    let interrupts = is_new && self.is_up(switch);
                    if interrupts && room == 0 {
                        Some(Health::new(
                            Phase::Progressing,
                            "PodPending",
                            "its pod waits for its turn to be replaced",
                        ))
                    } else {
                        if interrupts {
                            room -= 1;
                        }
                        writes.extend(self.write(switch.id, objects, &digest));
                        self.pod_trouble(switch.id, &digest)
                    }
                }
            };
            if self.troubles.get(switch.id) != trouble.as_ref() {
                self.changed.push(switch.id.clone());
                self.troubles.remove(switch.id);
                self.troubles.extend(trouble.map(|trouble| (switch.id.clone(), trouble)));
            }
        }
        writes
    }

    /// The digest of what was last asked for.
    fn digest(&self, switch: &ObjectRef) -> Option<&str> {
        let name = ("Deployment", switch.namespace.to_string(), objects::name(&switch.name));
        self.written.get(switch).or_else(|| Some(&self.seen.get(&name)?.digest)).map(String::as_str)
    }

    /// Whether its newest pod is ready, and may be carrying traffic.
    fn is_up(&self, switch: &Managed) -> bool {
        let digest = self.digest(switch.id);
        let is_current = |pod: &Sighting| pod.switch == *switch.id && Some(&*pod.digest) == digest;
        !switch.is_faulty && self.pods().any(|pod| is_current(pod) && pod.is_ready)
    }

    fn write(&mut self, switch: &ObjectRef, objects: Vec<Value>, digest: &str) -> Vec<Write> {
        if self.written.insert(switch.clone(), digest.to_owned()).is_some_and(|old| old == digest) {
            return Vec::new();
        }
        self.refusals.remove(switch);
        let (mut writes, mut wanted) = (Vec::new(), BTreeSet::new());
        for mut object in objects {
            let Some((version, kind)) =
                Self::WATCHED.into_iter().find(|(_, kind)| object["kind"] == *kind)
            else {
                continue;
            };
            let name = object["metadata"]["name"].as_str().unwrap_or_default().to_owned();
            let key = (kind, switch.namespace.to_string(), name.clone());
            if self.seen.get(&key).is_none_or(|seen| seen.digest != digest) {
                object["metadata"]["annotations"][DIGEST_ANNOTATION] = json!(digest);
                if let Some(pod) = object["spec"].get_mut("template") {
                    pod["metadata"]["annotations"][DIGEST_ANNOTATION] = json!(digest);
                }
                let (resource, namespace) = (resource(version, kind), key.1.clone());
                writes.push(Write { resource, namespace, name, verb: Verb::Apply(object) });
            }
            wanted.insert(key);
        }
        writes.extend(
            self.delete(|name, sighting| sighting.switch == *switch && !wanted.contains(name)),
        );
        writes
    }

    fn pod_trouble(&self, switch: &ObjectRef, digest: &str) -> Option<Health> {
        let current = |it: &&Sighting| it.switch == *switch && it.digest == digest;
        let failure = self.seen.values().filter(current).find_map(|it| it.failure.as_ref());
        if let Some(cause) = self.refusals.get(switch).or(failure) {
            return Some(Health::new(Phase::Stalled, "PodFailed", cause));
        }
        let is_ready = self.pods().filter(current).any(|pod| pod.is_ready);
        (!is_ready).then(|| {
            Health::new(Phase::Progressing, "PodPending", "waiting for its pod to be ready")
        })
    }
}
