//! What survives a change of pipeline.

use std::collections::BTreeSet;
use std::time::Duration;

use p4weave_linker::HostVersion;
use p4weave_model::{Code, DriftMode, Interface, MaxParallel, Program};
use p4weave_p4runtime::content::Delta;
use p4weave_p4runtime::v1::{self, entity::Entity};
use p4weave_planner::Pipelines;
use p4weave_reconciler::{Protocol, Reason};
use tokio::time::sleep;

use crate::faults::via;
use crate::spec::{CPU, HOST, entry, key, name};
use crate::world::{PIPELINES, World};

#[tokio::test(start_paused = true)]
async fn registers_and_counters_go_on_across_swaps_that_come_in_waves() {
    let spec = via("1a.").policy(|policy| policy.max_parallel = MaxParallel::Count(1));
    let mut world = World::running(spec.clone()).await;
    let (traffic, network) = (world.traffic(&[1], 2), world.network.clone());
    let watcher = tokio::spawn(async move {
        loop {
            assert!(
                network.0.lock().nodes.values().filter(|it| it.switch.has_staged()).count() <= 1
            );
            sleep(Duration::from_millis(1)).await;
        }
    });
    sleep(Duration::from_secs(1)).await;
    let before = world.network.0.lock().packets.len() as i64;
    world.roll_out(spec.clone().program("b", 2)).await;
    world.roll_out(spec.program("a", 2)).await;
    drop(traffic);
    assert!(!watcher.is_finished());

    let packets = world.packets().await;
    let mut numbers: Vec<_> = packets.iter().map(|packet| packet.deliveries[0].1).collect();
    numbers.sort();
    assert!(numbers.into_iter().eq(1..=packets.len() as u32));
    assert!(packets.iter().any(|packet| packet.was_held));
    let counters = world.network.node(1, |node| {
        let counters = node
            .switch
            .live()
            .unwrap()
            .compiled()
            .p4info
            .counters
            .iter()
            .flat_map(|it| &it.preamble);
        let own = counters.filter(|it| it.name.ends_with("signed"));
        let entities =
            own.map(|it| v1::CounterEntry { counter_id: it.id, ..<_>::default() }.into()).collect();
        node.switch.read(&v1::ReadRequest { entities, ..<_>::default() }).unwrap().entities
    });
    let count = |entity: &v1::Entity| match &entity.entity {
        Some(Entity::CounterEntry(cell)) => cell.data.unwrap().packet_count,
        _ => 0,
    };
    assert!(counters.iter().map(count).sum::<i64>() > before);
}

#[tokio::test(start_paused = true)]
async fn a_new_release_carries_the_registers_of_the_pipelines_that_it_replaces() {
    let mut world = World::empty(1, Protocol::TwoPhase, 1).await;
    world.pipelines = Pipelines::of_host(HostVersion::CURRENT.earlier().last().unwrap()).into();
    world.crash().await;
    world.roll_out(via("1a.").policy(|policy| policy.drift_mode = DriftMode::Warn)).await;
    let traffic = world.traffic(&[1], 2);
    sleep(Duration::from_secs(1)).await;
    (world.pipelines, _) = (PIPELINES.clone(), world.writes());
    world.crash().await;
    world.event(Reason::PipelineChanged).await;
    sleep(Duration::from_secs(5)).await;
    drop(traffic);

    assert_eq!(world.writes().map(|(_, pipelines)| pipelines), [1; 3]);
    let packets = world.packets().await;
    let numbers: BTreeSet<_> = packets.iter().map(|packet| packet.deliveries[0].1).collect();
    assert!(numbers.into_iter().eq(1..=packets.len() as u32));
}

/// Kills the operator so long after a swap has held its first packet. Returns how many packets were
/// lost, and how many the next operator reported.
async fn lost_and_reported(delay: Duration) -> (usize, usize) {
    let mut world = World::running(via("1a.")).await;
    let traffic = world.traffic(&[1], 1);
    world.commit(via("1a.").program("c", 1));
    while !world.network.0.lock().packets.iter().any(|packet| packet.was_held) {
        sleep(Duration::from_millis(1)).await;
    }
    sleep(delay).await;
    world.crash().await;
    world.settle().await;
    drop(traffic);
    let packets = world.packets().await;
    let lost = packets.iter().filter(|packet| packet.deliveries.is_empty()).count();
    let last = packets.iter().flat_map(|packet| &packet.deliveries).map(|it| it.1).max();
    assert_eq!(last, Some((packets.len() - lost) as u32), "after {delay:?}");
    let reports = world.events().into_iter().filter(|event| event.reason == Reason::PacketsLost);
    let count = |message: &str| message.split(' ').find_map(|word| word.parse::<usize>().ok());
    (lost, reports.map(|event| count(&event.message).unwrap()).sum())
}

#[tokio::test(start_paused = true)]
async fn packets_that_a_killed_operator_was_holding_are_counted_by_the_next() {
    let mut counts = Vec::new();
    for delay in (0..120).step_by(8) {
        counts.push(lost_and_reported(Duration::from_millis(delay)).await);
    }
    assert!(counts[0].0 > 0 && counts.last() == Some(&(0, 0)), "{counts:?}");
    // Only a death between the commit and the next journal hides the old pipeline's last packets.
    assert!(counts.iter().all(|(lost, reported)| reported <= lost), "{counts:?}");
    let runs = counts.chunk_by(|a, b| (a.0 == a.1) == (b.0 == b.1));
    let exact: Vec<_> = runs.map(|run| (run[0].0 == run[0].1, run[0].0 > 0)).collect();
    assert_eq!(exact, [(true, true), (false, true), (true, true)], "{counts:?}");
}

#[tokio::test(start_paused = true)]
async fn a_push_that_outlives_its_operator_is_not_taken_for_the_live_pipeline() {
    for delay in (40..160).step_by(10) {
        let mut world = World::running(via("1a.")).await;
        world.commit(via("1a.").program("a", 2));
        sleep(Duration::from_millis(delay)).await;
        world.crash().await;
        assert!(world.recover().await.pending.is_empty(), "after {delay} ms");
        assert!(!world.network.node(1, |node| node.switch.has_staged()), "after {delay} ms");
        world.assert_runs(&world.spec).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_program_may_decline_the_hold_or_allow_its_registers_to_be_lost() {
    let lenient = |cpu_port, interface: Interface| {
        let recode =
            |it: &mut Program| it.code = Code::new(it.code.compiled(), interface).unwrap().into();
        via("1a.").edit_switches(|it| it.cpu_port = cpu_port).edit_program("a", recode)
    };
    for (spec, carried) in [
        (lenient(Some(CPU), Interface { decline_hold: true, ..<_>::default() }), true),
        (lenient(None, Interface { allow_state_loss: true, ..<_>::default() }), false),
    ] {
        let mut world = World::running(spec.clone()).await;
        let traffic = world.traffic(&[1], 2);
        sleep(Duration::from_secs(2)).await;
        world.roll_out(spec.program("c", 1)).await;
        drop(traffic);
        let packets = world.packets().await;
        assert!(packets.iter().all(|packet| !packet.was_held && packet.deliveries.len() == 1));
        assert_eq!(packets.last().unwrap().deliveries[0].1 as usize > packets.len() / 2, carried);
    }
}

#[tokio::test(start_paused = true)]
async fn a_controllers_entries_are_no_drift_and_survive_everything_but_their_program() {
    let mut world = World::running(via("1a 2b")).await;
    let (tenancy, redirect) =
        (world.reconciler.tenancy(), Delta::inserting([entry(Some(1), HOST)]));
    tenancy.write(&name(2), &key("b"), &redirect).await.unwrap();
    let too_many = Delta::inserting((10..20).map(|key| entry(Some(key), HOST)));
    assert!(tenancy.write(&name(2), &key("b"), &too_many).await.is_err());
    world.roll_out(via("1a 2b").program("b", 2)).await;
    world.crash().await;
    world.network.restart(2);
    sleep(Duration::from_secs(10)).await;
    assert_eq!(world.probe(1).await.unwrap().trail, [0xa1, 0xb2]);
    world.roll_out(via("1a.").unlink("b")).await;
    world.roll_out(via("1a 2b")).await;
    assert_eq!(world.probe(1).await, None);
}
