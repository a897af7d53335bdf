//! How requests reach a switch. Everything above this module is the same over gRPC and in a
//! simulation.

mod grpc;

use std::sync::Arc;

use futures::future::BoxFuture;
use futures::stream::BoxStream;
use p4weave_model::Credentials;
use p4weave_p4runtime::v1;
use tokio::sync::mpsc;
use tonic::Status;

pub use grpc::Grpc;

/// Where a switch is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Endpoint {
    /// `host:port`.
    pub address: String,
    pub device_id: u64,
    pub tls: Option<Arc<Credentials>>,
}

pub type Reply<'a, T> = BoxFuture<'a, Result<T, Status>>;
pub type Incoming = BoxStream<'static, Result<v1::StreamMessageResponse, Status>>;

pub trait Dialer: Send + Sync + 'static {
    /// Fails with `INVALID_ARGUMENT` if the endpoint could never be reached as it stands.
    fn dial<'a>(&'a self, endpoint: &'a Endpoint) -> Reply<'a, Arc<dyn Connection>>;
}

/// The P4Runtime calls. The caller sets the deadlines.
pub trait Connection: Send + Sync + 'static {
    fn write(&self, request: v1::WriteRequest) -> Reply<'_, ()>;

    fn read(&self, request: v1::ReadRequest) -> Reply<'_, Vec<v1::Entity>>;

    fn set_pipeline(&self, request: v1::SetForwardingPipelineConfigRequest) -> Reply<'_, ()>;

    fn get_pipeline(
        &self,
        request: v1::GetForwardingPipelineConfigRequest,
    ) -> Reply<'_, Option<v1::ForwardingPipelineConfig>>;

    /// Opens the stream channel, which ends when the stream that is returned is dropped.
    fn stream(&self, outgoing: mpsc::Receiver<v1::StreamMessageRequest>) -> Reply<'_, Incoming>;
}
