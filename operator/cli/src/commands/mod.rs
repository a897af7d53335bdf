//! The subcommands, one file each. A command's `run` returns an error for `main` to print, or an
//! exit code when it has said everything itself.

mod apply;
mod compile;
mod completions;
mod crds;
mod demo;
mod graph;
mod import;
mod intervene;
mod link;
mod mismatches;
mod operator;
mod pack;
mod plan;
mod status;
mod switch;
mod test;
mod trace;
mod wire;

use std::process::ExitCode;

#[derive(clap::Subcommand)]
pub enum Command {
    Demo(demo::Args),
    Apply(apply::Args),
    Plan(plan::Args),
    Status(status::Args),
    Rollback(intervene::Rollback),
    Promote(intervene::Promote),
    Abort(intervene::Abort),
    Checkpoint(intervene::Checkpoint),
    Mismatches(mismatches::Args),
    Compile(compile::Args),
    Switch(switch::Args),
    Test(test::Args),
    Link(link::Args),
    Trace(trace::Args),
    Operator(operator::Args),
    Wire(wire::Args),
    Graph(graph::Args),
    Import(import::Args),
    Pack(pack::Args),
    Completions(completions::Args),
    Crds(crds::Args),
}

impl Command {
    pub fn run(self) -> anyhow::Result<ExitCode> {
        match self {
            Command::Demo(args) => demo::run(args),
            Command::Apply(args) => apply::run(args),
            Command::Plan(args) => plan::run(args),
            Command::Status(args) => status::run(args),
            Command::Mismatches(args) => mismatches::run(args),
            Command::Rollback(args) => intervene::rollback(args),
            Command::Promote(args) => intervene::promote(args),
            Command::Abort(args) => intervene::abort(args),
            Command::Checkpoint(args) => intervene::checkpoint(args),
            Command::Compile(args) => compile::run(args),
            Command::Switch(args) => switch::run(args),
            Command::Test(args) => test::run(args),
            Command::Link(args) => link::run(args),
            Command::Trace(args) => trace::run(args),
            Command::Operator(args) => operator::run(args),
            Command::Wire(args) => wire::run(args),
            Command::Graph(args) => graph::run(args),
            Command::Import(args) => import::run(args),
            Command::Pack(args) => pack::run(args),
            Command::Completions(args) => completions::run(args),
            Command::Crds(args) => crds::run(args),
        }
    }
}
