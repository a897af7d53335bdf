//! What the operator reports on each kind, in the form that Flux, kstatus and Argo CD read.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The annotation by which Flux, or a person, asks for another attempt.
pub const REQUESTED_AT: &str = "reconcile.fluxcd.io/requestedAt";
/// On a Fabric: pins a revision. Its value is `previous` or a number, then `@` and anything new.
pub const ROLLBACK: &str = "p4weave.dev/rollback";
/// On a P4Program, with any new value: lets its candidate take over.
pub const PROMOTE: &str = "p4weave.dev/promote";
/// On a P4Program, with any new value: goes back to its stable version.
pub const ABORT: &str = "p4weave.dev/abort";
/// On a P4Program, with any new value: takes a checkpoint of its registers.
pub const CHECKPOINT: &str = "p4weave.dev/checkpoint";
/// On a P4Program, with any new value: writes its last checkpoint back.
pub const RESTORE: &str = "p4weave.dev/restore";

/// One aspect of an object's state.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Condition {
    /// Ready: the spec is live. Reconciling: work is under way. Stalled: it failed, and waits for
    /// a change.
    pub r#type: String,
    /// Whether the condition holds.
    pub status: ConditionStatus,
    /// The cause, as one word for programs.
    pub reason: String,
    /// The cause, for people.
    #[serde(default)]
    pub message: String,
    /// When status last changed, in RFC 3339 form.
    pub last_transition_time: String,
    /// The generation of the spec that the condition describes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub observed_generation: Option<i64>,
}

impl Condition {
    pub const READY: &str = "Ready";
    pub const RECONCILING: &str = "Reconciling";
    pub const STALLED: &str = "Stalled";
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
pub enum ConditionStatus {
    True,
    False,
    #[default]
    Unknown,
}

/// The state of the fabric's rollout.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct FabricStatus {
    /// The generation of the spec that this status describes; -1 until the operator has seen it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub observed_generation: Option<i64>,
    /// Ready, Reconciling and Stalled, as Flux and kstatus read them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub conditions: Vec<Condition>,
    /// The last value of the annotation reconcile.fluxcd.io/requestedAt that was acted on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_handled_reconcile_at: Option<String>,
    /// The last value of each p4weave.dev annotation that asked for something and was acted on.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub handled_requests: BTreeMap<String, String>,
    /// The newest revision that is wholly live.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_applied_revision: Option<u64>,
    /// The newest revision that was tried.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_attempted_revision: Option<u64>,
    /// The number of switches.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub switches: Option<u32>,
    /// The number of FlowRoutes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flow_routes: Option<u32>,
}

/// The state of the switch.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct SwitchStatus {
    /// The generation of the spec that this status describes; -1 until the operator has seen it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub observed_generation: Option<i64>,
    /// Ready, Reconciling and Stalled, as Flux and kstatus read them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub conditions: Vec<Condition>,
    /// The last value of the annotation reconcile.fluxcd.io/requestedAt that was acted on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_handled_reconcile_at: Option<String>,
    /// Where the operator reaches the switch.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub address: Option<String>,
    /// The Composition that selects the switch.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub composition: Option<String>,
    /// The digest of the live pipeline.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pipeline: Option<String>,
}

/// The state of the program.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct P4ProgramStatus {
    /// The generation of the spec that this status describes; -1 until the operator has seen it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub observed_generation: Option<i64>,
    /// Ready, Reconciling and Stalled, as Flux and kstatus read them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub conditions: Vec<Condition>,
    /// The last value of the annotation reconcile.fluxcd.io/requestedAt that was acted on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_handled_reconcile_at: Option<String>,
    /// The last value of each p4weave.dev annotation that asked for something and was acted on.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub handled_requests: BTreeMap<String, String>,
    /// The digest of the compiled program.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub digest: Option<String>,
    /// The role of a second version that is linked beside the one in charge: Shadow, Canary or
    /// Standby.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub second_version: Option<String>,
    /// The number of entries in the spec.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub entries: Option<u32>,
}

/// The state of the composition, and what linking made of it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct CompositionStatus {
    /// The generation of the spec that this status describes; -1 until the operator has seen it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub observed_generation: Option<i64>,
    /// Ready, Reconciling and Stalled, as Flux and kstatus read them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub conditions: Vec<Condition>,
    /// The last value of the annotation reconcile.fluxcd.io/requestedAt that was acted on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_handled_reconcile_at: Option<String>,
    /// The number of selected switches.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub switches: Option<u32>,
    /// The pipeline's size with no optimisation.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub before: Option<PipelineSize>,
    /// The pipeline's size as linked.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub after: Option<PipelineSize>,
    /// Why neighbours in a chain do not run in one pass.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub not_fused: Vec<String>,
}

/// The size of a linked pipeline.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct PipelineSize {
    /// Parser states.
    pub states: u32,
    /// Parser transitions.
    pub transitions: u32,
    /// Bits of headers.
    pub header_bits: u32,
    /// Tables.
    pub tables: u32,
    /// Estimated match-action stages.
    pub stages: u32,
    /// Passes of the longest chain.
    pub passes: u32,
}

/// The state of the route.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct FlowRouteStatus {
    /// The generation of the spec that this status describes; -1 until the operator has seen it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub observed_generation: Option<i64>,
    /// Ready, Reconciling and Stalled, as Flux and kstatus read them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub conditions: Vec<Condition>,
    /// The last value of the annotation reconcile.fluxcd.io/requestedAt that was acted on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub last_handled_reconcile_at: Option<String>,
    /// The path in short, such as s1[monitor] > s3.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub path: Option<String>,
}

/// How far the revision has come.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct FabricRevisionStatus {
    /// The step that the revision is at, or how it ended.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub phase: Option<String>,
    /// Why it failed, if it did.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub message: Option<String>,
    /// The operator's record of progress. Its content is private to the operator.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub progress: Option<String>,
}
