//! `p4weave demo`.

use std::process::ExitCode;
use std::time::Duration;

use anyhow::Context;

use crate::demo;

/// Play a story on built-in switches, with live traffic. Needs no cluster and no root.
#[derive(clap::Args)]
pub struct Args {
    #[arg(value_enum, default_value_t = Story::CaseStudy)]
    story: Story,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Story {
    /// A flow is moved, drift is repaired, and a failed commit is rolled back.
    CaseStudy,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    crate::state::block_on(async {
        let story = async {
            match args.story {
                Story::CaseStudy => demo::case_study().await,
            }
        };
        let told = tokio::time::timeout(Duration::from_secs(120), story).await;
        told.context("the demo did not finish")?.map(|()| ExitCode::SUCCESS)
    })
}
