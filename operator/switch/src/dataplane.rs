//! bmv2's `DataplaneInterface`: frames over gRPC, which needs no network interface and no root.
//!
//! A switch serves one stream at a time. When the client closes its side, the switch ends the
//! stream as soon as every frame has been processed, so an ended stream has brought all there is.

use std::convert::Infallible;
use std::task::{Context, Poll};

use p4weave_p4runtime::Port;
use tokio::sync::mpsc;
use tokio_stream::{Stream, StreamExt, wrappers::ReceiverStream};
use tonic::codegen::{BoxFuture, Service, http};
use tonic::server::NamedService;
use tonic::transport::Channel;
use tonic::{Request, Response, Status, Streaming, body::Body};
use tonic_prost::ProstCodec;

use crate::{Frame, Server};

const PATH: &str = "/p4.bm.DataplaneInterface/PacketStream";

/// Both the request and the response.
#[derive(Clone, PartialEq, prost::Message)]
struct Packet {
    #[prost(uint64, tag = 2)]
    device_id: u64,
    #[prost(uint32, tag = 3)]
    port: u32,
    #[prost(bytes, tag = 4)]
    packet: Vec<u8>,
}

impl Packet {
    fn new(device_id: u64, frame: Frame) -> Self {
        Self { device_id, port: frame.port.into(), packet: frame.bytes }
    }

    fn into_frame(self) -> Frame {
        Frame { port: Port(self.port as u16), bytes: self.packet }
    }
}

/// Sends `frames` into a switch, built-in or bmv2, and gives those that come out. bmv2 answers
/// only when it has a first frame to deliver, or has ended the stream.
pub async fn exchange(
    channel: Channel,
    device_id: u64,
    frames: impl Stream<Item = Frame> + Send + 'static,
) -> Result<impl Stream<Item = Result<Frame, Status>>, Status> {
    let mut grpc = tonic::client::Grpc::new(channel);
    grpc.ready().await.map_err(|error| Status::unavailable(error.to_string()))?;
    let request = Request::new(frames.map(move |frame| Packet::new(device_id, frame)));
    let path = http::uri::PathAndQuery::from_static(PATH);
    let response = grpc.streaming(request, path, ProstCodec::<Packet, Packet>::default()).await?;
    Ok(response.into_inner().map(|packet| packet.map(Packet::into_frame)))
}

#[derive(Clone)]
pub(crate) struct Dataplane(pub Server);

impl Dataplane {
    fn open(
        self,
        mut incoming: Streaming<Packet>,
    ) -> Result<impl Stream<Item = Result<Packet, Status>>, Status> {
        let (server, (sender, outgoing)) = (self.0, mpsc::channel(crate::server::QUEUE));
        let device_id = server.device_id();
        if !server.attach_rest(sender) {
            return Err(Status::resource_exhausted("another client has the ports"));
        }
        tokio::spawn(async move {
            while let Ok(Some(packet)) = incoming.message().await {
                if packet.device_id == device_id && !packet.packet.is_empty() {
                    let Frame { port, bytes } = packet.into_frame();
                    server.receive(port, &bytes);
                    tokio::task::coop::consume_budget().await;
                }
            }
            server.detach_rest();
        });
        Ok(ReceiverStream::new(outgoing).map(move |frame| Ok(Packet::new(device_id, frame))))
    }
}

impl NamedService for Dataplane {
    const NAME: &'static str = "p4.bm.DataplaneInterface";
}

impl Service<http::Request<Body>> for Dataplane {
    type Response = http::Response<Body>;
    type Error = Infallible;
    type Future = BoxFuture<Self::Response, Infallible>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: http::Request<Body>) -> Self::Future {
        let this = self.clone();
        Box::pin(async move {
            if request.uri().path() != PATH {
                return Ok(Status::unimplemented("no such method").into_http());
            }
            let handler = tower::service_fn(move |request: Request<Streaming<Packet>>| {
                std::future::ready(this.clone().open(request.into_inner()).map(Response::new))
            });
            Ok(tonic::server::Grpc::new(ProstCodec::default()).streaming(handler, request).await)
        })
    }
}
