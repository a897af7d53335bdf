//! `p4weave mismatches`.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use p4weave_api::printable;
use p4weave_reconciler::{History, Mismatch, stored_mismatches};
use serde_json::json;

use crate::cluster::Place;
use crate::state::{block_on, find_program};

/// Show the packets on which a program's last shadow disagreed with it.
#[derive(clap::Args)]
pub struct Args {
    /// The P4Program.
    #[arg(value_name = "[NAMESPACE/]NAME")]
    program: String,
    #[command(flatten)]
    place: Place,
    /// Print them as entries for a Fabric's tests, which expect what the stable version did.
    #[arg(long)]
    tests: bool,
    /// Save each input, then the stable version's outputs, then the candidate's.
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let mismatches = block_on(async {
        let store = args.place.store().await?;
        let history = History::load(&*store).await?;
        let (key, _) = find_program(&history, &args.program)?;
        Ok(stored_mismatches(store, key).await?)
    })?;
    if let Some(path) = &args.pcap {
        std::fs::write(path, pcap(&mismatches))
            .with_context(|| format!("cannot write {}", path.display()))?;
    }
    for mismatch in &mismatches {
        match args.tests {
            true => outln!("- {}", test(mismatch)),
            false => outln!("{}", printable(&mismatch.to_string())),
        }
    }
    if mismatches.is_empty() {
        errln!("no mismatch has been found");
    }
    Ok(ExitCode::SUCCESS)
}

/// JSON, which is YAML too.
fn test(
    Mismatch { ingress, input, switch, fields, last: (exit, outputs), .. }: &Mismatch,
) -> serde_json::Value {
    let packet = |switch, it: &p4weave_reconciler::Output| json!({"switch": switch, "port": it.port, "hex": hex::encode(&it.frame)});
    json!({
        "name": format!("{} on {switch}", fields.join(", ")),
        "send": packet(ingress, input),
        "expect": outputs.iter().map(|output| packet(exit, output)).collect::<Vec<_>>(),
    })
}

/// Each mismatch has a second of its own, so that a viewer shows which frames belong together.
fn pcap(mismatches: &[Mismatch]) -> Vec<u8> {
    const HEADER: [u32; 6] = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 1 << 18, 1];
    let mut file = HEADER.map(u32::to_le_bytes).concat();
    for (second, Mismatch { input, stable, candidate, .. }) in (0..).zip(mismatches) {
        for (micros, output) in (0..).zip([input].into_iter().chain(stable).chain(candidate)) {
            let length = output.frame.len() as u32;
            file.extend([second, micros, length, length].map(u32::to_le_bytes).concat());
            file.extend(&output.frame);
        }
    }
    file
}
