//! FabricRevision: the stored form of one plan. Only the operator writes it.

use k8s_openapi::ByteString;
use kube::CustomResource;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::FabricRevisionStatus;

/// One part of a revision's payload. It never changes once written.
#[derive(CustomResource, Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[kube(group = "p4weave.dev", version = "v1alpha1", kind = "FabricRevision", namespaced)]
#[kube(status = "FabricRevisionStatus", shortname = "frev", category = "p4weave")]
#[kube(derive = "PartialEq", derive = "Default")]
#[kube(doc = "The operator's record of one plan, from which any replica can finish or undo it.")]
#[kube(printcolumn(name = "Fabric", type_ = "string", json_path = ".spec.fabric"))]
#[kube(printcolumn(name = "Revision", type_ = "integer", json_path = ".spec.revision"))]
#[kube(printcolumn(name = "Part", type_ = "integer", json_path = ".spec.part"))]
#[kube(printcolumn(name = "Phase", type_ = "string", json_path = ".status.phase"))]
#[kube(printcolumn(name = "Summary", type_ = "string", json_path = ".spec.summary"))]
#[kube(printcolumn(name = "Age", type_ = "date", json_path = ".metadata.creationTimestamp"))]
#[serde(rename_all = "camelCase")]
pub struct FabricRevisionSpec {
    /// The Fabric, in the same namespace, that the revision belongs to.
    pub fabric: String,
    /// The revision's number. Numbers only rise.
    pub revision: u64,
    /// What the revision changes, for people.
    #[serde(default)]
    pub summary: String,
    /// The version of the payload's format.
    pub format: u32,
    /// Which part of the payload this object holds, from 0.
    pub part: u32,
    /// How many parts the payload has.
    pub parts: u32,
    /// The SHA-256 digest of the whole payload, in hexadecimal.
    pub digest: String,
    /// This part of the compressed payload, in base64. Its content is private to the operator.
    #[schemars(with = "String")]
    pub payload: ByteString,
}
