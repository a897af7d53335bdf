use p4weave_model::LinkOptions;

use crate::program::*;
use crate::rig::*;

fn editors() -> [Program; 3] {
    let dscp = "if (h.udp.isValid()) { h.ip.dscp = h.ip.dscp + (bit<6>) h.udp.dport; }";
    [
        program("ttl", "h.ip.ttl = h.ip.ttl - 1; s.egress_spec = 2;").with("update", IP_CHECKSUM),
        program("qos", dscp)
            .with("tos", "bit<6> dscp; bit<2> ecn;")
            .with("parser", TO_UDP)
            .with("update", &IP_CHECKSUM.replace("h.ip.tos", "h.ip.dscp, h.ip.ecn")),
        program("tos", "").with("egress", "h.ip.tos = h.ip.tos + 7;").with("update", IP_CHECKSUM),
    ]
}

#[test]
fn programs_that_edit_fields_take_one_pass() {
    let expected = [(2, sealed(edited(&udp(3), &[(TTL, 63), (TOS, 19)])))];
    let mut request = request(&editors(), "tos qos ttl");
    let mut rig = Rig::new(&request);
    for (port, frame) in [(1, udp(3)), (20, tag(1).wrap(&udp(3)))] {
        let seen = rig.send(port, &frame);
        assert_eq!((seen.passes, &seen.frames[..]), (1, &expected[..]));
    }
    assert_eq!(rig.pipeline.report.chains[0].passes, 1);

    request.options = LinkOptions { fusion: false, ..LinkOptions::default() };
    let mut rig = Rig::new(&request);
    let seen = rig.send(1, &udp(3));
    assert_eq!((seen.passes, &seen.frames[..]), (4, &expected[..]));
    assert_eq!(rig.pipeline.report.chains[0].passes, 4);
}

#[test]
fn an_order_that_was_not_linked_still_works() {
    let mut rig = Rig::of(&editors(), "ttl qos tos");
    rig.steer(2, &hop("tos tos qos ttl"));
    let seen = rig.send(20, &tag(2).wrap(&udp(3)));
    assert_eq!(seen.frames, [(2, sealed(edited(&udp(3), &[(TTL, 63), (TOS, 26)])))]);
}

#[test]
fn a_chain_is_split_only_where_it_must_be_and_the_report_says_why() {
    let cases = [
        ("h.shim.setValid();", "it adds or removes headers"),
        ("h.eth.type = 0;", "on which the parser of b depends"),
        ("s.mcast_grp = h.ip.id;", "it multicasts"),
    ];
    for (ingress, reason) in cases {
        let programs = [
            program("first", "h.ip.ttl = 1;"),
            program("a", ingress),
            program("b", "h.ip.tos = 1;"),
        ];
        let mut rig = Rig::of(&programs, "first a b");
        assert_eq!(rig.send(1, &udp(1)).passes, 2, "{ingress}");
        let [split] = &rig.pipeline.report.chains[0].splits[..] else { panic!("{ingress}") };
        assert_eq!((split.after.as_str(), split.before.as_str()), ("a", "b"));
        assert!(split.reason.contains(reason), "{}", split.reason);
    }
}

#[test]
fn a_table_can_match_on_a_field_that_another_program_cuts_in_two() {
    let table = "action mark() { h.ip.ttl = 1; }
        table t { key = { h.ip.tos: exact; } actions = { mark; } const entries = { 13: mark(); } }";
    let [_, qos, _] = editors();
    let mut rig =
        Rig::of(&[qos, program("match", "t.apply();").with("locals", table)], "qos match");
    for (ecn, ttl) in [(1, 1), (2, 64)] {
        let seen = rig.send(1, &edited(&udp(3), &[(TOS, ecn)]));
        assert_eq!((seen.passes, seen.frames[0].1[TTL]), (1, ttl));
    }
}

#[test]
fn a_checksum_that_a_later_program_repeats_is_left_out_only_where_none_can_tell() {
    let editor = |name, edit| program(name, edit).with("update", IP_CHECKSUM);
    let programs = [
        editor("ttl", "h.ip.ttl = 63;"),
        program("spy", "h.eth.src = (bit<48>) h.ip.sum;"),
        program("punt", "s.egress_spec = 200;").cpu_port(200),
        program("odd", "h.ip.tos = 1;")
            .with("update", &IP_CHECKSUM.replace("h.ip.isValid()", "h.ip.tos == 2")),
        editor("tos", "h.ip.tos = 7;"),
    ];
    let between = sealed(edited(&udp(3), &[(TTL, 63)]));
    let last = sealed(edited(&between, &[(TOS, 7)]));
    let spied = [&last[..6], &[0; 4], &between[24..26], &last[12..]].concat();
    let mut rig = Rig::of(&programs, "ttl spy punt odd tos");
    for (number, (chain, expected)) in (2..).zip([
        ("ttl", &between),
        ("ttl tos", &last),
        ("ttl spy tos", &spied),
        ("ttl odd", &edited(&between, &[(TOS, 1)])),
    ]) {
        rig.steer(number, &hop(chain));
        let seen = rig.send(20, &tag(number).wrap(&udp(3)));
        assert_eq!((seen.passes, &seen.frames[..]), (1, &[(0, expected.clone())][..]), "{chain}");
    }
    rig.steer(9, &hop("ttl punt tos"));
    let punts = rig.send(20, &tag(9).wrap(&udp(3))).punts;
    assert!(matches!(&punts[..], [punt] if punt.ends_with(&between)), "{punts:?}");
}

#[test]
fn the_device_config_joins_the_fields_that_are_only_carried_or_hashed_together() {
    let rig = Rig::of(&[program("ttl", "h.ip.ttl = 63;").with("update", IP_CHECKSUM)], "ttl");
    let config = p4weave_ir::bmv2::read(&rig.pipeline.device_config()).unwrap();
    let ip = config.headers.values().find(|header| header.name == "host.shared.ip").unwrap();
    let widths = Vec::from_iter(ip.fields.iter().map(|&field| config.fields[field].width));
    assert_eq!(widths, [64, 8, 8, 16, 64]);
}
