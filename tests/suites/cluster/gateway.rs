//! A tenant's controller, through the gateway of the operator.

use p4weave_intent::Vectors;
use p4weave_tests::cluster::Cluster;
use p4weave_tests::switches::{Caller, Controller, Kind};
use p4weave_tests::{eventually, free_port};
use serde_json::json;
use tonic::Code;

use super::site::{Site, marking, source};

const TOKEN: &str = "the-token-of-acme";

#[test]
fn a_controllers_entries_outlast_a_rollback_and_the_operator_and_its_secret_admits_it() {
    let Some(cluster) = Cluster::with_chart() else { return };
    let address = format!("127.0.0.1:{}", free_port());
    let mut operator = cluster.operator(&["--gateway-listen", &address]);
    let mut site = Site::new(&cluster, Kind::Builtin);
    site.bring_up();
    let controller = json!({"secretRef": {"name": "controller"}, "tables": ["marks"]});
    site.edit("acme", json!({"entries": [], "controller": controller}));
    site.wait_for_marks([0, 2]);
    let connect =
        || Controller::connect_as(Caller { device_id: 1, token: Some(TOKEN) }, &address, 1);
    assert_eq!(connect().map(drop).unwrap_err().code(), Code::Unauthenticated);

    let literal = format!("--from-literal=token={TOKEN}");
    cluster.run(&["create", "secret", "generic", "controller", "-n", "acme", &literal]);
    let mut acme = eventually("the token to be accepted", || connect().ok());
    let p4info = acme.get_pipeline().unwrap().p4info.unwrap();
    let entries = Vectors::from_json(&json!({"entries": marking(5)}).to_string(), &p4info).unwrap();
    acme.install(&entries.content).unwrap();
    assert_eq!(site.marks(), [5, 2]);

    site.edit("acme", json!({"source": {"inline": source("h.e.mark = h.e.mark + 10;")}}));
    site.wait_for_marks([15, 2]);
    cluster.wait_ready("net", "fabric/lab");
    cluster.p4weave(&["rollback", "-n", "net"]).unwrap();
    site.wait_for_marks([5, 2]);

    operator.terminate();
    site.device.restart();
    let _operator = cluster.operator(&["--gateway-listen", &address]);
    site.wait_for_marks([5, 2]);
    let mut acme = eventually("the gateway to return", || connect().ok());
    cluster.run(&["delete", "secret", "controller", "-n", "acme"]);
    assert_eq!(acme.try_receive().unwrap_err().code(), Code::Unauthenticated);
}
