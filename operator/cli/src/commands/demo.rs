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
    /// A bad version is rolled back at its first step, and a good one is promoted.
    Canary,
    /// A bug in one field is found on live traffic, and harms no packet.
    Shadow,
    /// Going back to the previous version takes one write.
    Standby,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    crate::state::block_on(async {
        let story = async {
            match args.story {
                Story::CaseStudy => demo::case_study().await,
                Story::Canary => demo::canary().await,
                Story::Shadow => demo::shadow().await,
                Story::Standby => demo::standby().await,
            }
        };
        let told = tokio::time::timeout(Duration::from_secs(120), story).await;
        told.context("the demo did not finish")?.map(|()| ExitCode::SUCCESS)
    })
}
