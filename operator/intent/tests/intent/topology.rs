//! Switches, links and Compositions.

use p4weave_model::Port;

use crate::Lab;

const PAIR: &str = "
    Fabric net/lab {}
    Switch net/s1 {fabric: lab, ports: [{port: 2, peer: {switch: s2, port: 3}}]}
    Switch net/s2 {fabric: lab, address: 'a:1'}";

#[test]
fn a_link_declared_at_one_end_has_two() {
    let lab = Lab::of(PAIR);
    assert_eq!(lab.intent().config.switches["s2"].link_to(&"s1".into()), Some((Port(3), Port(2))));
}

#[test]
fn a_pod_s_address_belongs_to_the_switch_that_had_it_last() {
    let mut lab = Lab::of(&format!("{PAIR}\nSwitch net/s3 {{fabric: lab}}"));
    for switch in ["Switch net/s1", "Switch net/s3"] {
        lab.0.set_pod_address(&crate::id(switch), "10.244.0.5:9559".into());
        lab.0.refresh();
    }
    let has_address = |name| lab.intent().config.switches[name].address.is_some();
    assert_eq!(["s1", "s3"].map(has_address), [false, true]);
}

#[test]
fn a_fault_breaks_the_switches_that_it_bears_on_and_no_others() {
    for (objects, cause, broken) in [
        (
            "Switch net/s3 {fabric: lab, ports: [{port: 1, peer: {switch: s2, port: 3}}]}",
            "port 3 of s2 is already cabled to port 2 of s1",
            3,
        ),
        (
            "Switch net/s3 {fabric: lab, ports: [{port: 1, peer: {switch: s9, port: 1}}]}",
            "no switch `s9`",
            0,
        ),
        ("Switch net/s3 {fabric: lab, address: 'a:1'}", "Switch net/s2 has the same address", 1),
        ("Switch net/s3 {fabric: lab, address: 'http://b'}", "expected host:port", 1),
        ("Switch net/s3 {fabric: lab, tls: {secretRef: {name: x}}}", "there is no Secret net/x", 1),
        (
            "Composition net/a {fabric: lab}\nComposition net/b {fabric: lab, switchSelector: {matchLabels: {me: s1}}}",
            "s1 is also selected by Composition net/b",
            1,
        ),
        (
            "Composition net/a {fabric: lab, chains: {edge: []}, defaultChain: egde}",
            "did you mean `edge`?",
            2,
        ),
        ("Composition net/a {fabric: lab, chians: {}}", "did you mean `chains`?", 2),
    ] {
        let lab = Lab::of(&format!("{PAIR}\n{objects}"));
        assert!(lab.problems()[0].contains(cause), "{:?}", lab.problems());
        assert_eq!(lab.broken().len(), broken, "{cause}");
    }
}
