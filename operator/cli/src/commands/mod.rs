//! The subcommands, one file each. A command's `run` returns an error for `main` to print, or an
//! exit code when it has said everything itself.

mod completions;

use std::process::ExitCode;

#[derive(clap::Subcommand)]
pub enum Command {
    Completions(completions::Args),
}

impl Command {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        match self {
            Command::Completions(args) => completions::run(args),
        }
    }
}
