//! P4Runtime over gRPC, with or without TLS.

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use futures::StreamExt;
use p4weave_model::Credentials;
use p4weave_p4runtime::{Client, v1};
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;
use tonic::transport::{self, Certificate, ClientTlsConfig};

use super::{Connection, Dialer, Endpoint, Incoming, Reply};

/// A failed batch has an error for each update in its trailer: far more than the usual 16 kB.
const MAX_TRAILER_BYTES: u32 = 16 << 20;

/// Large enough that a read of a full table never waits for a window update.
const WINDOW_BYTES: u32 = 8 << 20;

/// Finds a dead peer of an idle stream. HTTP/2 pings would do it too, but a gRPC server with its
/// default settings hangs up on a client that sends them this often.
const TCP_KEEPALIVE: Duration = Duration::from_secs(10);

/// Dials real switches.
#[derive(Clone, Copy, Debug, Default)]
pub struct Grpc;

impl Dialer for Grpc {
    fn dial<'a>(&'a self, endpoint: &'a Endpoint) -> Reply<'a, Arc<dyn Connection>> {
        Box::pin(async move {
            let channel = configure(endpoint)?.connect().await.map_err(|error| {
                let mut status = Status::unavailable("cannot connect");
                status.set_source(Arc::new(error));
                status
            })?;
            Ok(Arc::new(Client::new(channel)) as Arc<dyn Connection>)
        })
    }
}

fn configure(endpoint: &Endpoint) -> Result<transport::Endpoint, Status> {
    let scheme = if endpoint.tls.is_some() { "https" } else { "http" };
    let plain = transport::Endpoint::from_shared(format!("{scheme}://{}", endpoint.address))
        .map_err(|_| Status::invalid_argument("the address is not host:port"))?
        .http2_max_header_list_size(MAX_TRAILER_BYTES)
        .initial_stream_window_size(WINDOW_BYTES)
        .initial_connection_window_size(2 * WINDOW_BYTES)
        .tcp_keepalive(Some(TCP_KEEPALIVE))
        .tcp_keepalive_interval(Some(TCP_KEEPALIVE / 2))
        .tcp_keepalive_retries(Some(3));
    let Some(tls) = &endpoint.tls else { return Ok(plain) };
    plain.tls_config(tls_config(tls)).map_err(|error| {
        let cause = error.source().map_or_else(|| error.to_string(), ToString::to_string);
        Status::invalid_argument(format!("its TLS settings are unusable: {cause}"))
    })
}

fn tls_config(tls: &Credentials) -> ClientTlsConfig {
    let mut config = ClientTlsConfig::new().ca_certificate(Certificate::from_pem(&tls.ca));
    if let Some((certificate, key)) = &tls.identity {
        config = config.identity(transport::Identity::from_pem(certificate, key));
    }
    if let Some(name) = &tls.server_name {
        config = config.domain_name(name);
    }
    config
}

impl Connection for Client {
    fn write(&self, request: v1::WriteRequest) -> Reply<'_, ()> {
        Box::pin(async move { Client::write(&mut self.clone(), request).await.map(drop) })
    }

    fn read(&self, request: v1::ReadRequest) -> Reply<'_, Vec<v1::Entity>> {
        Box::pin(async move {
            let mut responses = Client::read(&mut self.clone(), request).await?.into_inner();
            let mut entities = responses.message().await?.unwrap_or_default().entities;
            while let Some(response) = responses.message().await? {
                entities.extend(response.entities);
            }
            Ok(entities)
        })
    }

    fn set_pipeline(&self, request: v1::SetForwardingPipelineConfigRequest) -> Reply<'_, ()> {
        Box::pin(
            async move { self.clone().set_forwarding_pipeline_config(request).await.map(drop) },
        )
    }

    fn get_pipeline(
        &self,
        request: v1::GetForwardingPipelineConfigRequest,
    ) -> Reply<'_, Option<v1::ForwardingPipelineConfig>> {
        Box::pin(async move {
            Ok(self.clone().get_forwarding_pipeline_config(request).await?.into_inner().config)
        })
    }

    fn stream(&self, outgoing: mpsc::Receiver<v1::StreamMessageRequest>) -> Reply<'_, Incoming> {
        Box::pin(async move {
            let response = self.clone().stream_channel(ReceiverStream::new(outgoing)).await?;
            Ok(response.into_inner().boxed())
        })
    }
}
