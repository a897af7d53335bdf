//! `p4weave crds`.

use std::process::ExitCode;

use p4weave_api::{crds, yaml};

/// Print the CustomResourceDefinitions as YAML.
#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args) -> anyhow::Result<ExitCode> {
    out!("{}", yaml::documents(crds::all().into_iter().map(|(_, definition)| definition)));
    Ok(ExitCode::SUCCESS)
}
