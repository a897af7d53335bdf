//! Switch: one device, how to reach or run it, and its links.

use kube::CustomResource;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{LocalRef, PortRef, SwitchStatus, any_object};

/// Where the switch is, and what its ports are cabled to.
#[derive(CustomResource, Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[kube(group = "p4weave.dev", version = "v1alpha1", kind = "Switch", namespaced)]
#[kube(status = "SwitchStatus", shortname = "sw", category = "p4weave")]
#[kube(derive = "PartialEq", derive = "Default")]
#[kube(doc = "One P4Runtime device of a Fabric.")]
#[kube(printcolumn(name = "Fabric", type_ = "string", json_path = ".spec.fabric"))]
#[kube(printcolumn(name = "Target", type_ = "string", json_path = ".spec.target"))]
#[kube(printcolumn(name = "Address", type_ = "string", json_path = ".status.address"))]
#[kube(printcolumn(
    name = "Ready",
    type_ = "string",
    json_path = ".status.conditions[?(@.type==\"Ready\")].status"
))]
#[kube(printcolumn(
    name = "Status",
    type_ = "string",
    json_path = ".status.conditions[?(@.type==\"Ready\")].message"
))]
#[kube(printcolumn(name = "Age", type_ = "date", json_path = ".metadata.creationTimestamp"))]
#[serde(rename_all = "camelCase")]
pub struct SwitchSpec {
    /// The Fabric, in the same namespace, that the switch belongs to.
    pub fabric: String,
    /// The kind of device. Default: Bmv2.
    #[serde(default)]
    pub target: Target,
    /// The P4Runtime server, as host:port. Left out: the operator runs the switch as a pod.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub address: Option<String>,
    /// The P4Runtime device id. Default: 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub device_id: Option<u64>,
    /// The switch's own port for packet-in and packet-out. A managed pod always has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cpu_port: Option<u16>,
    /// Links and attachments. A port with no peer, or not listed, is an edge port.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub ports: Vec<SwitchPort>,
    /// Reach the switch over TLS. Left out: plain text.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tls: Option<SwitchTls>,
    /// The container image of a managed switch. Default: the operator's setting for the target.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub image: Option<String>,
    /// A partial PodTemplateSpec, merged over the pod of a managed switch.
    #[schemars(schema_with = "any_object")]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pod_template: Option<serde_json::Value>,
    /// How pipelines are compiled for, and handed to, a Tofino target.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tofino: Option<Tofino>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
pub enum Target {
    #[default]
    Bmv2,
    Tofino,
    Builtin,
}

/// One port and what is at its other end.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct SwitchPort {
    /// The port's number, from 0 to 510.
    pub port: u16,
    /// The other end of a fabric link. Declaring a link at one end is enough.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub peer: Option<PortRef>,
    /// What an edge port of a managed switch is attached to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub attach: Option<Attachment>,
}

/// The far side of an edge port. Exactly one field is given.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Attachment {
    /// A Multus NetworkAttachmentDefinition, as name or namespace/name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub network: Option<String>,
    /// A test host, which the operator runs as a pod.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub host: Option<TestHost>,
}

/// A pod with one interface on an edge port.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct TestHost {
    /// The host's name, unique in the fabric.
    pub name: String,
    /// Its address with the prefix length, such as 10.0.1.1/24.
    pub ip: String,
    /// Its MAC address. Default: one chosen by the kernel.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mac: Option<String>,
    /// The address of its default router.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gateway: Option<String>,
    /// Its container image. Default: the operator's setting.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub image: Option<String>,
}

/// TLS towards a switch.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct SwitchTls {
    /// A Secret with ca.crt, and for mutual TLS tls.crt and tls.key. It may be rotated at any time.
    pub secret_ref: LocalRef,
    /// The name expected in the switch's certificate. Default: the host of the address.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub server_name: Option<String>,
}

/// Settings of a Tofino target.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Tofino {
    /// The image with the Tofino compiler, which the operator runs as a Job.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub compiler_image: Option<String>,
    /// The P4Runtime server, which decides how the device config is packed. Default: Stratum.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub agent: Option<TofinoAgent>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
pub enum TofinoAgent {
    #[default]
    Stratum,
    BfSwitchd,
}
