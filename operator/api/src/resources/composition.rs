//! Composition: which programs are linked into which switches, and in what orders they may run.

use std::collections::BTreeMap;

use kube::CustomResource;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{CompositionStatus, NameOr, Selector};

/// The programs to link, and their named orders.
#[derive(CustomResource, Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[kube(group = "p4weave.dev", version = "v1alpha1", kind = "Composition", namespaced)]
#[kube(status = "CompositionStatus", shortname = "comp", category = "p4weave")]
#[kube(derive = "PartialEq", derive = "Default")]
#[kube(doc = "What is linked into the selected switches. A switch has at most one.")]
#[kube(printcolumn(name = "Fabric", type_ = "string", json_path = ".spec.fabric"))]
#[kube(printcolumn(name = "Switches", type_ = "integer", json_path = ".status.switches"))]
#[kube(printcolumn(name = "Default", type_ = "string", json_path = ".spec.defaultChain"))]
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
pub struct CompositionSpec {
    /// The Fabric, in the same namespace, whose switches are selected.
    pub fabric: String,
    /// The switches that get this pipeline. Left out: every switch of the fabric.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub switch_selector: Option<Selector>,
    /// The programs to link.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub programs: Vec<ProgramRef>,
    /// Programs that run first on every tenant's route.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub required: Vec<String>,
    /// Named orders. A step is a program; {parallel: [a, b]}, where both read the packet as it came
    /// and their edits are combined; or {copy: [a, b]}, where each gets a packet of its own.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub chains: BTreeMap<String, Vec<NameOr<Operator>>>,
    /// The chain for packets that no FlowRoute claims. Left out: they are dropped.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub default_chain: Option<String>,
    /// Carries an output of one program to an input of a later one.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub wires: Vec<Wire>,
    /// How far compatible tables of different programs are merged.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sharing: Option<Sharing>,
    /// Turns optimisations off. None of them changes what a packet does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub optimizations: Option<Optimizations>,
    /// The hardware that the pipeline must fit. Left out: stage use is only reported, unless the
    /// switch is a Tofino.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub profile: Option<TargetProfile>,
}

/// A P4Program to link.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ProgramRef {
    /// The P4Program's name.
    pub name: String,
    /// Its namespace: the Fabric's own (the default) or a tenant's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub namespace: Option<String>,
    /// The unique name used in chains and hops. Default: name.
    #[serde(rename = "as", skip_serializing_if = "Option::is_none")]
    pub alias: Option<String>,
    /// Lets every tenant's routes use the program. A tenant may always use its own.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub shared: bool,
}

impl ProgramRef {
    /// The name used in chains and hops.
    pub fn local_name(&self) -> &str {
        self.alias.as_deref().unwrap_or(&self.name)
    }
}

/// A step that runs several programs on one packet. Exactly one field is given.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Operator {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parallel: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub copy: Option<Vec<String>>,
}

/// A value handed from one program to another.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Wire {
    /// An output, as program.name.
    pub from: String,
    /// An input, as program.name.
    pub to: String,
}

/// Settings of table sharing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Sharing {
    /// From 0 to 1. At 1, the default, a shared table has room for all of its programs' entries. At 0
    /// it is only as large as the largest of their tables, and each gets a part in proportion.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub factor: Option<f64>,
}

/// The linker's optimisations. Each is on unless set to false.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Optimizations {
    /// Share headers and parser states between programs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parser_sharing: Option<bool>,
    /// Run consecutive programs in one pass.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fusion: Option<bool>,
    /// Merge compatible tables.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub table_sharing: Option<bool>,
}

/// The resources of a match-action pipeline. What is left out is as on Tofino 1.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct TargetProfile {
    /// A name for reports. Default: tofino1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// Match-action stages.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stages: Option<u32>,
    /// Logical tables in a stage.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tables_per_stage: Option<u32>,
    /// The exact-match memory of a stage.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sram: Option<MemoryBlocks>,
    /// The ternary memory of a stage.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tcam: Option<MemoryBlocks>,
    /// Bits of header containers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub header_bits: Option<u32>,
    /// Rows of the parser's table.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parser_rows: Option<u32>,
}

/// One kind of memory in a stage.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct MemoryBlocks {
    /// The number of blocks.
    pub blocks: u32,
    /// Rows in a block.
    pub depth: u32,
    /// Bits in a row.
    pub width: u32,
}
