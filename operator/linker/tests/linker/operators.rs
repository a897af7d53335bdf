use p4weave_linker::link;

use crate::program::*;
use crate::rig::*;

fn refusal(programs: &[Program]) -> String {
    link(&request(programs, "a|b")).map(drop).unwrap_err().to_string()
}

#[test]
fn branches_read_the_packet_as_it_came_and_their_edits_are_combined() {
    let programs = [
        program("a", "h.ip.tos = h.ip.ttl; s.egress_spec = 4;").with("update", IP_CHECKSUM),
        program("b", "h.ip.ttl = h.ip.tos + 1 + (bit<8>) s.egress_spec;").with("parser", TO_UDP),
        program("c", "h.eth.src = (bit<48>) h.ip.ttl;"),
    ];
    let combined = sealed(edited(&udp(1), &[(TOS, 64), (TTL, 1)]));
    let expected = [(4, edited(&combined, &[(6, 0), (7, 0), (8, 0), (9, 0), (10, 0), (11, 1)]))];
    for chain in ["a|b c", "b|a c"] {
        let [unfused, unshared, fused] =
            variants(request(&programs, chain)).map(|r| Rig::new(&r).send(1, &udp(1)));
        assert_eq!([&unfused.frames, &unshared.frames, &fused.frames], [&expected; 3]);
        assert_eq!(fused.passes, 1);
    }
}

#[test]
fn a_drop_by_one_branch_is_final_and_the_other_still_runs() {
    let counting = program("b", "r.read(h.ip.id, 0); r.write(0, h.ip.id + 1); s.egress_spec = 2;")
        .with("locals", "register<bit<16>>(1) r;");
    let programs = [program("a", "if (h.ip.tos == 1) { mark_to_drop(s); }"), counting];
    for request in variants(request(&programs, "a|b")) {
        let mut rig = Rig::new(&request);
        assert_eq!(rig.send(1, &edited(&udp(1), &[(TOS, 1)])).frames, []);
        assert_eq!(rig.send(1, &udp(1)).frames, [(2, edited(&udp(1), &[(ID, 1)]))]);
    }
}

#[test]
fn a_branch_can_also_run_alone() {
    let mut rig = Rig::of(
        &[program("a", "h.ip.tos = 1;").with("update", IP_CHECKSUM), program("b", "h.ip.ttl = 1;")],
        "a|b",
    );
    rig.steer(2, &hop("a"));
    assert_eq!(
        rig.send(20, &tag(2).wrap(&udp(1))).frames,
        [(0, sealed(edited(&udp(1), &[(TOS, 1)])))]
    );
}

#[test]
fn two_writers_of_the_same_bits_are_named_with_their_lines() {
    let ecn = program("b", "h.ip.ecn = 3;").with("tos", "bit<6> dscp; bit<2> ecn;");
    let message = refusal(&[program("a", "h.ip.tos = 1;"), ecn]);
    assert!(message.contains("ip.tos") && message.contains("ip.ecn"), "{message}");
    assert_eq!(message.matches(&format!(":{INGRESS_LINE}")).count(), 2, "{message}");

    let message =
        refusal(&[program("a", "s.egress_spec = 1;"), program("b", "s.egress_spec = 2;")]);
    assert!(message.contains("output port"), "{message}");
}

#[test]
fn writers_of_one_place_in_different_packets_do_not_conflict() {
    let writer = |name, parser: &str| program(name, "h.udp.dport = 1;").with("parser", parser);
    let programs = [
        writer("a", TO_UDP),
        writer("b", &TO_UDP.replace("17: udp", "17: accept; 0 &&& 0x80: udp")),
    ];
    link(&request(&programs, "a|b")).unwrap();
    assert!(
        refusal(&[writer("a", TO_UDP), writer("b", &TO_UDP.replace("17:", "16 &&& 0xf0:"))])
            .contains("udp.dport")
    );
}

#[test]
fn a_branch_may_only_edit() {
    let cases = [
        ("h.shim.setValid();", "adds or removes headers"),
        ("truncate(4);", "truncates"),
        ("s.mcast_grp = 1;", "multicasts"),
        ("clone(CloneType.I2E, 1);", "clones"),
        ("resubmit_preserving_field_list(0);", "resubmits"),
    ];
    for (ingress, cause) in cases {
        let message = refusal(&[program("a", ""), program("b", ingress)]);
        assert!(message.starts_with("b cannot") && message.contains(cause), "{message}");
    }
}

#[test]
fn each_copy_goes_on_as_a_packet_of_its_own() {
    let programs = [
        program("a", "s.egress_spec = 1; h.ip.tos = 1;"),
        program("b", "mark_to_drop(s);"),
        program("c", "s.egress_spec = 3; h.ip.id = (bit<16>) s.ingress_port;"),
        program("last", "h.ip.ttl = h.ip.ttl - 1;"),
    ];
    for chain in ["a+b+c last", "last a+b+c"] {
        for request in variants(request(&programs, chain)) {
            let seen = Rig::new(&request).send(20, &tag(1).wrap(&udp(1)));
            let copy = |edit| edited(&udp(1), &[edit, (TTL, 63)]);
            assert_eq!(seen.frames, [(1, copy((TOS, 1))), (3, copy((ID, 20)))]);
        }
    }
}
