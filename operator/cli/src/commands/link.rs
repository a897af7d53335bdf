//! `p4weave link`.

use std::fs;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;

use crate::input::Input;
use crate::offline::{installation, whole_fabric};

/// Write one switch's linked pipeline: bmv2.json, p4info.txtpb, merged.p4 and report.json.
#[derive(clap::Args)]
pub struct Args {
    /// The Switch whose pipeline to write.
    #[arg(long, value_name = "NAME")]
    switch: String,
    /// The folder to write to, which is created if need be.
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    #[command(flatten)]
    input: Input,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let preview = whole_fabric(&args.input)?;
    let pipeline = &installation(&preview, &args.switch)?.pipeline;
    let (compiled, report) = (&pipeline.compiled, &pipeline.report);
    let folder = args.output.display();
    fs::create_dir_all(&args.output).with_context(|| format!("cannot create {folder}"))?;
    for (name, text) in [
        ("bmv2.json", pipeline.device_config()),
        ("p4info.txtpb", compiled.p4info.to_text()),
        ("merged.p4", p4weave_ir::p4::print(compiled)),
        ("report.json", serde_json::to_string_pretty(report)? + "\n"),
    ] {
        let written = fs::write(args.output.join(name), text);
        written.with_context(|| format!("cannot write {folder}/{name}"))?;
    }
    let (programs, size) = (report.programs.len(), report.after);
    outln!(
        "wrote {folder} (programs: {programs}, parser states: {}, tables: {})",
        size.states,
        size.tables
    );
    Ok(ExitCode::SUCCESS)
}
