//! A P4Runtime endpoint at which a tenant's controller sees its own program as if it ran alone.
//!
//! A controller's credential names its program, and the device id of each request names a switch:
//! together they are a `seat`. Each seat has a `mirror`, a built-in switch that runs the program
//! alone and holds its entries. It answers reads and judges writes, so a tenant's ids never reach a
//! real switch unless its own program has them. What the mirror accepts goes to the reconciler,
//! which keeps it through swaps and restarts. Only `counters` and `packets` need the real switch.

mod counters;
mod credentials;
mod flow;
mod mirror;
mod packets;
mod seat;
mod service;
mod writes;

use std::collections::BTreeMap;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use p4weave_model::{Grant, ObjectKey, OrdMap};
use p4weave_p4runtime::server::Server;
use p4weave_reconciler::Tenancy;
pub use p4weave_switch::Tls;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::server::TcpIncoming;

use crate::credentials::Credential;
use crate::seat::Fabric;

/// The largest request that a tenant may send.
const MAX_REQUEST_BYTES: usize = 16 << 20;
/// How many calls one connection may have open.
const MAX_CALLS: u32 = 64;

/// Clones refer to the same gateway.
#[derive(Clone, Default)]
pub struct Gateway {
    fabrics: watch::Sender<BTreeMap<u64, Arc<Fabric>>>,
}

/// Serves until it is dropped.
pub struct Listener {
    pub address: SocketAddr,
    _task: JoinSet<()>,
}

/// Keeps one fabric open to its tenants. Dropping it ends their streams.
pub struct Registration {
    gateway: Gateway,
    number: u64,
    fabric: Arc<Fabric>,
}

impl Gateway {
    /// Without TLS tokens would travel in the clear, so then only loopback will do.
    pub fn listen(&self, address: SocketAddr, tls: Option<Tls>) -> io::Result<Listener> {
        let mut builder = tonic::transport::Server::builder().max_concurrent_streams(MAX_CALLS);
        match tls {
            Some(tls) => {
                let config = tls.config().client_auth_optional(true);
                builder = builder.tls_config(config).map_err(io::Error::other)?;
            }
            None if address.ip().is_loopback() => {}
            None => return Err(io::Error::other("beyond loopback, the gateway needs TLS")),
        }
        // Strangers are turned away before their request is read.
        let gateway = self.clone();
        let service = Server::<Self>::new(self.clone()).limit(MAX_REQUEST_BYTES);
        let service = InterceptedService::new(service, move |request| {
            gateway.recognise(&Credential::of(&request)).map(|()| request)
        });
        let incoming = TcpIncoming::bind(address)?.with_nodelay(Some(true));
        let address = incoming.local_addr()?;
        let serving = builder.add_service(service).serve_with_incoming(incoming);
        Ok(Listener { address, _task: JoinSet::from_iter([async { _ = serving.await }]) })
    }

    /// Nobody has access to the fabric until it is given grants.
    pub fn register(&self, tenancy: Tenancy) -> Registration {
        let (fabric, mut number) = (Arc::new(Fabric::new(tenancy)), 0);
        self.fabrics.send_modify(|fabrics| {
            number = fabrics.last_key_value().map_or(0, |(last, _)| last + 1);
            fabrics.insert(number, fabric.clone());
        });
        Registration { gateway: self.clone(), number, fabric }
    }
}

impl Registration {
    /// Replaces all grants. A controller that has lost its own is cut off at once.
    pub fn grant(&self, grants: &OrdMap<ObjectKey, Arc<Grant>>) {
        self.gateway.fabrics.send_if_modified(|_| self.fabric.grant(grants));
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        self.gateway.fabrics.send_modify(|fabrics| _ = fabrics.remove(&self.number));
    }
}
