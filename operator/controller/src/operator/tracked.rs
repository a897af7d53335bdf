//! What the operator remembers of an object besides its spec, and the writes that concern it.

use std::collections::BTreeMap;

use kube::ResourceExt;
use kube::api::DynamicObject;
use p4weave_api::{
    ABORT, API_VERSION, CHECKPOINT, Kind, Object, ObjectRef, PROMOTE, REQUESTED_AT, RESTORE,
    ROLLBACK,
};
use serde_json::{Value, json};

use crate::cluster::writer::{Verb, Write};
use crate::cluster::{Json, MANAGER, now, resource, resource_of};
use crate::conditions::clipped;

/// Keeps an object until the switches no longer hold anything of it.
const FINALIZER: &str = "p4weave.dev/cleanup";

pub struct Tracked {
    pub uid: String,
    pub generation: i64,
    pub is_deleting: bool,
    pub finalizers: Vec<String>,
    /// The annotations that ask for something.
    pub requests: BTreeMap<&'static str, String>,
    /// The values of those that have been passed on.
    pub handled: BTreeMap<&'static str, String>,
    /// As it was found, or last written. The watch may lag behind that, so it is not asked again.
    pub status: Json,
}

/// An object as a watch delivers it.
pub struct Seen {
    pub object: Object,
    pub tracked: Tracked,
}

pub fn decode(kind: Kind, mut raw: DynamicObject) -> Object {
    let id = ObjectRef::new(kind, &raw.namespace().unwrap_or_default(), &raw.name_any());
    // Only these bear on a fabric, and a newer server may have others that the decoder would refuse.
    let metadata = json!({"labels": raw.metadata.labels, "creationTimestamp": raw.metadata.creation_timestamp});
    raw.data["metadata"] = metadata;
    Object::from_json(id, &raw.data)
}

impl Seen {
    pub fn new(kind: Kind, mut raw: DynamicObject) -> Self {
        let status = raw.data["status"].take();
        let keys: &[&str] = match kind {
            Kind::Fabric => &[REQUESTED_AT, ROLLBACK],
            Kind::P4Program => &[REQUESTED_AT, PROMOTE, ABORT, CHECKPOINT, RESTORE],
            _ => &[REQUESTED_AT],
        };
        let requests: BTreeMap<_, _> = keys
            .iter()
            .filter_map(|&key| Some((key, raw.annotations().get(key)?.clone())))
            .collect();
        let recorded = |&key: &&'static str| {
            let value = if key == REQUESTED_AT {
                &status["lastHandledReconcileAt"]
            } else {
                &status["handledRequests"][key]
            };
            Some((key, value.as_str()?.to_owned()))
        };
        // What an object was created with, say from a backup, was asked of an earlier one.
        let is_new = status["observedGeneration"].as_i64().is_none_or(|generation| generation < 0);
        let tracked = Tracked {
            uid: raw.uid().unwrap_or_default(),
            generation: raw.metadata.generation.unwrap_or_default(),
            is_deleting: raw.metadata.deletion_timestamp.is_some(),
            finalizers: raw.finalizers().to_vec(),
            handled: if is_new {
                requests.clone()
            } else {
                keys.iter().filter_map(recorded).collect()
            },
            requests,
            status: Json::new(&status),
        };
        Self { object: decode(kind, raw), tracked }
    }
}

impl Tracked {
    /// Marks as handled, and returns, the requests that are new.
    pub fn take_requests(&mut self) -> Vec<(&'static str, String)> {
        let new = self.requests.iter().filter(|(key, value)| self.handled.get(*key) != Some(value));
        let new: Vec<_> = new.map(|(key, value)| (*key, value.clone())).collect();
        self.handled.extend(new.clone());
        new
    }

    pub fn has_finalizer(&self) -> bool {
        self.finalizers.iter().any(|finalizer| finalizer == FINALIZER)
    }

    pub fn add_finalizer(&self, id: &ObjectRef) -> Write {
        let operation = match self.finalizers[..] {
            [] => json!([
                {"op": "test", "path": "/metadata/finalizers", "value": null},
                {"op": "add", "path": "/metadata/finalizers", "value": [FINALIZER]},
            ]),
            _ => json!([
                {"op": "test", "path": "/metadata/finalizers", "value": self.finalizers},
                {"op": "add", "path": "/metadata/finalizers/-", "value": FINALIZER},
            ]),
        };
        write(id, Verb::Patch(self.guarded(operation)))
    }

    pub fn remove_finalizer(&self, id: &ObjectRef) -> Option<Write> {
        let index = self.finalizers.iter().position(|finalizer| finalizer == FINALIZER)?;
        let path = format!("/metadata/finalizers/{index}");
        let operations = json!([{"op": "test", "path": path, "value": FINALIZER}, {"op": "remove", "path": path}]);
        Some(write(id, Verb::Patch(self.guarded(operations))))
    }

    /// None if the object has this status already.
    pub fn set_status(&mut self, id: &ObjectRef, status: Value) -> Option<Write> {
        if status == self.status.parse::<Value>() {
            return None;
        }
        let operations = json!([{"op": "add", "path": "/status", "value": status}]);
        self.status = Json::new(&status);
        Some(write(id, Verb::PatchStatus(self.guarded(operations))))
    }

    /// Keeps a late write from reaching another object of the same name.
    fn guarded(&self, operations: Value) -> Json {
        let guard = json!({"op": "test", "path": "/metadata/uid", "value": self.uid});
        let operations = operations.as_array().into_iter().flatten().cloned();
        Json::new(&[guard].into_iter().chain(operations).collect())
    }

    pub fn event(&self, id: &ObjectRef, is_warning: bool, reason: &str, message: &str) -> Write {
        let time = now();
        let event = json!({
            "involvedObject": {
                "apiVersion": API_VERSION, "kind": id.kind.as_str(),
                "namespace": &*id.namespace, "name": &*id.name, "uid": self.uid,
            },
            "type": if is_warning { "Warning" } else { "Normal" },
            "reason": reason, "message": clipped(message), "source": {"component": MANAGER},
            "firstTimestamp": time, "lastTimestamp": time, "count": 1,
        });
        // Named by the time, as everywhere in Kubernetes, so that events list in order.
        let stamp = k8s_openapi::jiff::Timestamp::now().as_nanosecond();
        let name = format!("{}.{stamp:x}", crate::cluster::short_name(&id.name));
        Write { resource: resource("v1", "Event"), name, ..write(id, Verb::Create(event)) }
    }
}

fn write(id: &ObjectRef, verb: Verb) -> Write {
    let (namespace, name) = (id.namespace.to_string(), id.name.to_string());
    Write { resource: resource_of(id.kind), namespace, name, verb }
}
