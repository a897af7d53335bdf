//! The subcommands, one file each. A command's `run` returns an error for `main` to print, or an
//! exit code when it has said everything itself.

mod compile;
mod completions;
mod crds;
mod link;
mod operator;
mod switch;
mod test;
mod trace;
mod wire;

use std::process::ExitCode;

#[derive(clap::Subcommand)]
pub enum Command {
    Compile(compile::Args),
    Switch(switch::Args),
    Test(test::Args),
    Link(link::Args),
    Trace(trace::Args),
    Operator(operator::Args),
    Wire(wire::Args),
    Completions(completions::Args),
    Crds(crds::Args),
}

impl Command {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        match self {
            Command::Compile(args) => compile::run(args),
            Command::Switch(args) => switch::run(args),
            Command::Test(args) => test::run(args),
            Command::Link(args) => link::run(args),
            Command::Trace(args) => trace::run(args),
            Command::Operator(args) => operator::run(args),
            Command::Wire(args) => wire::run(args),
            Command::Completions(args) => completions::run(args),
            Command::Crds(args) => crds::run(args),
        }
    }
}
