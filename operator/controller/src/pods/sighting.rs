//! The little that the operator keeps of a pod, or of an object that it made for one.

use std::net::IpAddr;

use k8s_openapi::apimachinery::pkg::apis::meta::v1::Time;
use kube::ResourceExt;
use kube::api::DynamicObject;
use p4weave_api::{API_VERSION, Kind, ObjectRef};
use serde_json::Value;

use super::objects::COMPONENT_LABEL;
use super::{DIGEST_ANNOTATION, SWITCH_ANNOTATION};

/// The reasons for which a container waits only because it is being started.
const STARTING: [&str; 2] = ["ContainerCreating", "PodInitializing"];

pub struct Sighting {
    pub(super) switch: ObjectRef,
    pub(super) name: String,
    pub(super) digest: String,
    pub(super) created: Option<Time>,
    /// A Switch owns it directly.
    pub(super) is_owned: bool,
    /// It is for the switch itself, and not for one of its test hosts.
    pub(super) is_switch: bool,
    pub(super) is_leaving: bool,
    pub(super) is_ready: bool,
    pub(super) ip: Option<IpAddr>,
    pub(super) failure: Option<String>,
}

impl From<DynamicObject> for Sighting {
    fn from(object: DynamicObject) -> Self {
        let annotation = |key| object.annotations().get(key).cloned().unwrap_or_default();
        let status = &object.data["status"];
        let has_ended = status["phase"] == "Failed" || status["phase"] == "Succeeded";
        Self {
            switch: ObjectRef::new(
                Kind::Switch,
                &object.namespace().unwrap_or_default(),
                &annotation(SWITCH_ANNOTATION),
            ),
            name: object.name_any(),
            digest: annotation(DIGEST_ANNOTATION),
            created: object.creation_timestamp(),
            is_owned: object.owner_references().iter().any(|it| it.api_version == API_VERSION),
            is_switch: object.labels().get(COMPONENT_LABEL).is_some_and(|it| it == "switch"),
            is_leaving: object.metadata.deletion_timestamp.is_some() || has_ended,
            is_ready: items(status, "conditions")
                .any(|it| it["type"] == "Ready" && it["status"] == "True"),
            ip: status["podIP"].as_str().and_then(|ip| ip.parse().ok()),
            failure: failure(status).filter(|_| !has_ended),
        }
    }
}

fn items<'a>(status: &'a Value, list: &str) -> impl Iterator<Item = &'a Value> + use<'a> {
    status[list].as_array().into_iter().flatten()
}

/// Why a pod cannot start, if it cannot.
pub fn failure(status: &Value) -> Option<String> {
    let containers =
        items(status, "initContainerStatuses").chain(items(status, "containerStatuses"));
    let mut waiting = containers.map(|container| &container["state"]["waiting"]);
    let stuck =
        waiting.find(|it| it["reason"].as_str().is_some_and(|why| !STARTING.contains(&why)));
    let blocked = || {
        items(status, "conditions")
            .find(|it| it["reason"] == "Unschedulable" || it["type"] == "ReplicaFailure")
    };
    let found = stuck.or_else(blocked)?;
    Some(format!(
        "{}: {}",
        found["reason"].as_str()?,
        found["message"].as_str().unwrap_or_default()
    ))
}
