//! `p4weave switch`.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, ensure};
use p4weave_p4runtime::Port;
use p4weave_switch::{Options, Server};
use tokio::signal::unix::{SignalKind, signal};

/// Run a built-in switch that speaks P4Runtime.
#[derive(clap::Args)]
pub struct Args {
    /// Where to serve P4Runtime.
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:9559")]
    listen: String,
    #[arg(long, value_name = "ID", default_value_t = 1)]
    device_id: u64,
    /// The port of packet-in and packet-out.
    #[arg(long, value_name = "PORT", value_parser = port)]
    cpu_port: Option<Port>,
    /// Make a network interface a port, such as 1@veth0. Needs CAP_NET_RAW.
    #[arg(short, long, value_name = "PORT@NAME", value_parser = interface)]
    interface: Vec<(Port, String)>,
    /// Serve all other ports through bmv2's dataplane gRPC service, which has no TLS.
    #[arg(long, value_name = "ADDR")]
    dataplane: Option<String>,
    /// Serve P4Runtime over TLS with this PEM certificate.
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// The certificate's private key.
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Accept only controllers whose certificates this authority signed.
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_client_ca: Option<PathBuf>,
}

fn port(text: &str) -> Result<Port, String> {
    let port = text.parse().ok().filter(|port| *port < Port::DROP);
    port.ok_or_else(|| "a port is a number from 0 to 510".into())
}

fn interface(text: &str) -> Result<(Port, String), String> {
    let (number, name) = text.split_once('@').ok_or("expected PORT@NAME, such as 1@veth0")?;
    Ok((port(number)?, name.into()))
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    tracing_subscriber::fmt().with_writer(std::io::stderr).with_ansi(false).init();
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(serve(args))
}

async fn serve(args: Args) -> anyhow::Result<ExitCode> {
    ensure!(args.cpu_port != Some(Port(0)), "as on bmv2, the CPU port cannot be 0");
    let server = Server::new(Options { device_id: args.device_id, cpu_port: args.cpu_port });
    let mut taken = Vec::from_iter(args.cpu_port);
    for (port, name) in &args.interface {
        ensure!(!taken.contains(port), "port {port} is given twice");
        taken.push(*port);
        server.attach_interface(*port, name).with_context(|| format!("cannot attach {name}"))?;
    }
    let tls = crate::serving::tls(&args.tls_cert, &args.tls_key, &args.tls_client_ca)?;
    let mut terminated = signal(SignalKind::terminate())?;
    let unusable = |address: &str| format!("cannot listen on {address}");
    let mut dataplane = None;
    if let Some(address) = &args.dataplane {
        let listener = server.listen_dataplane(address).await.with_context(|| unusable(address))?;
        outln!("dataplane on {}", dataplane.insert(listener).address());
    }
    let listener = server.listen(&args.listen, tls).await;
    let listener = listener.with_context(|| unusable(&args.listen))?;
    outln!("listening on {}", listener.address());
    tokio::select! {
        _ = terminated.recv() => {}
        _ = tokio::signal::ctrl_c() => {}
    }
    Ok(ExitCode::SUCCESS)
}
