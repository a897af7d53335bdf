//! `p4weave graph`.

use std::fs;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, ensure};
use p4weave_model::ObjectKey;

use crate::input::{Input, Reach};
use crate::offline::{installation, whole_fabric};

/// Draw the topology with each flow's path and programs, or one switch's parser and tables.
#[derive(clap::Args)]
pub struct Args {
    /// Draw this Switch's merged parser and tables.
    #[arg(long, value_name = "NAME")]
    switch: Option<String>,
    /// Draw only this FlowRoute. May be repeated.
    #[arg(long, value_name = "[NAMESPACE/]NAME", conflicts_with = "switch")]
    route: Vec<String>,
    /// Default: by the ending of the output's name, or else svg.
    #[arg(long)]
    format: Option<Format>,
    /// The file to write, in place of standard output.
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    input: Input,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Svg,
    Dot,
    Mermaid,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let graph = match &args.switch {
        Some(name) => p4weave_graph::pipeline(installation(&whole_fabric(&args.input)?, name)?),
        None => {
            let loaded = args.input.load(Reach::Offline)?;
            let config = &loaded.fabric()?.1.config;
            let names =
                |name: &String, key: &ObjectKey| *key.name == **name || key.to_string() == *name;
            for name in &args.route {
                ensure!(
                    config.routes.keys().any(|key| names(name, key)),
                    "the fabric has no FlowRoute {name}"
                );
            }
            p4weave_graph::topology(config, |key| {
                args.route.is_empty() || args.route.iter().any(|it| names(it, key))
            })
        }
    };
    let by_ending = match args.output.as_ref().and_then(|file| file.extension()?.to_str()) {
        Some("dot" | "gv") => Format::Dot,
        Some("mmd" | "mermaid") => Format::Mermaid,
        _ => Format::Svg,
    };
    let text = match args.format.unwrap_or(by_ending) {
        Format::Svg => graph
            .svg()
            .context("the graph is empty, or too large for SVG; try --route or --format dot")?,
        Format::Dot => graph.dot(),
        Format::Mermaid => graph.mermaid(),
    };
    match args.output {
        Some(file) => {
            fs::write(&file, text).with_context(|| format!("cannot write {}", file.display()))?
        }
        None => out!("{text}"),
    }
    Ok(ExitCode::SUCCESS)
}
