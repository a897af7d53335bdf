//! Switches that the operator runs itself, with real links and real `ping`.

use std::collections::BTreeSet;
use std::fs;

use p4weave_tests::cluster::{Cluster, Health, Kubelet, isolated};
use p4weave_tests::switches::Kind;
use p4weave_tests::{eventually, tools};
use serde_json::json;

on_both_switches! {
    fn ping_crosses_three_managed_switches_whatever_happens_to_their_pods(kind) {
        let Some(cluster) = isolated().then(Cluster::with_chart).flatten() else { return };
        let _operator = cluster.operator(&[]);
        let mut kubelet = Kubelet::new(&cluster);
        let example = fs::read_to_string(tools::repository().join("examples/fleet/fabric.yaml")).unwrap();
        let manifests = example.replace("Builtin", &format!("{kind:?}"));
        cluster.apply(&manifests);
        cluster.wait_reason("default", "switch/s1", "PodPending");
        if kind == Kind::Builtin {
            follow_the_tutorial(&mut kubelet, &cluster);
        }
        ping(&mut kubelet, &cluster);
        assert_eq!(cluster.list("networkpolicies").len(), 5);

        kubelet.kill("switch-s2");
        assert!(kubelet.exec("host-h1", "ping -c 1 -W 1 10.0.0.2").is_err());
        ping(&mut kubelet, &cluster);

        cluster.apply(&manifests.replace("  target:", "  image: newer\n  target:"));
        let mut replaced = BTreeSet::new();
        eventually("the new image to reach every switch", || {
            let mut new = kubelet.sync();
            new.retain(|name| name.starts_with("switch-"));
            assert!(new.len() <= 1, "maxParallel is 1, but {new:?} went down together");
            replaced.extend(new);
            (replaced.len() == 3).then_some(())
        });
        ping(&mut kubelet, &cluster);

        cluster.patch("default", "switch/s2", &json!({"spec": {"image": "missing"}}));
        eventually("the pod to be replaced", || kubelet.sync().pop());
        let (health, message) = cluster.wait_reason("default", "switch/s2", "PodFailed");
        assert_eq!((health, &*message), (Health::Failed, "ErrImagePull: no image called missing"));

        cluster.patch("default", "fabric/row", &json!({"spec": {"rollout": {"timeout": "1s"}}}));
        cluster.run(&["delete", "flowroutes,switches,fabrics", "--all"]);
        eventually("the workloads to go", || {
            let left = cluster.run(&["get", "deployments,networkpolicies", "-oname"]);
            left.is_empty().then_some(())
        });
    }
}

fn follow_the_tutorial(kubelet: &mut Kubelet, cluster: &Cluster) {
    let shell = cluster.command("bash");
    let reader = std::thread::spawn(|| crate::manual::run(&["A fleet in a cluster"], shell));
    eventually("the tutorial to end", || {
        kubelet.sync();
        reader.is_finished().then_some(())
    });
    assert!(reader.join().unwrap().contains("2 of 2 Compositions, programs and routes are ready"));
}

/// A full-size packet, which with its tag and tunnel is wider than the pod network.
const PING: &str = "ping -c 1 -W 1 -M do -s 1472 10.0.0.2";

fn ping(kubelet: &mut Kubelet, cluster: &Cluster) {
    eventually("ping to get through", || {
        kubelet.sync();
        // A host learns its tunnel's width from its first large packet, and then sends no more.
        kubelet.exec("host-h1", "ip route flush cache").ok()?;
        kubelet.exec("host-h1", PING).ok()
    });
    cluster.wait_ready("default", "fabric/row");
}
