//! The Kubernetes shell around the reconciler: it feeds objects in, and writes status out.
//!
//! One task, the [`operator`], owns all state. Watches, fetches and each fabric's reconciler send
//! it messages, and it never waits for the API server itself.

mod alerts;
pub mod cluster;
mod conditions;
mod metrics;
mod operator;
mod pods;
pub mod tofino;
mod usage;

use std::future::Future;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use kube::Client;

pub use alerts::Webhook;
pub use pods::Images;

use crate::cluster::lease::Lease;
use crate::metrics::Metrics;
use crate::operator::Operator;

/// The label that gives a Fabric to the operators started with that `--shard`.
pub const SHARD_LABEL: &str = "p4weave.dev/shard";

#[derive(Clone)]
pub struct Config {
    /// With none, this replica acts at once and must be the only one.
    pub election: Option<Election>,
    /// With none, the Fabrics that have no [`SHARD_LABEL`].
    pub shard: Option<String>,
    /// Where to serve `/metrics`, `/healthz` and `/readyz`.
    pub listen: Option<SocketAddr>,
    /// Each fabric is open at it while this replica leads.
    pub gateway: p4weave_gateway::Gateway,
    pub sources: p4weave_sources::Policy,
    /// The Prometheus servers that a program's analysis may ask.
    pub metrics_hosts: Arc<[String]>,
    pub webhooks: Vec<Webhook>,
    pub images: Images,
    /// Where the operator's own pods run. Only they may reach a managed switch's P4Runtime port.
    pub namespace: String,
}

#[derive(Clone, Debug)]
pub struct Election {
    pub identity: String,
    /// This replica's pod, which is labelled while it leads.
    pub pod: Option<String>,
    /// How long a leader that has fallen silent keeps the Lease.
    pub duration: Duration,
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot listen on {0}: {1}")]
    Listen(SocketAddr, #[source] std::io::Error),
    #[error("cannot make an HTTP client: {0}")]
    Http(#[from] reqwest::Error),
}

/// Runs until `stop` resolves. A replica that loses the Lease drops all that it knows, and stands
/// for election again.
pub async fn run(
    client: Client,
    config: Config,
    stop: impl Future<Output = ()>,
) -> Result<(), Error> {
    let (config, metrics) = (Arc::new(config), Arc::new(Metrics::default()));
    let http = p4weave_sources::http_client()?;
    let _server = match config.listen {
        Some(address) => Some(metrics.serve(address).await?),
        None => None,
    };
    let operate = |term| Operator::new(&client, &http, &config, &metrics, term).run();
    let mut lease = config.election.as_ref().map(|election| Lease::new(&client, &config, election));
    let lead = async {
        let Some(lease) = &mut lease else { return operate(0).await };
        loop {
            let following = lease.label_pod(false);
            let term = lease.acquire().await;
            drop(following);
            let _leading = lease.label_pod(true);
            tracing::info!(term, "elected leader");
            // A task of its own, so that compiling cannot delay a renewal.
            let _operator = cluster::Task::spawn(operate(term));
            lease.hold().await;
            tracing::warn!(term, "lost the lease");
            metrics.step_down();
        }
    };
    tokio::select! {
        () = lead => {}
        () = stop => {}
    }
    if let Some(lease) = &mut lease {
        lease.release().await;
    }
    Ok(())
}
