//! Entries: their one spelling, and what is said about wrong ones.

use p4weave_p4runtime::content::{Bits, Key, Match, Setting, TableAction};

use crate::{Lab, id};

fn with_entries(lab: &mut Lab, entries: &str) {
    let entries = entries.replace("TO", "action: to, params: {port: 7}");
    lab.apply(&format!("P4Program net/p {{source: $P4, entries: [{entries}]}}"));
}

#[test]
fn a_wrong_entry_is_named_with_its_cause() {
    let mut lab = Lab::default();
    for (entries, expected) in [
        ("{table: ruotes, TO}", "[0].table: there is no table `ruotes`; did you mean `I.routes`?"),
        (
            "{table: twin, TO}",
            "[0].table: the table `twin` is ambiguous; it could be I.a.twin or I.b.twin",
        ),
        (
            "{table: routes, match: {dst: 10.0.0.1/8}, TO}",
            "[0].match.dst: 10.0.0.1/8 has host bits set",
        ),
        (
            "{table: routes, match: {dst: 1&&&5}, TO}",
            "[0].match.dst: this lpm key takes value/length",
        ),
        ("{table: routes, action: to, params: {port: 512}}", "[0].params.port: 512 needs 10 bits"),
        ("{table: routes, action: to}", "[0].params: I.to needs the parameter `port`"),
        (
            "{table: routes, priority: 3, TO}",
            "[0].priority: I.routes has no ternary, range or optional key",
        ),
        (
            "{table: routes, match: {dst: 1}, TO}, {table: routes, match: {h.dst: 0x1/32}, TO}",
            "[1]: this is a duplicate of entries[0]",
        ),
        (
            "{table: routes, switches: [a, b], TO}, {table: routes, switches: [b], TO}",
            "[1]: this is a duplicate",
        ),
        ("{table: fixed, match: {kind: 2}, TO}", "[0].table: I.fixed has `const entries`"),
        ("{table: spread, TO}", "[0].match: the exact key h.h.kind needs a value"),
        ("{table: routes, members: [{TO}]}", "[0].members: I.routes has no action profile"),
    ] {
        with_entries(&mut lab, entries);
        let found = lab.problems().join("\n");
        assert!(found.starts_with(&format!("P4Program net/p: spec.entries{expected}")), "{found}");
    }
    assert_eq!(lab.0.compilations(), 1);
}

#[test]
fn what_matches_anything_is_left_out() {
    let mut lab = Lab::default();
    with_entries(
        &mut lab,
        "{table: acl, match: {dst: 10.0.0.0/8, port: 0..65535, kind: 0&&&0}, TO}",
    );
    let entries = &lab.0.program(&id("P4Program net/p")).unwrap().entries.everywhere;
    let ternary = Match::Ternary { value: Bits::from(0x0a00_0000), mask: Bits::from(0xff00_0000) };
    let is_it = |key: &Key| matches!(key, Key::Entry(it) if it.priority == 1 && it.matches == [(1, ternary.clone())]);
    assert!(entries.keys().any(is_it), "{entries:?}");
}

#[test]
fn an_entry_overrides_one_that_the_source_declares() {
    let mut lab = Lab::default();
    with_entries(&mut lab, "{table: seeded, match: {kind: 2}, TO}");
    let entries = &lab.0.program(&id("P4Program net/p")).unwrap().entries.everywhere;
    let port = |setting: &Setting| match setting {
        Setting::Entry(entry) if let TableAction::Call(call) = &entry.action => {
            call.params[0].1.to_string()
        }
        other => panic!("{other:?}"),
    };
    assert_eq!(entries.iter().map(|(_, setting)| port(setting)).collect::<Vec<_>>(), ["1", "7"]);
}

#[test]
fn a_selector_follows_the_switches_that_exist() {
    let mut lab =
        Lab::of("Fabric net/lab {}\nComposition net/all {fabric: lab, programs: [name: p]}");
    with_entries(&mut lab, "{table: routes, switchSelector: {matchLabels: {me: s2}}, TO}");
    lab.apply("Switch net/s1 {fabric: lab}\nSwitch net/s2 {fabric: lab}");
    let entries = &lab.intent().config.programs.values().next().unwrap().entries;
    assert_eq!(entries.on(&"s2".into()).len(), entries.on(&"s1".into()).len() + 1);
}
