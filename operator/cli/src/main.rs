//! The `p4weave` command. It exits with 0 or 1, and reports a failure once, on standard error.

#[macro_use]
mod output;

mod cluster;
mod commands;
mod demo;
mod input;
mod offline;
mod serving;
mod state;

use std::process::ExitCode;

use clap::Parser;

/// Share a fleet of P4 switches among tenants, through Git.
#[derive(Parser)]
#[command(name = "p4weave", version, arg_required_else_help = true)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(usage) => {
            let _ = usage.print();
            return if usage.use_stderr() { ExitCode::FAILURE } else { ExitCode::SUCCESS };
        }
    };
    match cli.command.run().and_then(|code| output::finish().map(|()| code)) {
        Ok(code) => code,
        Err(error) => {
            errln!("error: {}", output::describe(&error));
            ExitCode::FAILURE
        }
    }
}
