//! `p4weave pack`, which runs inside the Job that compiles for Tofino.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use p4weave_api::TofinoAgent;
use p4weave_controller::tofino::{pack, serve_once};

use crate::state::block_on;

/// Pack the Tofino compiler's output as a P4Runtime device config.
#[derive(clap::Args)]
pub struct Args {
    /// The folder with manifest.json.
    folder: PathBuf,
    /// Stratum or BfSwitchd.
    #[arg(long, default_value = "Stratum", value_parser = agent)]
    agent: TofinoAgent,
    /// The file to write.
    #[arg(short, long, value_name = "FILE", required_unless_present = "serve")]
    output: Option<PathBuf>,
    /// Serve it once over HTTP, at --path.
    #[arg(long, value_name = "ADDR", requires = "path")]
    serve: Option<SocketAddr>,
    #[arg(long)]
    path: Option<String>,
}

fn agent(text: &str) -> Result<TofinoAgent, serde_json::Error> {
    serde_json::from_value(text.into())
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let packed = pack(&args.folder, args.agent)?;
    if let Some(file) = &args.output {
        std::fs::write(file, &packed)
            .with_context(|| format!("cannot write {}", file.display()))?;
    }
    if let Some((address, path)) = args.serve.zip(args.path) {
        block_on(async { Ok(serve_once(address, &path, packed).await?) })?;
    }
    Ok(ExitCode::SUCCESS)
}
