//! The P4Runtime service.

use std::sync::Arc;

use p4weave_p4runtime::server::{BoxStream, Outbox, P4Runtime, Reply, VERSION};
use p4weave_p4runtime::v1::{stream_message_request::Update, *};
use tokio::sync::{broadcast::error::RecvError, mpsc};
use tokio::time::{Instant, sleep};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use crate::Gateway;
use crate::credentials::Credential;
use crate::packets::Relay;
use crate::seat::Seat;

/// How many messages may wait for a slow controller before more are lost.
const QUEUE: usize = 4096;

/// One controller's stream, from its first arbitration on.
struct Conversation<'a> {
    gateway: &'a Gateway,
    shown: Credential,
    device_id: u64,
    seat: Seat,
    outbox: &'a Outbox,
}

impl Drop for Conversation<'_> {
    fn drop(&mut self) {
        self.seat.desk.controllers.lock().leave(self.outbox);
    }
}

impl Conversation<'_> {
    fn is_primary(&self) -> bool {
        self.seat.desk.controllers.lock().is_primary(self.outbox)
    }

    async fn listen(&self, mut incoming: Streaming<StreamMessageRequest>) -> Result<(), Status> {
        let mut relay = Relay::new(self.seat.clone());
        while let Some(StreamMessageRequest { update }) = incoming.message().await? {
            let delay = self.seat.desk.pace.lock().delay(Instant::now());
            if !delay.is_zero() {
                sleep(delay).await;
            }
            let (outcome, details) = match update {
                Some(Update::Arbitration(bid)) if bid.device_id == self.device_id => {
                    self.seat.desk.controllers.lock().arbitrate(self.outbox, &bid)?;
                    continue;
                }
                Some(Update::Arbitration(_)) => {
                    return Err(Status::failed_precondition("a stream is for one device"));
                }
                Some(Update::Packet(packet)) if self.is_primary() => (
                    relay.packet_out(&packet).await,
                    stream_error::Details::PacketOut(PacketOutError { packet_out: Some(packet) }),
                ),
                Some(Update::DigestAck(ack)) if self.is_primary() => (
                    relay.acknowledge(ack).await,
                    stream_error::Details::DigestListAck(DigestListAckError {
                        digest_list_ack: Some(ack),
                    }),
                ),
                _ => continue,
            };
            if let Err(status) = outcome {
                let (canonical_code, message) = (status.code().into(), status.message().into());
                let error = StreamError {
                    canonical_code,
                    message,
                    details: Some(details),
                    ..<_>::default()
                };
                self.seat
                    .desk
                    .controllers
                    .lock()
                    .notify(stream_message_response::Update::Error(error));
            }
        }
        Ok(())
    }

    /// Each stream follows the switches' messages for itself, so a slow one holds up no other.
    fn speak(&self) -> impl Future<Output = ()> {
        let (mut relay, mut messages) =
            (Relay::new(self.seat.clone()), self.seat.fabric.tenancy.messages());
        async move {
            loop {
                match messages.recv().await {
                    Ok(message) if message.0 == self.seat.switch && self.is_primary() => {
                        let update = relay.inbound(&message.1).await;
                        update
                            .into_iter()
                            .for_each(|it| self.seat.desk.controllers.lock().notify(it));
                    }
                    Ok(_) | Err(RecvError::Lagged(_)) => {}
                    Err(RecvError::Closed) => return,
                }
            }
        }
    }

    /// Waits until the credential and the device id no longer lead to this seat.
    async fn revoked(&self) -> Status {
        let (mut fabrics, mut ledger) =
            (self.gateway.fabrics.subscribe(), self.seat.fabric.tenancy.ledger());
        loop {
            match self.gateway.seat(&self.shown, self.device_id) {
                Ok(seat) if Arc::ptr_eq(&seat.desk, &self.seat.desk) => {}
                Ok(_) => return Status::unavailable("the device has changed; connect again"),
                Err(status) => return status,
            }
            tokio::select! {
                Ok(()) = fabrics.changed() => {}
                Ok(()) = ledger.changed() => {}
                else => return Status::unavailable("the operator is stopping"),
            }
        }
    }
}

impl Gateway {
    async fn converse(
        &self,
        request: Request<Streaming<StreamMessageRequest>>,
        outbox: &Outbox,
    ) -> Result<(), Status> {
        let (shown, mut incoming) = (Credential::of(&request), request.into_inner());
        let Some(Update::Arbitration(bid)) = incoming.message().await?.and_then(|it| it.update)
        else {
            return Err(Status::failed_precondition("a stream opens with an arbitration"));
        };
        let (seat, device_id) = (self.seat(&shown, bid.device_id)?, bid.device_id);
        let conversation = Conversation { gateway: self, shown, device_id, seat, outbox };
        let speaking = conversation.speak();
        conversation.seat.desk.controllers.lock().arbitrate(outbox, &bid)?;
        tokio::select! {
            ended = conversation.listen(incoming) => ended,
            () = speaking => Err(Status::unavailable("the operator is stopping")),
            status = conversation.revoked() => Err(status),
        }
    }
}

impl P4Runtime for Gateway {
    async fn write(&self, request: Request<WriteRequest>) -> Reply<WriteResponse> {
        let seat = self.seat(&Credential::of(&request), request.get_ref().device_id)?;
        seat.desk.controllers.lock().authorize(request.get_ref().election_id)?;
        // A task of its own, so that a caller who gives up keeps its turn until its write has ended.
        let written = tokio::spawn(async move { seat.write(request.into_inner()).await }).await;
        written.map_err(|error| Status::internal(error.to_string()))??;
        Ok(Response::new(WriteResponse {}))
    }

    async fn read(&self, request: Request<ReadRequest>) -> Reply<BoxStream<ReadResponse>> {
        let seat = self.seat(&Credential::of(&request), request.get_ref().device_id)?;
        let ReadResponse { entities } = seat.read(request.get_ref()).await?;
        // In parts, since a client need not accept a message of more than 4 MiB.
        let parts = entities.chunks(1000).map(|part| Ok(ReadResponse { entities: part.into() }));
        Ok(Response::new(Box::pin(tokio_stream::iter(parts.collect::<Vec<_>>()))))
    }

    async fn set_forwarding_pipeline_config(
        &self,
        _: Request<SetForwardingPipelineConfigRequest>,
    ) -> Reply<SetForwardingPipelineConfigResponse> {
        Err(Status::permission_denied("a program changes only through its P4Program"))
    }

    async fn get_forwarding_pipeline_config(
        &self,
        request: Request<GetForwardingPipelineConfigRequest>,
    ) -> Reply<GetForwardingPipelineConfigResponse> {
        let seat = self.seat(&Credential::of(&request), request.get_ref().device_id)?;
        let mirror = seat.mirror().await?;
        let mut response = mirror.switch.get_pipeline(request.get_ref())?;
        let cookie = mirror.program.code.digest().as_bytes().first_chunk().copied();
        response.config.get_or_insert_default().cookie = cookie
            .map(|bytes| forwarding_pipeline_config::Cookie { cookie: u64::from_be_bytes(bytes) });
        Ok(Response::new(response))
    }

    async fn stream_channel(
        &self,
        request: Request<Streaming<StreamMessageRequest>>,
    ) -> Reply<BoxStream<StreamMessageResponse>> {
        let (gateway, (outbox, outgoing)) = (self.clone(), mpsc::channel(QUEUE));
        tokio::spawn(async move {
            if let Err(status) = gateway.converse(request, &outbox).await {
                let _ = outbox.send(Err(status)).await;
            }
        });
        Ok(Response::new(Box::pin(ReceiverStream::new(outgoing))))
    }

    async fn capabilities(&self, _: Request<CapabilitiesRequest>) -> Reply<CapabilitiesResponse> {
        Ok(Response::new(CapabilitiesResponse { p4runtime_api_version: VERSION.into() }))
    }
}
