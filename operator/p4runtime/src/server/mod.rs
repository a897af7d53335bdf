//! The server side of the P4Runtime service: implement [`P4Runtime`], and give a [`Server`] to
//! `tonic::transport::Server::add_service`.

mod arbitration;

use std::convert::Infallible;
use std::sync::Arc;
use std::task::{Context, Poll};

pub use tonic::codegen::BoxStream;
use tonic::codegen::{BoxFuture, Service, http};
use tonic::server::{Grpc, NamedService};
use tonic::{Request, Response, Status, Streaming, body::Body};
use tonic_prost::ProstCodec;
use tower::service_fn;

pub use self::arbitration::{Controllers, Outbox};
use crate::{MAX_MESSAGE_BYTES, SERVICE, v1::*};

/// The version of P4Runtime that our servers report, which is bmv2's.
pub const VERSION: &str = "1.3.0";

/// The outcome of a call.
pub type Reply<T> = Result<Response<T>, Status>;

/// A switch, or something that stands in for one. Each method can be written as an `async fn`.
pub trait P4Runtime: Send + Sync + 'static {
    fn write(
        &self,
        request: Request<WriteRequest>,
    ) -> impl Future<Output = Reply<WriteResponse>> + Send;

    fn read(
        &self,
        request: Request<ReadRequest>,
    ) -> impl Future<Output = Reply<BoxStream<ReadResponse>>> + Send;

    fn set_forwarding_pipeline_config(
        &self,
        request: Request<SetForwardingPipelineConfigRequest>,
    ) -> impl Future<Output = Reply<SetForwardingPipelineConfigResponse>> + Send;

    fn get_forwarding_pipeline_config(
        &self,
        request: Request<GetForwardingPipelineConfigRequest>,
    ) -> impl Future<Output = Reply<GetForwardingPipelineConfigResponse>> + Send;

    fn stream_channel(
        &self,
        request: Request<Streaming<StreamMessageRequest>>,
    ) -> impl Future<Output = Reply<BoxStream<StreamMessageResponse>>> + Send;

    fn capabilities(
        &self,
        request: Request<CapabilitiesRequest>,
    ) -> impl Future<Output = Reply<CapabilitiesResponse>> + Send;
}

/// Routes gRPC calls to a [`P4Runtime`].
#[derive(Debug)]
pub struct Server<T> {
    service: Arc<T>,
    limit: usize,
}

impl<T> Server<T> {
    /// Takes a `T` or an `Arc<T>`.
    pub fn new(service: impl Into<Arc<T>>) -> Self
    where
        T: P4Runtime,
    {
        Self { service: service.into(), limit: MAX_MESSAGE_BYTES }
    }

    /// Refuses requests of more than this many bytes.
    pub fn limit(self, limit: usize) -> Self {
        Self { limit, ..self }
    }
}

impl<T> Clone for Server<T> {
    fn clone(&self) -> Self {
        Self { service: self.service.clone(), limit: self.limit }
    }
}

impl<T> NamedService for Server<T> {
    const NAME: &'static str = SERVICE;
}

impl<T: P4Runtime> Service<http::Request<Body>> for Server<T> {
    type Response = http::Response<Body>;
    type Error = Infallible;
    type Future = BoxFuture<Self::Response, Infallible>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: http::Request<Body>) -> Self::Future {
        let Self { service, limit } = self.clone();
        macro_rules! serve {
            ($kind:ident, $method:ident) => {
                Box::pin(async move {
                    let handler = service_fn(move |request| {
                        let service = service.clone();
                        async move { service.$method(request).await }
                    });
                    let mut grpc =
                        Grpc::new(ProstCodec::default()).max_decoding_message_size(limit);
                    Ok(grpc.$kind(handler, request).await)
                })
            };
        }
        match request.uri().path().rsplit('/').next() {
            Some("Write") => serve!(unary, write),
            Some("Read") => serve!(server_streaming, read),
            Some("SetForwardingPipelineConfig") => serve!(unary, set_forwarding_pipeline_config),
            Some("GetForwardingPipelineConfig") => serve!(unary, get_forwarding_pipeline_config),
            Some("StreamChannel") => serve!(streaming, stream_channel),
            Some("Capabilities") => serve!(unary, capabilities),
            _ => Box::pin(async { Ok(Status::unimplemented("no such method").into_http()) }),
        }
    }
}
