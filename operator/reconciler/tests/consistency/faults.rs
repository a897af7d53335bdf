//! One test for each way in which a switch, the store or the operator can fail.

use std::sync::atomic::Ordering;
use std::time::Duration;

use p4weave_model::{Config, DriftMode, Intent, ObjectId};
use p4weave_p4runtime::content::{Change, Content, Delta, Key, Setting};
use p4weave_reconciler::{Reason, Request, RevisionPhase};
use p4weave_switch::Verdict;
use tokio::time::{Instant, sleep};

use crate::spec::{SWITCHES, Spec, key, name, program_id, route_id};
use crate::world::{Condition, World};

pub const REFUSING: Condition = Condition::Judging(Verdict::Refuse(tonic::Code::Unknown), 1);

pub fn via(path: &str) -> Spec {
    Spec::new().route("r", 0..=2, path)
}

fn content(world: &World, switch: u8) -> Content {
    world.network.node(switch, |node| node.switch.content().unwrap())
}

#[tokio::test(start_paused = true)]
async fn moving_a_flow_writes_only_to_its_switches() {
    let mut world = World::running(via("1a 2b.").route("other", 7..=7, "3a 2.")).await;
    world.roll_out(world.spec.clone().route("r", 0..=2, "1b 2a.")).await;
    assert_eq!(world.writes(), [(2 + 2, 0), (2, 0), (0, 0)]);
    world.crash().await;
    world.settle().await;
    assert_eq!(world.writes(), [(0, 0); 3]);
}

#[tokio::test(start_paused = true)]
async fn a_refused_or_ignored_write_rolls_back_and_is_tried_again_only_on_request() {
    for (condition, words) in
        [(REFUSING, "rejected"), (Condition::Judging(Verdict::Ignore, 1), "not applied")]
    {
        let mut world = World::running(via("1a 2b.")).await;
        let before = SWITCHES.map(|switch| content(&world, switch));
        world.network.set(3, condition);
        let why = world.refusal(via("1a 3b."), &route_id("r")).await;
        assert!(why.contains("switch s3") && why.contains(words), "{why}");
        world.network.set(3, Condition::Well);
        world.crash().await;
        sleep(Duration::from_secs(30)).await;
        assert_eq!(world.recover().await.revisions[&2].phase, RevisionPhase::RolledBack);
        assert_eq!(SWITCHES.map(|switch| content(&world, switch)), before);
        world.ask(Request::Retry);
        world.settle().await;
        world.assert_runs(&via("1a 3b.")).await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_dead_switch_holds_back_only_the_flows_that_cross_it() {
    for condition in [Condition::Partitioned, Condition::Hung] {
        let mut world = World::running(via("1a 3b.").route("other", 7..=7, "2a 3.")).await;
        world.network.set(3, condition);
        let started = Instant::now();
        world.commit(via("1a 2b.").route("other", 7..=7, "2b 3."));
        world.until(|status| !status.pending.contains_key(&route_id("r"))).await;
        assert!(started.elapsed() < Duration::from_secs(1));
        world.assert_runs(&world.spec).await;
        let status = world.settle().await;
        assert!(status.pending[&route_id("other")].message().contains("timed out: switch s3"));
    }
}

#[tokio::test(start_paused = true)]
async fn an_upgrade_does_not_wait_for_a_dead_switch_on_which_no_flow_runs_it() {
    let mut world = World::running(via("1a 2a.").route("other", 7..=7, "3b.")).await;
    world.network.set(3, Condition::Partitioned);
    world.roll_out(world.spec.clone().program("a", 2).entries("a", [9])).await;
    world.assert_runs(&world.spec).await;
    world.refusal(world.spec.clone().entries("b", [9]), &program_id("b")).await;
    world.network.set(3, Condition::Well);
    world.roll_out(via("1 3a.").program("a", 2)).await;
    world.assert_runs(&world.spec).await;
}

#[tokio::test(start_paused = true)]
async fn a_flow_can_leave_a_dead_ingress_whose_tags_stay_steered() {
    let mut world = World::running(via("1a 3b.")).await;
    world.network.set(1, Condition::Partitioned);
    world.roll_out(via("2a 3b.")).await;
    world.assert_runs(&via("1a 3b.")).await;
    world.network.set(1, Condition::Well);
    world.recover().await;
    world.assert_runs(&via("2a 3b.")).await;
}

#[tokio::test(start_paused = true)]
async fn a_new_commit_supersedes_a_stuck_one_at_once() {
    let mut world = World::running(via("1a.")).await;
    world.network.set(3, Condition::Hung);
    world.commit(via("1a 3."));
    sleep(Duration::from_millis(500)).await;
    let started = Instant::now();
    world.commit(via("1a 2."));
    let status = world.until(|status| status.pending.is_empty()).await;
    assert!(started.elapsed() < Duration::from_millis(500));
    assert_eq!(status.revisions[&2].phase, RevisionPhase::Superseded);
}

#[tokio::test(start_paused = true)]
async fn a_new_switch_that_does_not_answer_is_named_and_joins_when_it_does() {
    let mut world = World::empty(1, <_>::default(), 1).await;
    world.network.set(3, Condition::Partitioned);
    let why = world.refusal(via("1a 2.").route("other", 7..=7, "1a 3."), &route_id("other")).await;
    assert!(why.starts_with("switch s3 (3): unreachable"), "{why}");
    world.assert_runs(&via("1a 2.")).await;
    world.network.set(3, Condition::Well);
    world.until(|status| status.pending.is_empty()).await;
}

#[tokio::test(start_paused = true)]
async fn a_switch_that_restarts_is_filled_again() {
    let mut world =
        World::running(via("1a 2b.").policy(|it| it.drift_mode = DriftMode::Warn)).await;
    world.network.restart(2);
    assert!(world.event(Reason::DriftDetected).await.message.contains("no pipeline"));
    world.event(Reason::DriftRepaired).await;
    world.assert_runs(&world.spec).await;
}

#[tokio::test(start_paused = true)]
async fn drift_is_named_within_the_interval_and_repaired_unless_it_is_only_to_be_reported() {
    // In a shared table a program's default is an entry, and this is about a default.
    let spec = || via("1a 2b.").compose(|it| it.options.table_sharing = false);
    let mut world = World::running(spec().policy(|it| it.drift_mode = DriftMode::Warn)).await;
    let before = content(&world, 2);
    let mut defaults =
        before.clone().into_iter().filter(|it| matches!(it.key, Key::Default { .. }));
    let mut delta = Delta::new();
    delta.delete(defaults.next().unwrap().key);
    delta.extend([(Key::Multicast { group: 9 }, Change::Insert(Setting::Multicast(Vec::new())))]);
    world.network.node(2, |node| node.switch.apply(&delta).unwrap());
    let started = Instant::now();
    let message = world.event(Reason::DriftDetected).await.message;
    assert!(started.elapsed() <= world.spec.0.policy.drift_interval);
    assert!(
        message.contains(".next: changed") && message.contains("group 9: foreign"),
        "{message}"
    );
    world.crash().await;
    sleep(Duration::from_secs(10)).await;
    assert_eq!(world.writes(), [(0, 0); 3]);
    world.commit(spec());
    world.event(Reason::DriftRepaired).await;
    assert_eq!(content(&world, 2), before);
}

#[tokio::test(start_paused = true)]
async fn a_commit_waits_for_another_controller_to_leave() {
    let mut world = World::running(via("1a.")).await;
    let (outbox, stranger) = tokio::sync::mpsc::unbounded_channel();
    world.network.node(2, |node| node.elect(u128::MAX, outbox));
    world.commit(via("1a 2."));
    world
        .until(|it| it.pending.values().any(|it| it.message().contains("another controller")))
        .await;
    drop(stranger);
    assert!(world.recover().await.pending.is_empty());
}

#[tokio::test(start_paused = true)]
async fn a_deposed_leader_stops_and_writes_nothing() {
    let mut world = World::running(via("1a.")).await;
    let deposed = world.succeed().await;
    world.settle().await;
    let status = deposed.settled(deposed.submit(via("1b.").0)).await;
    assert!(status.stopped.as_ref().is_some_and(|why| why.contains("later leader")), "{status:?}");
    assert_eq!(world.writes(), [(0, 0); 3]);
}

#[tokio::test(start_paused = true)]
async fn nothing_is_written_that_has_not_been_stored() {
    let mut world = World::running(via("1a.")).await;
    world.store.is_away.store(true, Ordering::Relaxed);
    world.commit(via("1b."));
    sleep(Duration::from_secs(60)).await;
    assert_eq!(world.writes(), [(0, 0); 3]);
    world.store.is_away.store(false, Ordering::Relaxed);
    assert!(world.settle().await.pending.is_empty());
}

#[tokio::test(start_paused = true)]
async fn a_broken_object_keeps_its_last_good_version() {
    let mut world = World::running(via("1a.")).await;
    let mut broken = Spec::new();
    broken.0.broken.insert(route_id("r"));
    world.roll_out(broken).await;
    world.assert_runs(&via("1a.")).await;
}

#[tokio::test(start_paused = true)]
async fn a_program_in_use_outlives_its_deletion_until_its_route_goes() {
    let mut world = World::running(via("1b.")).await;
    world.refusal(via("1b.").without(&program_id("b")), &program_id("b")).await;
    world.assert_runs(&via("1b.")).await;
    assert!(
        !world
            .roll_out(via("1a.").without(&program_id("b")))
            .await
            .live
            .programs
            .contains_key(&key("b"))
    );
}

#[tokio::test(start_paused = true)]
async fn deleting_everything_cleans_the_switches_and_ends_though_one_is_gone() {
    let mut world = World::running(via("1a 3b.").default_chain("b")).await;
    world.network.set(3, Condition::Partitioned);
    let started = Instant::now();
    let status =
        world.roll_out(Spec(Intent { config: Config::default(), ..world.spec.0.clone() })).await;
    assert!(status.live.is_empty() && status.switches.is_empty());
    assert!(started.elapsed() < Duration::from_secs(30));
    let host_alone =
        Spec::new().unlink("a").unlink("b").edit_switches(|switch| switch.links.clear());
    let preview = p4weave_planner::preview(&host_alone.0.config, &<_>::default());
    assert_eq!(content(&world, 1), preview.switches[&name(1)].content());
    assert!(!status.pending.contains_key(&ObjectId::Switch(name(3))));
}

#[tokio::test(start_paused = true)]
async fn a_full_table_loses_its_old_entries_first() {
    let mut world = World::running(via("1a.").entries("a", 10..14)).await;
    world.roll_out(via("1a.").entries("a", 20..24)).await;
    assert_eq!(world.writes(), [(8, 0); 3]);
}
