//! Canaries, shadows and standbys.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use p4weave_model::*;
use p4weave_reconciler::{Reason, Request};
use tokio::time::sleep;

use crate::faults::{REFUSING, via};
use crate::spec::{DROPS, HOST, Spec, key, program_id};
use crate::world::{Packet, World};

const PATH: &str = "1ba 2a.";
const SECOND: Option<Duration> = Some(Duration::from_secs(1));

fn version(version: u8, strategy: Strategy) -> Spec {
    via(PATH).program("a", version).edit_program("a", |it| it.strategy = Some(Arc::new(strategy)))
}

fn canary(steps: &[(Share, Option<Duration>)]) -> Strategy {
    let canary = steps.iter().cloned().map(|(share, pause)| CanaryStep { share, pause }).collect();
    Strategy { canary, ..Strategy::default() }
}

fn judged(metric: Metric, strategy: Strategy) -> Strategy {
    let checks = vec![Check { metric, min: None, max: Some(Threshold(0.0)) }];
    Strategy { analysis: Some(Analysis { min_packets: 20, checks }), ..strategy }
}

/// The version of `a` that a packet met, which must be one on both hops.
fn met(packet: &Packet) -> u8 {
    let [(journey, _)] = &packet.deliveries[..] else { panic!("{packet:?}") };
    let [_, first, second] = journey.trail[..] else { panic!("{packet:?}") };
    assert_eq!(first, second);
    first & 15
}

/// Which of so many packets, each of a flow of its own, meet version 2.
async fn sample(world: &World, count: u32) -> BTreeSet<usize> {
    (0..count).for_each(|source| _ = world.network.send(1, 1, source));
    world.packets().await.iter().enumerate().filter(|(_, it)| met(it) == 2).map(|it| it.0).collect()
}

/// Within five standard deviations of its weight.
#[track_caller]
fn assert_share(found: usize, count: u32, share: f64) {
    let (mean, deviation) =
        (f64::from(count) * share, (f64::from(count) * share * (1.0 - share)).sqrt());
    assert!((found as f64 - mean).abs() < 5.0 * deviation, "{found} of {count}, for {share}");
}

#[tokio::test(start_paused = true)]
async fn a_canary_takes_its_share_and_a_higher_weight_moves_no_flow_back() {
    let mut world = World::running(via(PATH)).await;
    world.apply(version(2, canary(&[(Share::Flows(Weight(1000)), None)]))).await;
    let few = sample(&world, 1000).await;
    assert_share(few.len(), 1000, 0.1);
    world.apply(version(2, canary(&[(Share::Flows(Weight(5000)), None)]))).await;
    let half = sample(&world, 1000).await;
    assert_share(half.len(), 1000, 0.5);
    assert!(few.is_subset(&half) && half == sample(&world, 1000).await);

    world.apply(version(2, canary(&[(Share::Packets(Weight(2500)), None)]))).await;
    let random = sample(&world, 1000).await;
    assert_share(random.len(), 1000, 0.25);
    assert_ne!(random, sample(&world, 1000).await);
}

#[tokio::test(start_paused = true)]
async fn a_canary_by_match_waits_through_a_restart_until_it_is_promoted() {
    let matching = FlowMatch([(Field::SrcMac, Values::Range { low: 2, high: 3 })].into());
    let steps = [(Share::Flows(Weight(1)), SECOND), (Share::Matching(matching), None)];
    let mut world = World::running(via(PATH)).await;
    assert_eq!(
        world.apply(version(2, canary(&steps))).await.pending[&program_id("a")].reason(),
        "Paused"
    );
    world.crash().await;
    assert!(world.event(Reason::StageStarted).await.message.contains("stage 2 of 2"));
    assert_eq!(sample(&world, 8).await, [2, 3].into());
    world.ask(Request::Promote(key("a")));
    assert!(world.settle().await.pending.is_empty());
    assert_eq!(sample(&world, 8).await.len(), 8);
}

#[tokio::test(start_paused = true)]
async fn too_little_traffic_never_passes_and_a_newer_commit_replaces_the_canary() {
    let strategy = judged(Metric::DropRate, canary(&[(Share::Packets(Weight(5000)), SECOND)]));
    let mut world = World::running(via(PATH)).await;
    let why = world.refusal(version(2, strategy.clone()), &program_id("a")).await;
    assert!(why.contains("0 of at least 20 packets"), "{why}");
    world.commit(version(3, strategy));
    let traffic = world.traffic(&[1], 5);
    assert!(world.settle().await.pending.is_empty());
    drop(traffic);
    assert_eq!(world.packets().await.iter().map(met).next_back(), Some(3));
}

#[tokio::test(start_paused = true)]
async fn a_failed_canary_shows_its_measurement_and_stays_rolled_back() {
    let strategy = judged(Metric::DropRate, canary(&[(Share::Packets(Weight(2000)), SECOND)]));
    let mut world = World::running(via(PATH)).await;
    let traffic = world.traffic(&[1], 5);
    let why = world.refusal(version(DROPS, strategy), &program_id("a")).await;
    assert!(why.contains("is 100.00%, above the maximum of 0.00%"), "{why}");
    drop(traffic);
    world.crash().await;
    world.writes();
    assert_eq!(world.settle().await.pending[&program_id("a")].message(), why);
    assert_eq!(world.writes(), [(0, 0); 3]);
    world.assert_runs(&via(PATH)).await;
}

#[tokio::test(start_paused = true)]
async fn a_step_that_a_switch_refuses_ends_the_whole_canary() {
    let steps = [(Share::Packets(Weight(2000)), SECOND), (Share::Packets(Weight(9000)), None)];
    let mut world = World::running(via(PATH)).await;
    world.commit(version(2, canary(&steps)));
    world.event(Reason::Drained).await;
    world.network.set(1, REFUSING);
    world.event(Reason::RolledBack).await;
    world.network.set(1, <_>::default());
    assert_eq!(world.recover().await.pending[&program_id("a")].reason(), "RolledBack");
    assert!(sample(&world, 100).await.is_empty());
}

#[tokio::test(start_paused = true)]
async fn a_shadow_names_the_field_and_touches_no_ones_state() {
    let shadow = |end_to_end, ignore: &[&str]| {
        let ignore = ignore.iter().map(ToString::to_string).collect();
        let stage = ShadowStage {
            shadow: Shadow { sample: Weight::ALL, end_to_end, ignore },
            pause: SECOND,
        };
        let strategy =
            judged(Metric::Mismatches, Strategy { shadow: Some(stage), ..<_>::default() });
        via("1ab 2ab.")
            .program("b", 2)
            .edit_program("b", |it| it.strategy = Some(Arc::new(strategy)))
    };
    let mut world = World::running(via("1ab 2ab.")).await;
    let traffic = world.traffic(&[1], 10);
    for (end_to_end, switch) in [(false, "s1"), (true, "s2")] {
        world.ask(Request::Retry);
        let status = world.apply(shadow(end_to_end, &["number"])).await;
        let found = &status.mismatches[&key("b")][0];
        assert_eq!(
            (found.switch.as_str(), &found.fields[..]),
            (switch, &["probe.trail".to_owned()][..])
        );
        assert_eq!((found.input.port, found.candidate[0].frame.last()), (HOST, Some(&0xb2)));
    }
    drop(traffic);
    let packets = world.packets().await;
    assert!(
        packets.iter().all(|it| it.deliveries.len() == 1 && it.deliveries[0].0.trail[3] == 0xb1)
    );
    assert_eq!(packets.iter().map(|it| it.deliveries[0].1).max(), Some(packets.len() as u32));

    let _traffic = world.traffic(&[1], 10);
    world.ask(Request::Retry);
    world.roll_out(shadow(true, &["number", "trail"])).await;
}

#[tokio::test(start_paused = true)]
async fn going_back_to_a_standby_only_flips_however_it_is_asked_for() {
    let standby = || Strategy { standby: Some(Standby::default()), ..Strategy::default() };
    let spec = |number| version(number, standby()).default_chain("a").route("r", 0..=1, PATH);
    for request in [None, Some(Request::Abort(key("a"))), Some(Request::Rollback { to: None })] {
        let mut world = World::running(spec(1)).await;
        world.roll_out(spec(2)).await;
        world.writes();
        match request {
            Some(request) => world.ask(request),
            None => world.commit(spec(1)),
        }
        world.settle().await;
        // The route's rule on s1, and the default on every switch.
        assert_eq!(world.writes(), [(2, 0), (1, 0), (1, 0)]);
        world.crash().await;
        world.settle().await;
        assert_eq!(world.writes(), [(0, 0); 3]);
        world.assert_runs(&spec(1)).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_checkpoint_is_taken_at_its_interval_and_can_be_restored() {
    let standby = Standby { checkpoint_interval: Some(Duration::from_secs(60)) };
    let mut world =
        World::running(version(1, Strategy { standby: Some(standby), ..<_>::default() })).await;
    sample(&world, 5).await;
    world.event(Reason::Checkpointed).await;
    sample(&world, 7).await;
    world.crash().await;
    world.ask(Request::Restore(key("a")));
    world.event(Reason::Checkpointed).await;
    world.network.send(1, 1, 0);
    sleep(Duration::from_millis(100)).await;
    assert_eq!(world.packets().await[0].deliveries[0].1, 6);
}
