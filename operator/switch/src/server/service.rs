//! The P4Runtime service.

use p4weave_p4runtime::server::{BoxStream, Outbox, P4Runtime, Reply, VERSION};
use p4weave_p4runtime::v1::{stream_message_request::Update, *};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use super::{QUEUE, Server};
use crate::Switch;

impl Server {
    /// Waits out a hang, and checks that a request is meant for this switch.
    async fn admit(&self, device_id: u64) -> Result<(), Status> {
        let _ = self.0.hung.subscribe().wait_for(|hung| !hung).await;
        if device_id != self.device_id() {
            return Err(Status::not_found(format!("this is device {}", self.device_id())));
        }
        Ok(())
    }

    async fn converse(
        &self,
        mut incoming: Streaming<StreamMessageRequest>,
        outbox: &Outbox,
    ) -> Result<(), Status> {
        while let Some(StreamMessageRequest { update }) = incoming.message().await? {
            let device_id = match &update {
                Some(Update::Arbitration(bid)) => bid.device_id,
                _ => self.device_id(),
            };
            self.admit(device_id).await?;
            let primary = self.0.controllers.lock().is_primary(outbox);
            match update {
                Some(Update::Arbitration(bid)) => {
                    self.0.controllers.lock().arbitrate(outbox, &bid)?
                }
                Some(Update::Packet(packet)) if primary => {
                    self.process([&packet], Switch::packet_out)
                }
                Some(Update::DigestAck(ack)) if primary => {
                    self.with_switch(|it| it.acknowledge(&ack))
                }
                _ => {}
            }
            tokio::task::coop::consume_budget().await;
        }
        Ok(())
    }
}

impl P4Runtime for Server {
    async fn write(&self, request: Request<WriteRequest>) -> Reply<WriteResponse> {
        let request = request.get_ref();
        self.admit(request.device_id).await?;
        self.0.controllers.lock().authorize(request.election_id)?;
        match self.0.judge.lock().as_mut() {
            Some(judge) => self.with_switch(|switch| switch.write_with(request, judge))?,
            None => self.with_switch(|switch| switch.write(request))?,
        }
        Ok(Response::new(WriteResponse {}))
    }

    async fn read(&self, request: Request<ReadRequest>) -> Reply<BoxStream<ReadResponse>> {
        self.admit(request.get_ref().device_id).await?;
        let response = self.with_switch(|switch| switch.read(request.get_ref()))?;
        Ok(Response::new(Box::pin(tokio_stream::once(Ok(response)))))
    }

    async fn set_forwarding_pipeline_config(
        &self,
        request: Request<SetForwardingPipelineConfigRequest>,
    ) -> Reply<SetForwardingPipelineConfigResponse> {
        let request = request.get_ref();
        self.admit(request.device_id).await?;
        self.0.controllers.lock().authorize(request.election_id)?;
        self.with_switch(|switch| switch.set_pipeline(request))?;
        Ok(Response::new(SetForwardingPipelineConfigResponse {}))
    }

    async fn get_forwarding_pipeline_config(
        &self,
        request: Request<GetForwardingPipelineConfigRequest>,
    ) -> Reply<GetForwardingPipelineConfigResponse> {
        self.admit(request.get_ref().device_id).await?;
        self.with_switch(|switch| switch.get_pipeline(request.get_ref())).map(Response::new)
    }

    async fn stream_channel(
        &self,
        request: Request<Streaming<StreamMessageRequest>>,
    ) -> Reply<BoxStream<StreamMessageResponse>> {
        let (server, (outbox, outgoing)) = (self.clone(), mpsc::channel(QUEUE));
        tokio::spawn(async move {
            let result = server.converse(request.into_inner(), &outbox).await;
            server.0.controllers.lock().leave(&outbox);
            if let Err(status) = result {
                let _ = outbox.send(Err(status)).await;
            }
        });
        Ok(Response::new(Box::pin(ReceiverStream::new(outgoing))))
    }

    async fn capabilities(&self, _: Request<CapabilitiesRequest>) -> Reply<CapabilitiesResponse> {
        self.admit(self.device_id()).await?;
        Ok(Response::new(CapabilitiesResponse { p4runtime_api_version: VERSION.into() }))
    }
}
