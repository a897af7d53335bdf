//! A tenant's bounds.

use crate::{Lab, id, route};

fn fabric(tenant: &str) -> String {
    format!("Fabric net/lab {{tenants: [{{namespace: acme, {tenant}}}]}}\n")
}

#[test]
fn a_route_must_lie_within_the_flow_space() {
    let space =
        "flowSpace: [dstIP: 10.0.0.0/16, dstIP: 10.1.0.0/16, {etherType: IPv6, dstPort: 80..88}]";
    let mut lab = Lab::of(&fabric(space));
    for (matches, is_within) in [
        ("dstIP: 10.1.2.0/24, protocol: TCP", true),
        ("dstIP: 10.0.0.0/15", true),
        ("dstIP: 10.0.255.0..10.1.0.9", true),
        ("srcIP: '2001:db8::/32', dstPort: 81", true),
        ("dstIP: 10.0.0.0/14", false),
        ("dstIP: 10.0.0.0&&&255.0.255.0", false),
        ("srcIP: 10.1.0.0/16", false),
        ("dstPort: 81", false),
        ("", false),
    ] {
        lab.apply(&route("acme/r", matches));
        assert_eq!(lab.routes().len(), usize::from(is_within), "{matches}: {:?}", lab.problems());
    }
}

#[test]
fn narrowing_the_flow_space_ends_a_live_route_but_a_bad_edit_does_not() {
    let mut lab = Lab::of(
        &(fabric("flowSpace: [dstIP: 10.0.0.0/8]") + &route("acme/r", "dstIP: 10.1.0.0/16")),
    );
    let live = lab.intent().config.clone();
    let is_kept =
        |lab: &Lab| !lab.0.intent_over(&id("Fabric net/lab"), &live).unwrap().broken.is_empty();
    lab.apply(&route("acme/r", "dstIP: 11.0.0.0/8"));
    assert!(is_kept(&lab));
    lab.apply(&fabric("flowSpace: [dstIP: 10.2.0.0/16]"));
    assert!(!is_kept(&lab));
}

#[test]
fn an_unlisted_namespace_has_no_effect() {
    let linking = "P4Program evil/p {source: $P4}\nComposition net/c {fabric: lab, programs: [{name: p, namespace: evil}]}";
    let lab = Lab::of(&(fabric("") + &route("evil/r", "") + linking));
    assert!(lab.intent().config.is_empty() && lab.broken().is_empty());
    assert!(
        lab.problems().len() == 2
            && lab.problems().iter().all(|it| it.contains("evil as a tenant"))
    );
}

#[test]
fn a_route_over_the_quota_waits_for_room() {
    let routes = ["acme/a", "acme/b", "acme/c", "net/own"].map(|name| route(name, "")).concat();
    let mut lab = Lab::of(&(fabric("quota: {flowRoutes: 2}") + &routes));
    assert_eq!(lab.routes(), ["acme/a", "acme/b", "net/own"]);
    assert!(
        lab.problems()[0]
            .starts_with("FlowRoute acme/c: spec.fabric: acme has used its quota of 2")
    );
    lab.delete("FlowRoute acme/a");
    assert_eq!((lab.routes().len(), lab.problems()), (3, vec![]));
    lab.apply(&fabric("quota: {flowRoutes: 0}"));
    assert_eq!(lab.routes(), ["net/own"]);
}

#[test]
fn table_entries_are_summed_over_a_tenant_s_programs() {
    // The source itself declares two entries.
    let mut lab = Lab::of(
        &(fabric("quota: {tableEntries: 3}")
            + "P4Program acme/a {source: $P4}\nP4Program acme/b {source: $P4}"),
    );
    lab.apply("Composition net/c {fabric: lab, programs: [{name: a, namespace: acme}]}");
    assert_eq!(lab.problems(), [""; 0]);
    lab.apply("Composition net/d {fabric: lab, programs: [{name: b, namespace: acme}]}");
    assert_eq!(lab.broken(), ["P4Program acme/a", "P4Program acme/b"]);
    assert!(lab.problems()[0].contains("have 4 table entries"));
}
