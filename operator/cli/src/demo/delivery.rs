//! New versions of one program, by canary, by shadow, and with a standby.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use anyhow::{Context, ensure};
use p4weave_linker::interface::HostTable;
use p4weave_model::ObjectKey;
use p4weave_p4runtime::content::Key;
use p4weave_reconciler::Request;
use p4weave_switch::Verdict;

use super::lab::Lab;
use super::traffic::{Delivery, Tally, Traffic, request};

const SAMPLE: usize = 200;

pub async fn canary() -> anyhow::Result<()> {
    let (mut lab, traffic) = stable().await?;
    outln!("\n2. Version 2 drops the packets of some hosts. It is given 10% of the flows.\n");
    let status = lab.apply(&[example!("delivery/canary-bad/program.yaml")]).await?;
    let (_, state) = status.pending.get_min().context("version 2 was not rolled back")?;
    ensure!(state.message().contains("stage 1 of"), "version 2 got past its first step");
    expect_only(&lab, &traffic, 1).await?;
    let spared = traffic.mark();

    outln!("\n3. Version 3 is sound. It is given 10% of the flows, then 50%, then all.\n");
    lab.roll_out(&[example!("delivery/canary-good/program.yaml")]).await?;
    expect_only(&lab, &traffic, 3).await?;

    let tally = traffic.stop().await;
    let arrived: BTreeSet<_> = tally.delivered.iter().filter_map(Delivery::number).collect();
    // Version 2 drops by the last two bits of the source address.
    let was_its_prey = |&number: &u32| number < spared && request(number)[29] & 3 == 1;
    let (dropped, lost): (Vec<_>, Vec<_>) =
        (0..tally.sent as u32).filter(|number| !arrived.contains(number)).partition(was_its_prey);
    let mixed = conclude(&tally);
    outln!("version 2 dropped {} packets itself; the rollouts lost {}", dropped.len(), lost.len());
    ensure!(!dropped.is_empty(), "version 2 dropped nothing");
    ensure!(lost.len() + mixed + tally.duplicated == 0, "packets were harmed");
    Ok(())
}

pub async fn shadow() -> anyhow::Result<()> {
    let (mut lab, traffic) = stable().await?;
    outln!("\n2. Version 4 has a bug in one field. It runs in the shadow of version 1.\n");
    let status = lab.apply(&[example!("delivery/shadow/program.yaml")]).await?;
    ensure!(!status.pending.is_empty(), "version 4 took over");
    let found = status.mismatches.values().flatten().next().context("no mismatch was found")?;
    ensure!(found.fields == ["ipv4.ttl"], "the wrong fields were named: {:?}", found.fields);
    expect_only(&lab, &traffic, 1).await?;

    let tally = traffic.stop().await;
    let mixed = conclude(&tally);
    let leaked = tally.delivered.iter().filter(|it| version(it) != Some(1)).count();
    outln!("the bug is in {}; {leaked} delivered packets came from the candidate", found.fields[0]);
    ensure!(tally.lost + tally.duplicated + mixed + leaked == 0, "packets were harmed");
    Ok(())
}

pub async fn standby() -> anyhow::Result<()> {
    let (mut lab, traffic) = stable().await?;
    outln!("\n2. Version 5 takes over, and version 1 stays linked.\n");
    lab.roll_out(&[example!("delivery/standby/program.yaml")]).await?;
    expect_only(&lab, &traffic, 5).await?;
    let program = ObjectKey::new("default", "forwarder");
    lab.settle(lab.reconciler.request(Request::Checkpoint(program.clone()))).await?;

    outln!("\n3. Version 5 is aborted.\n");
    let written = Arc::new(Mutex::new(Vec::new()));
    for name in ["s1", "s2"] {
        let written = written.clone();
        lab.switch(name)?.judge_writes(move |update| {
            let table = update.entity.as_ref().and_then(|it| Key::try_from(it).ok()?.table());
            written.lock().into_iter().for_each(|mut written| written.push(table));
            Verdict::Apply
        });
    }
    lab.settle(lab.reconciler.request(Request::Abort(program))).await?;
    expect_only(&lab, &traffic, 1).await?;

    let tally = traffic.stop().await;
    let mixed = conclude(&tally);
    let written = written.lock().map(|written| written.clone()).unwrap_or_default();
    ensure!(
        written == [Some(HostTable::Classify.id())],
        "the rollback wrote {} entries",
        written.len()
    );
    outln!("the rollback wrote one entry, in the classifier of s1");
    ensure!(tally.lost + tally.duplicated + mixed == 0, "packets were harmed");
    Ok(())
}

async fn stable() -> anyhow::Result<(Lab, Traffic)> {
    let mut lab = Lab::new().await?;
    outln!("1. Version 1 of a forwarder runs on s1 and on s2. Each hop signs the packet.\n");
    lab.roll_out(&[
        example!("delivery/fabric.yaml"),
        example!("delivery/source.yaml"),
        example!("delivery/program.yaml"),
    ])
    .await?;
    let traffic = Traffic::start(&lab)?;
    expect_only(&lab, &traffic, 1).await?;
    Ok((lab, traffic))
}

/// The version that signed a packet, if the same one did on both hops.
fn version(delivery: &Delivery) -> Option<u8> {
    let signatures = *delivery.frame.get(19)?;
    (signatures >> 4 == signatures & 15).then_some(signatures & 15)
}

async fn expect_only(lab: &Lab, traffic: &Traffic, expected: u8) -> anyhow::Result<()> {
    let count =
        traffic.next(SAMPLE).await?.iter().filter(|it| version(it) == Some(expected)).count();
    lab.note("Traffic", format!("{count} of the next {SAMPLE} packets met version {expected}"));
    ensure!(count == SAMPLE, "packets do not meet the version that is live");
    Ok(())
}

/// Prints the counts, and returns how many packets met two versions.
fn conclude(tally: &Tally) -> usize {
    let versions: Vec<_> = tally.delivered.iter().map(version).collect();
    let count = |version| versions.iter().filter(|&&it| it == version).count();
    tally.print(count(None));
    for version in versions.iter().flatten().collect::<BTreeSet<_>>() {
        outln!("version {version} delivered {}", count(Some(*version)));
    }
    count(None)
}
