//! The `p4weave` command.

use clap::Parser;

/// Share a fleet of P4 switches among tenants, through Git.
#[derive(Parser)]
#[command(name = "p4weave", version, arg_required_else_help = true)]
struct Cli {}

fn main() {
    Cli::parse();
}
