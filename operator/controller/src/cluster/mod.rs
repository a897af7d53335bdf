//! Everything that speaks to the API server.
//!
//! Objects travel as JSON and are decoded by `p4weave-api`, so that one with a bad field is reported
//! on itself and cannot break the list that it came in.

pub(crate) mod lease;
mod overview;
mod store;
mod turns;
pub(crate) mod watch;
pub(crate) mod writer;

use std::future::Future;
use std::time::Duration;

use k8s_openapi::jiff::Timestamp;
use kube::Api;
pub use kube::Client;
use kube::api::{ApiResource, DynamicObject, GroupVersionKind};
use p4weave_api::{API_VERSION, Kind};
use tokio::task::JoinHandle;

pub use overview::{Overview, annotate, fabrics, get, overview};
pub use store::ClusterStore;

/// The name under which the operator owns fields and reports events.
pub(crate) const MANAGER: &str = "p4weave";
/// The label that ties revisions and pods to their Fabric. Its value is a [`short_name`].
pub(crate) const FABRIC_LABEL: &str = "p4weave.dev/fabric";
/// A request that takes longer has met a dead connection.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(20);

/// Why a request failed, in the server's words if it answered.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct ApiError {
    pub code: Option<u16>,
    message: String,
}

impl From<kube::Error> for ApiError {
    fn from(error: kube::Error) -> Self {
        if let kube::Error::Api(status) = error {
            return Self { code: Some(status.code), message: status.message };
        }
        let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |e| e.source());
        let innermost = causes.last().map(ToString::to_string).unwrap_or_default();
        Self { code: None, message: format!("cannot reach the API server: {innermost}") }
    }
}

impl ApiError {
    /// Nothing can be created in a namespace that is being deleted.
    pub(crate) fn is_terminating(&self) -> bool {
        self.code == Some(403) && self.message.contains("being terminated")
    }
}

/// Connects as `kubectl` would, or from within a pod.
pub async fn connect() -> Result<Client, ApiError> {
    p4weave_sources::choose_tls_provider();
    let config = kube::Config::infer().await.map_err(|_| ApiError {
        code: None,
        message: "there is no usable kubeconfig, and this is not a pod; set KUBECONFIG".to_owned(),
    })?;
    Ok(Client::try_from(config)?)
}

pub(crate) async fn bounded<T>(
    request: impl Future<Output = kube::Result<T>>,
) -> Result<T, ApiError> {
    match tokio::time::timeout(REQUEST_TIMEOUT, request).await {
        Ok(answer) => Ok(answer?),
        Err(_) => Err(ApiError { code: None, message: "the API server does not answer".into() }),
    }
}

pub(crate) fn resource(api_version: &str, kind: &str) -> ApiResource {
    let (group, version) = api_version.split_once('/').unwrap_or(("", api_version));
    ApiResource::from_gvk(&GroupVersionKind::gvk(group, version, kind))
}

pub(crate) fn resource_of(kind: Kind) -> ApiResource {
    resource(if Kind::OWN.contains(&kind) { API_VERSION } else { "v1" }, kind.as_str())
}

pub(crate) fn api(client: &Client, namespace: &str, resource: &ApiResource) -> Api<DynamicObject> {
    Api::namespaced_with(client.clone(), namespace, resource)
}

/// The present, to the second, in RFC 3339 form.
pub(crate) fn now() -> String {
    format!("{:.0}", Timestamp::now())
}

/// `name` if it is a short DNS label, or else such a label that is unique to it.
pub(crate) fn short_name(name: &str) -> String {
    const LONGEST: usize = 40;
    if name.len() <= LONGEST && !name.contains('.') && name.starts_with(char::is_alphabetic) {
        return name.to_owned();
    }
    let start: String = name.replace('.', "-").chars().take(LONGEST - 10).collect();
    format!("x{start}-{}", p4weave_model::Digest::of([name.as_bytes()]).short())
}

/// A task that ends when this is dropped.
pub(crate) struct Task(JoinHandle<()>);

impl Task {
    pub fn spawn(work: impl Future<Output = ()> + Send + 'static) -> Self {
        Self(tokio::spawn(work))
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        self.0.abort();
    }
}

/// A JSON value that is kept for each of many objects. As a tree it would take ten times the room.
#[derive(Clone)]
pub struct Json(Box<str>);

impl Json {
    pub fn new(value: &serde_json::Value) -> Self {
        Self(value.to_string().into())
    }

    pub fn parse<T: serde::de::DeserializeOwned + Default>(&self) -> T {
        serde_json::from_str(&self.0).unwrap_or_default()
    }
}
