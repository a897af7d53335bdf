//! P4Program: a tenant's code, its run-time state and its tests.

use std::collections::BTreeMap;

use kube::CustomResource;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    CloneSession, Entry, LocalRef, Meter, MulticastGroup, NameOr, P4ProgramStatus, PacketTest,
    Source, Strategy,
};

/// The program's code, the entries of its tables, and its tests.
#[derive(CustomResource, Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[kube(group = "p4weave.dev", version = "v1alpha1", kind = "P4Program", namespaced)]
#[kube(status = "P4ProgramStatus", shortname = "p4", category = "p4weave")]
#[kube(derive = "PartialEq", derive = "Default")]
#[kube(doc = "An unmodified v1model program, which a Composition may link into switches.")]
#[kube(printcolumn(name = "Digest", type_ = "string", json_path = ".status.digest"))]
#[kube(printcolumn(name = "Entries", type_ = "integer", json_path = ".status.entries"))]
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
pub struct P4ProgramSpec {
    /// The program's code: exactly one of inline, files, configMapRef, url, sourceRef and compiled.
    pub source: Source,
    /// Table entries, in the program's own names.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub entries: Vec<Entry>,
    /// The port number by which this program means its controller, if any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cpu_port: Option<u16>,
    /// Multicast groups, under the program's own numbers.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub multicast_groups: Vec<MulticastGroup>,
    /// Clone sessions, under the program's own numbers.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub clone_sessions: Vec<CloneSession>,
    /// The rates of indexed meters. A direct meter is set on its table's entries.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub meters: Vec<Meter>,
    /// How a change of source or entries proves itself on live traffic. Left out: it takes over in
    /// one commit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub strategy: Option<Strategy>,
    /// Lets the tenant's own controller drive the program through the operator's P4Runtime gateway.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub controller: Option<ProgramController>,
    /// What happens to the program's registers when a switch changes pipeline.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub state: Option<StateOptions>,
    /// Metadata fields that a wire may set before the program runs. Each is a field, such as
    /// meta.nexthop, known to wires by its last part; or {name, field}.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub inputs: Vec<NameOr<NamedField>>,
    /// Metadata fields that a wire may read after the program has run, written like inputs.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub outputs: Vec<NameOr<NamedField>>,
    /// Run in order on one fresh switch, alone and then in each pipeline that links the program.
    /// A failure blocks the rollout.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tests: Vec<PacketTest>,
}

/// A P4Runtime controller that sees the program as if it ran alone.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ProgramController {
    /// A Secret in the program's namespace. The controller shows its token as a bearer token, or
    /// the client certificate of its tls.crt and tls.key.
    pub secret_ref: LocalRef,
    /// The tables that the controller may write. Its entries are not drift, and survive rollouts,
    /// rollbacks and restarts.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tables: Vec<String>,
    /// The device id by which the controller means each switch. Default: the Switch's deviceId.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub devices: BTreeMap<String, u32>,
}

/// How registers are carried across a change of pipeline.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct StateOptions {
    /// Hold the program's packets while its registers move, so that no update is lost.
    /// Default: true.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hold: Option<bool>,
    /// Allow a change of pipeline that resets the registers, as on a switch with no cpuPort.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub allow_loss: bool,
}

/// A metadata field under the name that wires use for it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NamedField {
    pub name: String,
    pub field: String,
}

impl NameOr<NamedField> {
    /// The name that wires use.
    pub fn name(&self) -> &str {
        match self {
            Self::Name(field) => field.rsplit('.').next().unwrap_or(field),
            Self::Object(named) => &named.name,
        }
    }

    /// The field, in the program's own words.
    pub fn field(&self) -> &str {
        match self {
            Self::Name(field) => field,
            Self::Object(named) => &named.field,
        }
    }
}
