//! The sockets on which a switch is served.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use p4weave_p4runtime::server;
use tokio::io::{DuplexStream, copy_bidirectional_with_sizes};
use tokio::net::{TcpListener, ToSocketAddrs};
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::transport::{self, Certificate, Identity, ServerTlsConfig, server::Router};

use super::Server;
use crate::Switch;
use crate::dataplane::Dataplane;

const BUFFER: usize = 1 << 16;

/// How often digests and idle entries are looked at.
const TICK: Duration = Duration::from_millis(100);

/// A server's credentials, in PEM.
#[derive(Clone)]
pub struct Tls {
    pub certificate: Vec<u8>,
    pub key: Vec<u8>,
    /// If given, a controller must show a certificate that this authority signed.
    pub client_authority: Option<Vec<u8>>,
}

impl Tls {
    pub fn config(self) -> ServerTlsConfig {
        let config =
            ServerTlsConfig::new().identity(Identity::from_pem(self.certificate, self.key));
        let authority = self.client_authority.map(Certificate::from_pem);
        authority.into_iter().fold(config, ServerTlsConfig::client_ca_root)
    }
}

/// Serves until it is dropped, which also cuts its connections.
pub struct Listener {
    address: SocketAddr,
    tasks: JoinSet<()>,
}

impl Listener {
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    async fn start(
        address: impl ToSocketAddrs,
        router: Router,
        severed: Option<watch::Receiver<()>>,
    ) -> io::Result<Self> {
        let socket = TcpListener::bind(address).await?;
        let mut listener = Self { address: socket.local_addr()?, tasks: JoinSet::new() };
        let (accepted, incoming) = mpsc::unbounded_channel();
        listener.tasks.spawn(accept(socket, accepted, severed));
        listener.tasks.spawn(async {
            let _ = router.serve_with_incoming(UnboundedReceiverStream::new(incoming)).await;
        });
        Ok(listener)
    }
}

/// tonic has no way to cut a connection, so it is given one end of a pipe, and this keeps the socket.
async fn accept(
    socket: TcpListener,
    accepted: mpsc::UnboundedSender<io::Result<DuplexStream>>,
    severed: Option<watch::Receiver<()>>,
) {
    let mut connections = JoinSet::new();
    loop {
        let Ok((mut stream, _)) = socket.accept().await else {
            // Out of file handles, most likely.
            tokio::time::sleep(TICK).await;
            continue;
        };
        while connections.try_join_next().is_some() {}
        let (mut near, far) = tokio::io::duplex(BUFFER);
        let _ = (stream.set_nodelay(true), accepted.send(Ok(far)));
        let mut severed = severed.clone();
        severed.iter_mut().for_each(watch::Receiver::mark_unchanged);
        connections.spawn(async move {
            tokio::select! {
                _ = copy_bidirectional_with_sizes(&mut stream, &mut near, BUFFER, BUFFER) => {}
                Some(_) = async { Some(severed?.changed().await) } => {}
            }
        });
    }
}

impl Server {
    /// Serves P4Runtime.
    pub async fn listen(
        &self,
        address: impl ToSocketAddrs,
        tls: Option<Tls>,
    ) -> io::Result<Listener> {
        let mut builder = transport::Server::builder();
        if let Some(tls) = tls {
            builder = builder.tls_config(tls.config()).map_err(io::Error::other)?;
        }
        let router = builder.add_service(server::Server::<Self>::new(self.clone()));
        let mut listener =
            Listener::start(address, router, Some(self.0.severed.subscribe())).await?;
        let server = self.clone();
        listener.tasks.spawn(async move {
            loop {
                tokio::time::sleep(TICK).await;
                let due = server.with_switch(Switch::poll);
                due.into_iter().for_each(|message| server.0.controllers.lock().notify(message));
            }
        });
        Ok(listener)
    }

    /// Serves every port that has nothing else attached through [`dataplane`](crate::dataplane).
    pub async fn listen_dataplane(&self, address: impl ToSocketAddrs) -> io::Result<Listener> {
        let router = transport::Server::builder().add_service(Dataplane(self.clone()));
        Listener::start(address, router, None).await
    }
}
