//! Fabric: the unit of consistency, its tenants and its rollout policy.

use kube::CustomResource;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{FabricStatus, FlowMatch, Interval, PacketTest, Scalar};

/// The tenants of the fabric, and how changes reach its switches. Every field is optional.
#[derive(CustomResource, Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[kube(group = "p4weave.dev", version = "v1alpha1", kind = "Fabric", namespaced)]
#[kube(status = "FabricStatus", shortname = "fab", category = "p4weave")]
#[kube(derive = "PartialEq", derive = "Default")]
#[kube(doc = "A set of switches that change together, with one history of revisions.")]
#[kube(printcolumn(
    name = "Revision",
    type_ = "integer",
    json_path = ".status.lastAppliedRevision"
))]
#[kube(printcolumn(name = "Switches", type_ = "integer", json_path = ".status.switches"))]
#[kube(printcolumn(name = "Routes", type_ = "integer", json_path = ".status.flowRoutes"))]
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
pub struct FabricSpec {
    /// The namespaces, besides the Fabric's own, whose P4Programs and FlowRoutes count.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tenants: Vec<Tenant>,
    /// How switches are checked against what was written to them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub drift: Option<Drift>,
    /// The pace of a commit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rollout: Option<Rollout>,
    /// Stops all writes to switches while true.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub suspend: bool,
    /// Run in order on one fresh simulated fabric before any switch is touched.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tests: Vec<PacketTest>,
}

/// A namespace that shares the fabric, and its bounds.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Tenant {
    /// The tenant's namespace.
    pub namespace: String,
    /// Each of the tenant's FlowRoutes must lie within these matches. Left out: no bound.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flow_space: Option<Vec<FlowMatch>>,
    /// If given, the only edge ports where the tenant's routes enter and leave.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ports: Option<Vec<PortRef>>,
    /// How much of the fabric the tenant may use.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub quota: Option<Quota>,
}

/// One port of one switch.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct PortRef {
    /// The Switch's name.
    pub switch: String,
    /// The port's number, from 0 to 510.
    pub port: u16,
}

/// Upper bounds for one tenant. A bound that is left out is not enforced.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Quota {
    /// Table entries, summed over the tenant's programs in this fabric.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub table_entries: Option<u64>,
    /// FlowRoutes in this fabric.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flow_routes: Option<u64>,
}

/// The periodic comparison of switches with the live revision.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Drift {
    /// The time between two checks of a switch. Default: 5s.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub interval: Option<Interval>,
    /// Repair (the default) puts a difference right; Warn only reports it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mode: Option<DriftMode>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
pub enum DriftMode {
    #[default]
    Repair,
    Warn,
}

/// The pace of a commit.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Rollout {
    /// How long a commit may take before it is rolled back. Default: 2m.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub timeout: Option<Interval>,
    /// How long old rules stay after the flip, for packets in flight. Default: 1s.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub drain: Option<Interval>,
    /// Objects that arrive within this time form one revision. Default: 100ms.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub settle: Option<Interval>,
    /// How many switches change pipeline at once: a number or a percentage. Default: 25%.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_parallel: Option<Scalar>,
}
