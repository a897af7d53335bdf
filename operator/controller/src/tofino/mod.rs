//! Gives Tofino switches a device config of their own kind.
//!
//! The executor pushes bmv2 JSON to every switch. A connection to a Tofino has that compiled, by a
//! Job with the user's compiler image, and pushes the packed result in its place.

mod job;
mod pack;
mod session;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use futures::future::{BoxFuture, FutureExt, Shared};
use p4weave_api::TofinoAgent;
use p4weave_ir::Compiled;
use p4weave_model::Digest;
use p4weave_p4runtime::v1;
use p4weave_reconciler::Store;
use p4weave_reconciler::transport::{Connection, Dialer, Endpoint, Incoming, Reply};
use parking_lot::Mutex;
use tokio::sync::mpsc;
use tokio::time::{Instant, timeout};
use tonic::Status;

pub use job::Workshop;
pub use pack::{pack, serve_once};

/// How long one push waits for the compiler. The executor then tries again, and finds it further on.
const PATIENCE: Duration = Duration::from_secs(10);
/// How long a failure stands before the same program is compiled again.
const FAILURE_KEPT: Duration = Duration::from_secs(60);

/// How one switch's pipelines are made.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Toolchain {
    pub image: String,
    pub agent: TofinoAgent,
}

type Build = Shared<BoxFuture<'static, Result<Arc<[u8]>, (String, Instant)>>>;

/// A [`Dialer`] for one fabric. It leaves switches of other targets alone.
#[derive(Clone)]
pub struct Tofinos {
    inner: Arc<dyn Dialer>,
    workshop: Arc<Workshop>,
    store: Arc<dyn Store>,
    /// By address. A deleted switch stays, since it has yet to be emptied.
    toolchains: Arc<Mutex<BTreeMap<String, Toolchain>>>,
    builds: Arc<Mutex<BTreeMap<Digest, Build>>>,
}

impl Tofinos {
    pub fn new(inner: Arc<dyn Dialer>, workshop: Workshop, store: Arc<dyn Store>) -> Self {
        Self {
            inner,
            workshop: workshop.into(),
            store,
            toolchains: Arc::default(),
            builds: Arc::default(),
        }
    }

    /// Says whether the switch at `address` is a Tofino.
    pub fn declare(&self, address: &str, toolchain: Option<Toolchain>) {
        match toolchain {
            Some(toolchain) => self.toolchains.lock().insert(address.to_owned(), toolchain),
            None => self.toolchains.lock().remove(address),
        };
    }

    async fn device_config(
        &self,
        config: &v1::ForwardingPipelineConfig,
        toolchain: Toolchain,
    ) -> Result<Vec<u8>, Status> {
        let digest =
            Digest::of([&config.p4_device_config[..], format!("{toolchain:?}").as_bytes()]);
        let build = {
            let mut builds = self.builds.lock();
            builds.retain(|known, build| match build.peek() {
                Some(Ok(_)) => *known == digest,
                Some(Err((_, at))) => at.elapsed() < FAILURE_KEPT,
                None => true,
            });
            let start = || {
                let (workshop, store, config) =
                    (self.workshop.clone(), self.store.clone(), config.clone());
                let work =
                    async move { build(&workshop, &*store, &config, &toolchain, digest).await };
                work.map(|result| result.map_err(|cause| (cause, Instant::now()))).boxed().shared()
            };
            builds.entry(digest).or_insert_with(start).clone()
        };
        match timeout(PATIENCE, build).await {
            Ok(Ok(packed)) => Ok(packed.to_vec()),
            Ok(Err((cause, _))) => Err(Status::invalid_argument(cause)),
            Err(_) => Err(Status::unavailable(format!(
                "its pipeline is being compiled by the Job {}",
                job::name(digest)
            ))),
        }
    }
}

/// Results are kept with the revisions, in sixteen slots, each after its digest.
async fn build(
    workshop: &Workshop,
    store: &dyn Store,
    config: &v1::ForwardingPipelineConfig,
    toolchain: &Toolchain,
    digest: Digest,
) -> Result<Arc<[u8]>, String> {
    let slot = format!("tofino1-{}", digest.as_bytes()[0] % 16);
    let kept = store.attachment(&slot).await.ok().flatten().unwrap_or_default();
    if let Some(packed) = kept.strip_prefix(digest.as_bytes()) {
        return Ok(packed.into());
    }
    let json = String::from_utf8_lossy(&config.p4_device_config);
    let compiled = Compiled::from_json(&json, config.p4info.clone().unwrap_or_default());
    let compiled = compiled.map_err(|error| error.to_string())?;
    let source = p4weave_ir::p4::tna::print(&compiled).map_err(|error| error.to_string())?;
    let packed = workshop.compile(digest, source, toolchain).await?;
    if let Err(error) = store.attach(&slot, Some(&[&digest.as_bytes()[..], &packed].concat())).await
    {
        tracing::warn!(%error, "cannot keep a compiled pipeline");
    }
    Ok(packed.into())
}

impl Dialer for Tofinos {
    fn dial<'a>(&'a self, endpoint: &'a Endpoint) -> Reply<'a, Arc<dyn Connection>> {
        Box::pin(async move {
            let (inner, address) = (self.inner.dial(endpoint).await?, endpoint.address.clone());
            Ok(Arc::new(Translating { inner, address, tofinos: self.clone() }) as _)
        })
    }
}

struct Translating {
    inner: Arc<dyn Connection>,
    address: String,
    tofinos: Tofinos,
}

impl Translating {
    fn toolchain(&self) -> Option<Toolchain> {
        self.tofinos.toolchains.lock().get(&self.address).cloned()
    }
}

impl Connection for Translating {
    fn set_pipeline(&self, mut request: v1::SetForwardingPipelineConfigRequest) -> Reply<'_, ()> {
        let Some(toolchain) = self.toolchain() else { return self.inner.set_pipeline(request) };
        Box::pin(async move {
            if let Some(config) = &mut request.config {
                config.p4_device_config = self.tofinos.device_config(config, toolchain).await?;
            }
            let (device_id, election_id) = (request.device_id, request.election_id);
            self.inner.set_pipeline(request).await?;
            let write = v1::WriteRequest { device_id, election_id, ..Default::default() };
            session::install(&*self.inner, write).await
        })
    }

    fn write(&self, request: v1::WriteRequest) -> Reply<'_, ()> {
        self.inner.write(request)
    }

    fn read(&self, request: v1::ReadRequest) -> Reply<'_, Vec<v1::Entity>> {
        let is_tofino = self.toolchain().is_some();
        Box::pin(async move {
            let mut entities = self.inner.read(request).await?;
            entities.retain(|entity| !(is_tofino && session::is(entity)));
            Ok(entities)
        })
    }

    fn get_pipeline(
        &self,
        request: v1::GetForwardingPipelineConfigRequest,
    ) -> Reply<'_, Option<v1::ForwardingPipelineConfig>> {
        self.inner.get_pipeline(request)
    }

    fn stream(&self, outgoing: mpsc::Receiver<v1::StreamMessageRequest>) -> Reply<'_, Incoming> {
        self.inner.stream(outgoing)
    }
}
