//! The subcommands, one file each. A command's `run` returns an error for `main` to print, or an
//! exit code when it has said everything itself.

mod compile;
mod completions;
mod crds;
mod switch;

use std::process::ExitCode;

#[derive(clap::Subcommand)]
pub enum Command {
    Compile(compile::Args),
    Switch(switch::Args),
    Completions(completions::Args),
    Crds(crds::Args),
}

impl Command {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        match self {
            Command::Compile(args) => compile::run(args),
            Command::Switch(args) => switch::run(args),
            Command::Completions(args) => completions::run(args),
            Command::Crds(args) => crds::run(args),
        }
    }
}
