//! Canary, shadow and standby, driven through the API server.

use std::collections::BTreeSet;

use p4weave_tests::cluster::{Cluster, Health};
use p4weave_tests::eventually;
use serde_json::{Value, json};

use super::site::{Site, marking};

const PROGRAM: &str = "p4program/marker";

on_both_switches! {
    fn a_new_version_proves_itself_before_it_takes_over(kind) {
        let Some(cluster) = Cluster::with_chart() else { return };
        let _operator = cluster.operator(&[]);
        let site = Site::new(&cluster, kind);
        site.bring_up();
        a_canary_gets_its_share_until_it_is_promoted(&site);
        a_shadow_that_differs_is_rolled_back_unseen(&site);
        abort_goes_back_to_the_standby(&site);
    }
}

fn release(site: &Site, mark: u32, strategy: Value) {
    let patch = json!([
        {"op": "add", "path": "/spec/entries", "value": marking(mark)},
        {"op": "add", "path": "/spec/strategy", "value": strategy},
    ]);
    site.cluster.run(&["patch", "-n", "acme", PROGRAM, "--type=json", "-p", &patch.to_string()]);
}

fn a_canary_gets_its_share_until_it_is_promoted(site: &Site) {
    let cluster = site.cluster;
    assert!(cluster.p4weave(&["promote", "acme/marker"]).unwrap_err().contains("no candidate"));
    release(site, 7, json!({"canary": {"splitBy": "Packet", "steps": [{"weight": "25%"}]}}));
    assert_eq!(cluster.wait_reason("acme", PROGRAM, "Paused").0, Health::InProgress);
    cluster.wait_ready("net", "fabric/lab");
    cluster.wait_until_drained();
    // bmv2 queues 64 packets for a port, and drops the rest of a burst.
    let marks: Vec<_> = (0..20).flat_map(|_| site.sample(1, 40)).collect();
    let new = marks.iter().filter(|&&mark| mark == 7).count();
    // Of 800, 200 are expected; this is six standard deviations either way.
    assert!(marks.len() == 800 && (126..=274).contains(&new), "{new} of {}", marks.len());
    cluster.p4weave(&["promote", "marker", "-n", "acme"]).unwrap();
    cluster.wait_ready("acme", PROGRAM);
    cluster.wait_until_drained();
    assert_eq!(site.sample(1, 50), [7; 50]);
}

fn a_shadow_that_differs_is_rolled_back_unseen(site: &Site) {
    let analysis = json!({"minPackets": 5, "checks": [{"metric": "Mismatches", "max": 0}]});
    release(site, 8, json!({"shadow": {"sample": 100, "pause": "1s"}, "analysis": analysis}));
    let mut delivered = BTreeSet::new();
    eventually("the shadow to fail", || {
        delivered.extend(site.sample(1, 5));
        let program = site.cluster.get("acme", PROGRAM)?;
        (p4weave_tests::cluster::health(&program) == Health::Failed).then_some(())
    });
    assert_eq!(delivered, [7].into());
    assert!(site.cluster.wait_event("marker", "Mismatch").contains("mark"));
    assert!(
        site.cluster.p4weave(&["mismatches", "acme/marker", "-n", "net"]).unwrap().contains("mark")
    );
}

fn abort_goes_back_to_the_standby(site: &Site) {
    release(site, 9, json!({"standby": {}}));
    site.cluster.wait_until("acme", PROGRAM, |program, health| {
        health == Health::Current && program["status"]["secondVersion"] == "Standby"
    });
    site.wait_for_marks([9, 2]);
    site.cluster.p4weave(&["abort", "acme/marker"]).unwrap();
    assert_eq!(site.marks(), [7, 2]);
}
