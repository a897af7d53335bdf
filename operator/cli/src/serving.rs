//! The options of the servers that commands start.

use std::net::SocketAddr;
use std::path::PathBuf;

use anyhow::Context;
use p4weave_gateway::{Gateway, Listener, Tls};

#[derive(clap::Args)]
pub struct GatewayArgs {
    /// Serve P4Runtime to tenants' own controllers here. Beyond loopback it needs TLS.
    #[arg(long, value_name = "ADDR")]
    pub gateway_listen: Option<SocketAddr>,
    /// The gateway's PEM certificate.
    #[arg(long, value_name = "FILE", requires_all = ["gateway_listen", "gateway_tls_key"])]
    gateway_tls_cert: Option<PathBuf>,
    /// That certificate's private key.
    #[arg(long, value_name = "FILE", requires = "gateway_tls_cert")]
    gateway_tls_key: Option<PathBuf>,
    /// The authority that signs controllers' certificates. Without it, only tokens are accepted.
    #[arg(long, value_name = "FILE", requires = "gateway_tls_cert")]
    gateway_tls_client_ca: Option<PathBuf>,
}

impl GatewayArgs {
    /// A gateway, which listens if that was asked for. It must be called inside a runtime.
    pub fn open(&self) -> anyhow::Result<(Gateway, Option<Listener>)> {
        let gateway = Gateway::default();
        let tls = tls(&self.gateway_tls_cert, &self.gateway_tls_key, &self.gateway_tls_client_ca)?;
        let listener = self.gateway_listen.map(|address| {
            gateway.listen(address, tls).with_context(|| format!("cannot listen on {address}"))
        });
        Ok((gateway, listener.transpose()?))
    }
}

pub fn tls(
    certificate: &Option<PathBuf>,
    key: &Option<PathBuf>,
    client_authority: &Option<PathBuf>,
) -> anyhow::Result<Option<Tls>> {
    let read = |path: &PathBuf| {
        std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))
    };
    let (Some(certificate), Some(key)) = (certificate, key) else { return Ok(None) };
    let client_authority = client_authority.as_ref().map(read).transpose()?;
    Ok(Some(Tls { certificate: read(certificate)?, key: read(key)?, client_authority }))
}
