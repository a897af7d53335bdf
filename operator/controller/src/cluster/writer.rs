//! Writes to the API server in the background. A write is repeated until it succeeds, unless a newer
//! one for the same thing takes its place.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use kube::api::{ApiResource, DeleteParams, DynamicObject, Patch, PatchParams, PostParams};
use kube::{Api, Client};
use serde_json::Value;
use tokio::task::JoinSet;

use super::turns::Turns;
use super::{ApiError, Json, MANAGER, api, bounded};

const PARALLEL: usize = 8;
const RETRY: Duration = Duration::from_secs(1);
/// A namespace's events are dropped while this many of them wait.
const EVENT_BACKLOG: usize = 500;

#[derive(Clone)]
pub struct Write {
    pub resource: ApiResource,
    pub namespace: String,
    pub name: String,
    pub verb: Verb,
}

#[derive(Clone)]
pub enum Verb {
    /// A JSON patch of the object, or of its status. It opens with tests of what it assumes, and is
    /// dropped if they fail: the watch then brings the newer object.
    Patch(Json),
    PatchStatus(Json),
    Apply(Value),
    Delete,
    /// Tried only once.
    Create(Value),
}

/// Writes with one key are made in order, and only the newest matters.
type Key = (Lane, String, bool);
/// A kind and a namespace. Lanes take turns, so that one tenant's many routes delay no other status.
type Lane = (String, String);

pub struct Writer {
    client: Client,
    waiting: BTreeMap<Key, Write>,
    order: Turns<Lane, Key>,
    busy: BTreeSet<Key>,
    running: JoinSet<(Write, Result<(), ApiError>)>,
}

impl Write {
    fn key(&self) -> Key {
        let is_status = matches!(self.verb, Verb::PatchStatus(_));
        ((self.resource.kind.clone(), self.namespace.clone()), self.name.clone(), is_status)
    }

    async fn send(&self, api: Api<DynamicObject>) -> Result<(), ApiError> {
        let (name, params) = (&self.name, PatchParams::default());
        let patch = |operations: &Json| Patch::<()>::Json(operations.parse());
        match &self.verb {
            Verb::Patch(ops) => bounded(api.patch(name, &params, &patch(ops))).await.map(drop),
            Verb::PatchStatus(ops) => {
                bounded(api.patch_status(name, &params, &patch(ops))).await.map(drop)
            }
            Verb::Apply(object) => {
                let params = PatchParams::apply(MANAGER).force();
                bounded(api.patch(name, &params, &Patch::Apply(object))).await.map(drop)
            }
            Verb::Delete => bounded(api.delete(name, &DeleteParams::background())).await.map(drop),
            Verb::Create(object) => {
                let object = DynamicObject::new(name, &self.resource).data(object.clone());
                bounded(api.create(&PostParams::default(), &object)).await.map(drop)
            }
        }
    }

    fn is_worth_repeating(&self, error: &ApiError) -> bool {
        !matches!(self.verb, Verb::Create(_))
            && !matches!(error.code, Some(400 | 404 | 413 | 422))
            && !error.is_terminating()
            // What older servers answer when a patch does not fit the object.
            && !error.to_string().contains("test failed")
    }
}

impl Writer {
    pub fn new(client: &Client) -> Self {
        let (waiting, order, busy, running) = Default::default();
        Self { client: client.clone(), waiting, order, busy, running }
    }

    pub fn push(&mut self, write: Write) {
        let key = write.key();
        if matches!(write.verb, Verb::Create(_)) && self.order.waiting(&key.0) >= EVENT_BACKLOG {
            return;
        }
        if self.waiting.insert(key.clone(), write).is_none() && !self.busy.contains(&key) {
            self.order.push(key.0.clone(), key);
        }
        self.start();
    }

    /// Keeps writes going, and returns one that the server has refused for good. It may be cancelled.
    pub async fn refused(&mut self) -> (Write, ApiError) {
        loop {
            let Some(Ok((write, result))) = self.running.join_next().await else {
                return std::future::pending().await;
            };
            let key = write.key();
            self.busy.remove(&key);
            if result.as_ref().is_err_and(|error| write.is_worth_repeating(error)) {
                self.waiting.entry(key.clone()).or_insert_with(|| write.clone());
            }
            if self.waiting.contains_key(&key) {
                self.order.push(key.0.clone(), key);
            }
            self.start();
            if let Some(error) = result.err().filter(|error| !write.is_worth_repeating(error)) {
                return (write, error);
            }
        }
    }

    fn start(&mut self) {
        while self.running.len() < PARALLEL
            && let Some((key, write)) =
                self.order.pop().and_then(|key| self.waiting.remove_entry(&key))
        {
            self.busy.insert(key);
            let api = api(&self.client, &write.namespace, &write.resource);
            self.running.spawn(async move {
                let result = write.send(api).await;
                if let Some(error) = result.as_ref().err().filter(|e| write.is_worth_repeating(e)) {
                    let Write { resource: ApiResource { kind, .. }, namespace, name, .. } = &write;
                    tracing::warn!(kind, namespace, name, %error, "cannot write; trying again");
                    tokio::time::sleep(RETRY).await;
                }
                (write, result)
            });
        }
    }
}
