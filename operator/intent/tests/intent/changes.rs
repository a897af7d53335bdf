//! Work follows the change.

use crate::{Lab, route};

const BASE: &str = "
    Fabric net/lab {}
    Switch net/s1 {fabric: lab}
    P4Program net/a {source: $P4}
    P4Program net/b {source: $P4}
    Composition net/all {fabric: lab, programs: [name: a, name: b]}";

#[test]
fn one_changed_route_is_all_that_is_judged_again() {
    let mut lab = Lab::of(BASE);
    lab.apply(
        &(0..200)
            .map(|n| route(&format!("net/r{n}"), &format!("dstPort: {n}")))
            .collect::<String>(),
    );
    let before = lab.intent().clone();
    assert_eq!(lab.apply(&route("net/r7", "dstPort: 999")), 1);
    assert_eq!(before.config.differences(&lab.intent().config).count(), 1);
    assert_eq!(lab.apply(BASE), 0);
    assert_eq!(lab.0.compilations(), 1, "the two programs have one source");
}

#[test]
fn the_order_of_arrival_does_not_matter() {
    let all = format!("{BASE}\n{}", route("net/r", ""));
    let mut lines: Vec<_> = all.lines().collect();
    let expected = Lab::of(&all);
    assert_eq!((expected.problems(), expected.intent().config.ids().count()), (vec![], 4));
    for seed in 0..6 {
        fastrand::Rng::with_seed(seed).shuffle(&mut lines);
        let mut lab = Lab::default();
        for line in &lines {
            lab.apply(line);
        }
        assert!(lab.intent() == expected.intent() && lab.problems().is_empty(), "{lines:?}");
    }
}

#[test]
fn what_is_deleted_in_use_or_unreadable_is_broken_and_not_gone() {
    let mut lab = Lab::of(BASE);
    lab.delete("P4Program net/b");
    lab.apply(&route("net/r", "dstIp: 10.0.0.1"));
    assert_eq!(lab.broken(), ["P4Program net/b", "FlowRoute net/r"]);
    lab.apply("Composition net/all {fabric: lab, programs: [name: a]}");
    lab.apply("FlowRoute net/r {fabric: {name: other}, path: [switch: s1]}");
    assert_eq!(lab.broken(), [""; 0]);
}

#[test]
fn an_invalid_fabric_keeps_its_last_good_settings() {
    let mut lab = Lab::of("Fabric net/lab {suspend: true}");
    lab.apply("Fabric net/lab {rollout: {maxParallel: 0}}");
    assert!(lab.problems()[0].contains("spec.rollout.maxParallel"));
    assert!(lab.intent().policy.suspend);
}
