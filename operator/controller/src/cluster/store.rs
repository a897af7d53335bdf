//! Revisions kept as FabricRevision objects.
//!
//! A payload is cut into parts that fit the API server's limit. The first part, the head, is written
//! last and deleted first, so a payload exists exactly when its head does. The other parts carry the
//! payload's digest in their names, so those of an interrupted attempt never mix with the next.

use std::collections::BTreeMap;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use k8s_openapi::ByteString;
use k8s_openapi::apimachinery::pkg::apis::meta::v1::OwnerReference;
use kube::api::{DeleteParams, ListParams, Patch, PatchParams, PostParams};
use kube::{Api, Client, ResourceExt};
use p4weave_api::{API_VERSION, FabricRevision, FabricRevisionSpec, ObjectRef};
use p4weave_reconciler::store::{Progress, Revision, Store, StoreError, Stored};
use serde_json::json;
use sha2::{Digest, Sha256};

use super::{ApiError, FABRIC_LABEL, bounded, short_name};

/// In base64, with a status beside it, this is still well within the 1.5 MiB of an object.
const PART_BYTES: usize = 512 << 10;
/// Holds a revision's number, or an attachment's name.
const ENTRY_LABEL: &str = "p4weave.dev/entry";
const PART_LABEL: &str = "p4weave.dev/part";
/// Attachments have this in place of a revision's number.
const ATTACHMENT: u64 = 0;

pub struct ClusterStore {
    api: Api<FabricRevision>,
    fabric: ObjectRef,
    uid: String,
}

impl From<ApiError> for StoreError {
    fn from(error: ApiError) -> Self {
        StoreError::Unavailable(error.to_string())
    }
}

/// When a namespace is deleted its revisions go and no more can be made, yet its Fabric must still
/// clean its switches. So what cannot be recorded there counts as recorded.
fn unless_gone<T>(result: Result<T, ApiError>) -> Result<(), ApiError> {
    match result {
        Err(error) if error.code != Some(404) && !error.is_terminating() => Err(error),
        _ => Ok(()),
    }
}

impl ClusterStore {
    /// `uid` is the Fabric's, which owns the revisions.
    pub fn new(client: &Client, fabric: &ObjectRef, uid: &str) -> Self {
        let api = Api::namespaced(client.clone(), &fabric.namespace);
        Self { api, fabric: fabric.clone(), uid: uid.to_owned() }
    }

    /// Deletes every revision and attachment.
    pub(crate) async fn clear(&self) -> Result<(), ApiError> {
        self.delete_where("").await
    }

    fn selecting(&self, more: &str) -> ListParams {
        ListParams::default()
            .labels(&format!("{FABRIC_LABEL}={}{more}", short_name(&self.fabric.name)))
    }

    async fn delete_where(&self, more: &str) -> Result<(), ApiError> {
        let (params, selection) = (DeleteParams::default(), self.selecting(more));
        unless_gone(bounded(self.api.delete_collection(&params, &selection)).await)
    }

    fn head_name(&self, entry: &str) -> String {
        let is_revision = entry.bytes().all(|byte| byte.is_ascii_digit());
        format!("{}{}{entry}", short_name(&self.fabric.name), if is_revision { '-' } else { '.' })
    }

    /// Writes all parts but the head, and returns that.
    async fn write_tail(
        &self,
        entry: &str,
        revision: &Revision,
    ) -> Result<FabricRevision, ApiError> {
        let digest = hex::encode(Sha256::digest(&revision.payload));
        let chunks: Vec<_> = revision.payload.chunks(PART_BYTES).collect();
        let part = |index: usize, name: &str, label: &str| {
            let spec = FabricRevisionSpec {
                fabric: self.fabric.name.to_string(),
                revision: revision.number,
                summary: revision.summary.clone(),
                format: revision.format,
                part: index as u32,
                parts: chunks.len().max(1) as u32,
                digest: digest.clone(),
                payload: ByteString(chunks.get(index).copied().unwrap_or_default().to_vec()),
            };
            let mut object = FabricRevision::new(name, spec);
            let labels = [
                (FABRIC_LABEL, &*short_name(&self.fabric.name)),
                (ENTRY_LABEL, entry),
                (PART_LABEL, label),
            ];
            object
                .labels_mut()
                .extend(labels.map(|(key, value)| (key.to_owned(), value.to_owned())));
            object.owner_references_mut().push(OwnerReference {
                api_version: API_VERSION.to_owned(),
                kind: "Fabric".to_owned(),
                name: self.fabric.name.to_string(),
                uid: self.uid.clone(),
                ..OwnerReference::default()
            });
            object
        };
        let (head, mark) = (self.head_name(entry), &digest[..12]);
        for index in 1..chunks.len() {
            self.create_new(&part(index, &format!("{head}.{mark}.{index}"), mark)).await?;
        }
        Ok(part(0, &head, "head"))
    }

    /// Returns the object that already has the name, if one does.
    async fn create_new(
        &self,
        object: &FabricRevision,
    ) -> Result<Option<FabricRevision>, ApiError> {
        match bounded(self.api.create(&PostParams::default(), object)).await {
            Err(ApiError { code: Some(409), .. }) => {
                bounded(self.api.get(&object.name_any())).await.map(Some)
            }
            Err(error) if !error.is_terminating() => Err(error),
            _ => Ok(None),
        }
    }

    /// Each head, with its whole payload.
    async fn read(&self, more: &str) -> Result<Vec<(FabricRevision, Vec<u8>)>, StoreError> {
        let objects = bounded(self.api.list(&self.selecting(more))).await?.items;
        let mut parts = BTreeMap::new();
        let mut heads = Vec::new();
        for mut object in objects {
            let spec = &mut object.spec;
            parts.insert((spec.digest.clone(), spec.part), std::mem::take(&mut spec.payload.0));
            heads.extend((object.spec.part == 0).then_some(object));
        }
        let join = |head: FabricRevision| {
            let part = |index| parts.get(&(head.spec.digest.clone(), index)).map(Vec::as_slice);
            let payload = (0..head.spec.parts).map_while(part).collect::<Vec<_>>().concat();
            if hex::encode(Sha256::digest(&payload)) != head.spec.digest {
                let name = head.name_any();
                return Err(StoreError::Unusable(format!(
                    "FabricRevision {name} is damaged or incomplete"
                )));
            }
            Ok((head, payload))
        };
        heads.into_iter().map(join).collect()
    }

    async fn remove(&self, entry: &str) -> Result<(), StoreError> {
        unless_gone(
            bounded(self.api.delete(&self.head_name(entry), &DeleteParams::default())).await,
        )?;
        Ok(self.delete_where(&format!(",{ENTRY_LABEL}={entry}")).await?)
    }
}

impl Store for ClusterStore {
    fn load(&self) -> Stored<'_, Vec<(Revision, Progress)>> {
        let decode = |(head, payload): (FabricRevision, Vec<u8>)| {
            let FabricRevisionSpec { revision: number, summary, format, .. } = head.spec;
            let status = head.status.unwrap_or_default();
            let data = BASE64_STANDARD.decode(status.progress.unwrap_or_default());
            let data = data.map_err(|_| {
                StoreError::Unusable(format!("the status of revision {number} is damaged"))
            })?;
            let progress =
                Progress { phase: status.phase.unwrap_or_default(), message: status.message, data };
            Ok((Revision { number, summary, format, payload }, progress))
        };
        Box::pin(async move {
            let all = self.read("").await?.into_iter();
            all.filter(|(head, _)| head.spec.revision != ATTACHMENT).map(decode).collect()
        })
    }

    fn create<'a>(&'a self, revision: &'a Revision) -> Stored<'a, ()> {
        Box::pin(async move {
            let head = self.write_tail(&revision.number.to_string(), revision).await?;
            match self.create_new(&head).await? {
                Some(other) if other.spec.digest != head.spec.digest => Err(StoreError::Unusable(
                    format!("revision {} has been written by someone else", revision.number),
                )),
                _ => Ok(()),
            }
        })
    }

    fn update<'a>(&'a self, number: u64, progress: &'a Progress) -> Stored<'a, ()> {
        Box::pin(async move {
            let Progress { phase, message, data } = progress;
            let status = json!({"phase": phase, "message": message, "progress": BASE64_STANDARD.encode(data)});
            let (name, patch) =
                (self.head_name(&number.to_string()), Patch::Merge(json!({ "status": status })));
            Ok(unless_gone(
                bounded(self.api.patch_status(&name, &PatchParams::default(), &patch)).await,
            )?)
        })
    }

    fn delete(&self, number: u64) -> Stored<'_, ()> {
        Box::pin(async move { self.remove(&number.to_string()).await })
    }

    fn attachment<'a>(&'a self, name: &'a str) -> Stored<'a, Option<Vec<u8>>> {
        Box::pin(async move {
            let mut found =
                self.read(&format!(",{ENTRY_LABEL}={}", attachment_entry(name))).await?;
            Ok(found.pop().map(|(_, payload)| payload))
        })
    }

    fn attach<'a>(&'a self, name: &'a str, data: Option<&'a [u8]>) -> Stored<'a, ()> {
        Box::pin(async move {
            let entry = attachment_entry(name);
            let Some(data) = data else { return self.remove(&entry).await };
            let (summary, payload) = (format!("attachment {name}"), data.to_vec());
            let revision = Revision { number: ATTACHMENT, summary, format: 1, payload };
            let mut head = self.write_tail(&entry, &revision).await?;
            if let Some(old) = self.create_new(&head).await? {
                head.metadata.resource_version = old.metadata.resource_version;
                bounded(self.api.replace(&head.name_any(), &PostParams::default(), &head)).await?;
                let mark = &head.spec.digest[..12];
                self.delete_where(&format!(
                    ",{ENTRY_LABEL}={entry},{PART_LABEL} notin (head,{mark})"
                ))
                .await?;
            }
            Ok(())
        })
    }
}

/// A valid label whatever the name begins and ends with, and never a number.
fn attachment_entry(name: &str) -> String {
    format!("a-{name}-data")
}
