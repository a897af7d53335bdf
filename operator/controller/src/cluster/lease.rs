//! Leader election through a Lease.
//!
//! No clocks are compared: a candidate takes the Lease once it has itself watched it go unchanged
//! for its whole duration, and a leader stands down when two thirds of that pass without a renewal.

use std::time::Duration;

use k8s_openapi::api::coordination::v1::{Lease as Record, LeaseSpec};
use k8s_openapi::apimachinery::pkg::apis::meta::v1::MicroTime;
use k8s_openapi::jiff::Timestamp;
use kube::api::{DynamicObject, ObjectMeta, Patch, PatchParams, PostParams};
use kube::{Api, Client};
use tokio::time::{Instant, sleep, timeout, timeout_at};

use super::{ApiError, Task, api, bounded, resource};
use crate::{Config, Election};

/// The gateway's Service selects by this, since only the leader can serve tenants.
const LEADER_LABEL: &str = "p4weave.dev/leader";

pub struct Lease {
    api: Api<Record>,
    pods: Api<DynamicObject>,
    name: String,
    election: Election,
    /// The version last seen of another's Lease, and when it was first seen.
    observed: Option<(Option<String>, Instant)>,
    /// When the last write that succeeded was begun.
    renewed: Instant,
}

impl Lease {
    pub fn new(client: &Client, config: &Config, election: &Election) -> Self {
        Self {
            api: Api::namespaced(client.clone(), &config.namespace),
            pods: api(client, &config.namespace, &resource("v1", "Pod")),
            name: config
                .shard
                .as_ref()
                .map_or("p4weave".into(), |shard| format!("p4weave-{shard}")),
            election: election.clone(),
            observed: None,
            renewed: Instant::now(),
        }
    }

    /// Keeps trying until the pod says whether it leads, or the task is dropped.
    pub fn label_pod(&self, leads: bool) -> Option<Task> {
        let (pods, name, pause) =
            (self.pods.clone(), self.election.pod.clone()?, self.election.duration / 8);
        let patch = Patch::Merge(
            serde_json::json!({"metadata": {"labels": {LEADER_LABEL: leads.to_string()}}}),
        );
        Some(Task::spawn(async move {
            while let Err(error) = bounded(pods.patch(&name, &PatchParams::default(), &patch)).await
            {
                tracing::warn!(%error, "cannot label this replica's pod");
                sleep(pause).await;
            }
        }))
    }

    /// Waits to become the leader, and returns a term that is higher than any before.
    pub async fn acquire(&mut self) -> u64 {
        tracing::info!(lease = self.name, "standing for election");
        loop {
            match self.try_acquire().await {
                Ok(Some(term)) => return term,
                Ok(None) | Err(ApiError { code: Some(409), .. }) => {}
                Err(error) => tracing::warn!(lease = self.name, %error, "cannot take the lease"),
            }
            sleep(self.election.duration / 8).await;
        }
    }

    async fn try_acquire(&mut self) -> Result<Option<u64>, ApiError> {
        let mut record = bounded(self.api.get_opt(&self.name)).await?.unwrap_or_else(|| Record {
            metadata: ObjectMeta { name: Some(self.name.clone()), ..ObjectMeta::default() },
            spec: None,
        });
        let old = record.spec.take().unwrap_or_default();
        if old
            .holder_identity
            .is_some_and(|holder| !holder.is_empty() && holder != self.election.identity)
        {
            let version = &record.metadata.resource_version;
            self.observed.take_if(|(seen, _)| seen != version);
            let (_, since) = self.observed.get_or_insert_with(|| (version.clone(), Instant::now()));
            let seconds = old.lease_duration_seconds.unwrap_or(0).unsigned_abs();
            if since.elapsed() < Duration::from_secs(seconds.into()) {
                return Ok(None);
            }
        }
        let term = old.lease_transitions.unwrap_or(0).saturating_add(1);
        record.spec = Some(LeaseSpec {
            holder_identity: Some(self.election.identity.clone()),
            lease_duration_seconds: Some(self.election.duration.as_secs_f64().ceil() as i32),
            lease_transitions: Some(term),
            acquire_time: Some(MicroTime(Timestamp::now())),
            ..LeaseSpec::default()
        });
        self.write(record).await?;
        Ok(Some(term.unsigned_abs().into()))
    }

    /// Renews the Lease, and returns once it can no longer be relied on.
    pub async fn hold(&mut self) {
        loop {
            let (pause, deadline) =
                (self.election.duration / 5, self.renewed + self.election.duration * 2 / 3);
            let renewal = async {
                sleep(pause).await;
                self.update(|_| {}).await
            };
            match timeout_at(deadline, renewal).await {
                Ok(Ok(true)) => {}
                Ok(Err(error)) => tracing::warn!(%error, "cannot renew the lease"),
                Ok(Ok(false)) | Err(_) => return,
            }
        }
    }

    /// Lets another replica take over without waiting.
    pub async fn release(&mut self) {
        let _ =
            timeout(Duration::from_secs(2), self.update(|spec| spec.holder_identity = None)).await;
    }

    /// Returns false if the Lease is not this replica's.
    async fn update(&mut self, change: impl FnOnce(&mut LeaseSpec)) -> Result<bool, ApiError> {
        let mut record = bounded(self.api.get_opt(&self.name)).await?.unwrap_or_default();
        let spec = record.spec.get_or_insert_default();
        if spec.holder_identity.as_ref() != Some(&self.election.identity) {
            return Ok(false);
        }
        change(spec);
        self.write(record).await.map(|()| true)
    }

    /// The server refuses the write if the record has changed since it was read.
    async fn write(&mut self, mut record: Record) -> Result<(), ApiError> {
        let (begun, params) = (Instant::now(), PostParams::default());
        record.spec.get_or_insert_default().renew_time = Some(MicroTime(Timestamp::now()));
        match record.metadata.resource_version {
            Some(_) => bounded(self.api.replace(&self.name, &params, &record)).await?,
            None => bounded(self.api.create(&params, &record)).await?,
        };
        self.renewed = begun;
        Ok(())
    }
}
