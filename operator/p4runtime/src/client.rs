//! The client side of the P4Runtime service.

use tonic::codegen::http::uri::PathAndQuery;
use tonic::{IntoRequest, IntoStreamingRequest, Response, Status, Streaming};
use tonic::{client::Grpc, transport::Channel};
use tonic_prost::ProstCodec;

use crate::{MAX_MESSAGE_BYTES, SERVICE, v1::*};

/// Calls a switch. Clones share one connection.
#[derive(Clone, Debug)]
pub struct Client(Grpc<Channel>);

macro_rules! calls {
    ($($function:ident $method:literal $kind:ident($request:ty) -> $response:ty;)*) => {$(
        pub async fn $function(&mut self, request: $request) -> Result<Response<$response>, Status> {
            let path = self.prepare($method).await?;
            self.0.$kind(request.into_request(), path, ProstCodec::default()).await
        }
    )*};
}

impl Client {
    pub fn new(channel: Channel) -> Self {
        Client(Grpc::new(channel).max_decoding_message_size(MAX_MESSAGE_BYTES))
    }

    calls! {
        write "Write" unary(impl IntoRequest<WriteRequest>) -> WriteResponse;
        read "Read" server_streaming(impl IntoRequest<ReadRequest>) -> Streaming<ReadResponse>;
        set_forwarding_pipeline_config "SetForwardingPipelineConfig"
            unary(impl IntoRequest<SetForwardingPipelineConfigRequest>)
            -> SetForwardingPipelineConfigResponse;
        get_forwarding_pipeline_config "GetForwardingPipelineConfig"
            unary(impl IntoRequest<GetForwardingPipelineConfigRequest>)
            -> GetForwardingPipelineConfigResponse;
        capabilities "Capabilities"
            unary(impl IntoRequest<CapabilitiesRequest>) -> CapabilitiesResponse;
    }

    /// A switch may not answer before it has heard something: queue the arbitration first.
    pub async fn stream_channel(
        &mut self,
        requests: impl IntoStreamingRequest<Message = StreamMessageRequest>,
    ) -> Result<Response<Streaming<StreamMessageResponse>>, Status> {
        let path = self.prepare("StreamChannel").await?;
        self.0.streaming(requests.into_streaming_request(), path, ProstCodec::default()).await
    }

    async fn prepare(&mut self, method: &str) -> Result<PathAndQuery, Status> {
        self.0.ready().await.map_err(|error| Status::unavailable(error.to_string()))?;
        format!("/{SERVICE}/{method}").parse().map_err(|error| Status::from_error(Box::new(error)))
    }
}
