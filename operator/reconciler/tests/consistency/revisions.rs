//! History: rollbacks, suspension, and what is stored.

use std::time::Duration;

use p4weave_reconciler::store::{Revision, StoreError};
use p4weave_reconciler::{History, Reason, Request, Store};
use tokio::time::sleep;

use crate::faults::via;
use crate::spec::route_id;
use crate::world::World;

#[tokio::test(start_paused = true)]
async fn a_rollback_holds_through_a_restart_until_the_spec_changes() {
    let mut world = World::running(via("1a.")).await;
    world.roll_out(via("1b.").program("b", 2)).await;
    world.roll_out(via("1a 2.")).await;
    world.ask(Request::Rollback { to: None });
    assert_eq!(world.settle().await.pinned, Some(2));
    world.assert_runs(&via("1b.").program("b", 2)).await;
    world.ask(Request::Rollback { to: None });
    world.settle().await;
    world.crash().await;
    assert_eq!(world.settle().await.pending[&route_id("r")].reason(), "Pinned");
    world.assert_runs(&via("1a.")).await;

    assert_eq!(world.roll_out(via("1a 3.")).await.pinned, None);
    world.assert_runs(&via("1a 3.")).await;
    world.ask(Request::Rollback { to: Some(99) });
    assert_eq!(
        world.event(Reason::Rejected).await.message,
        "cannot roll back: revision 99 is not stored"
    );
}

#[tokio::test(start_paused = true)]
async fn a_suspended_fabric_is_not_written_to() {
    let mut world = World::running(via("1a.")).await;
    let status = world.apply(via("1b.").policy(|policy| policy.suspend = true)).await;
    assert_eq!(status.pending[&route_id("r")].reason(), "Suspended");
    world.network.restart(2);
    sleep(Duration::from_secs(60)).await;
    assert_eq!(world.writes(), [(0, 0); 3]);
    world.roll_out(via("1b 2.")).await;
    world.assert_runs(&world.spec).await;
}

#[tokio::test(start_paused = true)]
async fn history_is_bounded_and_most_revisions_store_only_their_change() {
    let mut world = World::running(via("1a.")).await;
    for turn in 0..100 {
        world.roll_out(via(["1b 2.", "1a 3."][turn % 2])).await;
    }
    let stored = world.store.load().await.unwrap();
    assert!((16..=40).contains(&stored.len()), "{} revisions", stored.len());
    assert!(stored.iter().filter(|(revision, _)| revision.payload.len() > 1000).count() <= 2);
    world.crash().await;
    world.ask(Request::Rollback { to: Some(90) });
    world.settle().await;
    world.assert_runs(&via("1b 2.")).await;
}

#[tokio::test(start_paused = true)]
async fn a_revision_of_another_format_or_a_damaged_one_is_an_error() {
    for (format, words) in [(99, "revision 2 has format 99"), (1, "revision 2 is damaged")] {
        let world = World::running(via("1a.")).await;
        let revision = Revision { number: 2, summary: String::new(), format, payload: vec![1, 2] };
        world.store.create(&revision).await.unwrap();
        let Err(StoreError::Unusable(why)) = History::load(&*world.store).await else { panic!() };
        assert!(why.contains(words), "{why}");
    }
}
