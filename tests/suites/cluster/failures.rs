//! The operator's own failures, and its API server's.

use p4weave_tests::cluster::Cluster;
use p4weave_tests::switches::Kind;
use p4weave_tests::{Process, eventually};
use serde_json::json;

use super::site::{Site, marking};
use super::{chart, tofino};

const QUICK: &str = "--lease-duration=3s";

#[test]
fn the_fabric_outlives_its_operators_and_its_api_server() {
    let Some(mut cluster) = Cluster::with_chart() else { return };
    let mut first = cluster.operator(&[QUICK]);
    first.wait_for_log("elected leader");
    let mut second = cluster.operator(&[QUICK]);
    let site = Site::new(&cluster, Kind::Builtin);
    site.bring_up();
    a_replica_takes_over_from_a_killed_leader(&site, first, &mut second);

    let (device, revisions) = (site.device, cluster.list("fabricrevisions").len());
    cluster.stop_apiserver();
    second.wait_for_log("lost the lease");
    cluster.start_apiserver();
    let site = Site { cluster: &cluster, device };
    site.edit("acme", json!({"entries": marking(12)}));
    eventually("the edit to go live", || {
        let marks = site.marks();
        assert!(marks == [11, 2] || marks == [12, 2], "the outage changed the switch: {marks:?}");
        (marks[0] == 12).then_some(())
    });
    assert_eq!(cluster.list("fabricrevisions").len(), revisions + 1);

    a_fabric_moves_to_another_shard(&site, &second);
    tofino::a_pipeline_is_compiled_once_packed_and_pushed(&cluster);
    chart::the_whole_chart_upgrades_an_installation(&cluster);
    a_leader_labels_its_pod(&cluster);
    assert!(second.terminate().success());
    let lease = cluster.get("p4weave-system", "lease/p4weave").unwrap();
    assert_eq!(lease["spec"]["holderIdentity"], json!(null), "a leader that stops lets go");
}

fn a_replica_takes_over_from_a_killed_leader(site: &Site, leader: Process, follower: &mut Process) {
    site.edit("acme", json!({"entries": marking(11)}));
    drop(leader);
    follower.wait_for_log("elected leader");
    site.wait_for_marks([11, 2]);
    site.cluster.wait_ready("acme", "p4program/marker");
}

fn a_leader_labels_its_pod(cluster: &Cluster) {
    cluster.run(&["run", "-n", "p4weave-system", "replica", "--image=p4weave"]);
    let _replica = cluster.operator(&["--shard=west", "--pod=replica"]);
    eventually("the label that the gateway's Service selects", || {
        let pod = cluster.get("p4weave-system", "pod/replica")?;
        (pod["metadata"]["labels"]["p4weave.dev/leader"] == "true").then_some(())
    });
}

fn a_fabric_moves_to_another_shard(site: &Site, unsharded: &Process) {
    let commits = || unsharded.log().matches("Planned").count();
    let before = commits();
    site.cluster.run(&["label", "-n", "net", "fabric/lab", "p4weave.dev/shard=east"]);
    site.edit("acme", json!({"entries": marking(13)}));
    let _east = site.cluster.operator(&["--shard=east"]);
    site.wait_for_marks([13, 2]);
    site.cluster.wait_ready("acme", "p4program/marker");
    assert_eq!(commits(), before);
}
