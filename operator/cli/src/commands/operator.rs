//! `p4weave operator`.

use std::io::IsTerminal;
use std::net::SocketAddr;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, ensure};
use p4weave_controller::{Config, Election, Images, Webhook, cluster};
use p4weave_sources::{HostPattern, Policy};
use tokio::signal::unix::{SignalKind, signal};
use tracing_subscriber::EnvFilter;

use crate::serving::GatewayArgs;

/// Run the Kubernetes controller. It connects as kubectl does.
#[derive(clap::Args)]
pub struct Args {
    /// The operator's own namespace, which holds its Lease. Default: that of the connection.
    #[arg(long, env = "POD_NAMESPACE")]
    namespace: Option<String>,
    /// This replica's pod, to label with p4weave.dev/leader.
    #[arg(long, value_name = "NAME", env = "POD_NAME")]
    pod: Option<String>,
    /// Act at once, without a Lease. Only for a single replica.
    #[arg(long)]
    no_leader_election: bool,
    /// How long a leader that has fallen silent keeps the Lease.
    #[arg(long, value_name = "TIME", default_value = "15s", value_parser = humantime::parse_duration)]
    lease_duration: Duration,
    /// Serve only the Fabrics labelled p4weave.dev/shard=NAME. Default: those with no such label.
    #[arg(long, value_name = "NAME")]
    shard: Option<String>,
    /// Serve /metrics, /healthz and /readyz here.
    #[arg(long, value_name = "ADDR")]
    metrics_listen: Option<SocketAddr>,
    /// A host that a program's url may reach: host, host:port or *.domain. Default: none.
    #[arg(long, value_name = "HOST")]
    source_host: Vec<HostPattern>,
    /// A host that Flux artefacts may come from. Default: whichever the source's status names.
    #[arg(long, value_name = "HOST")]
    flux_host: Vec<HostPattern>,
    /// A Prometheus server that a program's analysis may ask. Default: none.
    #[arg(long, value_name = "HOST", value_parser = one_host)]
    metrics_host: Vec<String>,
    /// Post rollbacks and drift here, as JSON.
    #[arg(long, value_name = "URL", env = "P4WEAVE_ALERT_WEBHOOK", hide_env_values = true)]
    alert_webhook: Option<String>,
    /// Post rollbacks and drift to this Slack webhook.
    #[arg(long, value_name = "URL", env = "P4WEAVE_ALERT_SLACK", hide_env_values = true)]
    alert_slack: Option<String>,
    /// This program's image, for built-in switches, links and test hosts.
    #[arg(long, default_value = concat!("p4weave:", env!("CARGO_PKG_VERSION")))]
    image: String,
    /// The image of managed Bmv2 switches.
    #[arg(long, value_name = "IMAGE", default_value = "p4lang/behavioral-model")]
    bmv2_image: String,
    /// The image of managed Tofino switches.
    #[arg(long, value_name = "IMAGE")]
    tofino_image: Option<String>,
    #[command(flatten)]
    gateway: GatewayArgs,
    /// Log in JSON. RUST_LOG sets the level.
    #[arg(long)]
    log_json: bool,
}

fn one_host(text: &str) -> Result<String, &'static str> {
    let is_valid = !text.contains('*') && text.parse::<HostPattern>().is_ok();
    is_valid.then(|| text.to_owned()).ok_or("write a host or host:port")
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let filter = EnvFilter::try_from_default_env()
        .unwrap_or_else(|_| "info,kube_client=off,kube_runtime=off".into());
    let logs = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(std::io::stderr)
        .with_target(false);
    if args.log_json {
        logs.json().init();
    } else {
        logs.with_ansi(std::io::stderr().is_terminal()).init();
    }
    // A fixed few, however many cores the node has: each thread costs memory.
    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build()?;
    let result = runtime.block_on(operate(args));
    runtime.shutdown_background();
    result.map(|()| ExitCode::SUCCESS)
}

async fn operate(args: Args) -> anyhow::Result<()> {
    let lease = Duration::from_secs(1)..Duration::from_secs(3600);
    ensure!(lease.contains(&args.lease_duration), "--lease-duration goes from 1s to an hour");
    let json =
        args.alert_webhook.map(|url| url.parse().map(Webhook::Json).context("--alert-webhook"));
    let slack =
        args.alert_slack.map(|url| url.parse().map(Webhook::Slack).context("--alert-slack"));
    let (gateway, listener) = args.gateway.open()?;
    listener.iter().for_each(|it| tracing::info!("gateway on {}", it.address));
    let client = cluster::connect().await?;
    let host = std::env::var("HOSTNAME").unwrap_or_else(|_| "p4weave".to_owned());
    let election = Election {
        identity: format!("{host}_{:08x}", fastrand::u32(..)),
        pod: args.pod,
        duration: args.lease_duration,
    };
    let config = Config {
        election: Some(election).filter(|_| !args.no_leader_election),
        shard: args.shard,
        listen: args.metrics_listen,
        gateway,
        sources: Policy {
            tenant_hosts: args.source_host,
            flux_hosts: args.flux_host,
            ..Policy::default()
        },
        metrics_hosts: args.metrics_host.into(),
        webhooks: json.into_iter().chain(slack).collect::<Result<_, _>>()?,
        images: Images { p4weave: args.image, bmv2: args.bmv2_image, tofino: args.tofino_image },
        namespace: args.namespace.unwrap_or_else(|| client.default_namespace().to_owned()),
    };
    let mut terminated = signal(SignalKind::terminate())?;
    let stop = async move {
        tokio::select! {
            _ = terminated.recv() => {}
            _ = tokio::signal::ctrl_c() => {}
        }
    };
    Ok(p4weave_controller::run(client, config, stop).await?)
}
