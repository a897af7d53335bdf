use p4weave_linker::interface::{DropReason, Hop};
use p4weave_linker::{MAX_ADDED_BYTES, MAX_LOOPS};
use p4weave_model::Port;

use crate::program::*;
use crate::rig::*;

fn marker() -> Program {
    program("mark", "h.ip.tos = h.ip.tos + 1;")
}

/// Runs `check` on a rig for each variant of the request.
fn everywhere(programs: &[Program], chain: &str, check: impl Fn(&mut Rig)) {
    variants(request(programs, chain)).iter().for_each(|request| check(&mut Rig::new(request)));
}

#[test]
fn a_fixed_port_replaces_each_choice_but_not_a_drop() {
    let chooser = program("a", "s.egress_spec = 3; if (h.ip.ttl == 1) { mark_to_drop(s); }")
        .with("egress", "h.ip.id = (bit<16>) s.egress_port;");
    let follower = program("b", "h.ip.tos = (bit<8>) s.egress_spec;");
    everywhere(&[chooser, follower], "a b", |rig| {
        assert_eq!(rig.send(1, &udp(1)).frames, [(3, edited(&udp(1), &[(ID, 3), (TOS, 3)]))]);
        rig.steer(2, &Hop { fixed: Some(Port(8)), ..hop("a b") });
        let fixed = rig.send(20, &tag(2).wrap(&udp(1)));
        assert_eq!(fixed.frames, [(8, edited(&udp(1), &[(ID, 8), (TOS, 8)]))]);
        assert_eq!(rig.send(20, &tag(2).wrap(&edited(&udp(1), &[(TTL, 1)]))).frames, []);
    });
}

#[test]
fn replicas_go_on_down_the_chain_and_keep_their_ports() {
    let flood = program("a", "s.mcast_grp = 1;").with("egress", "h.ip.id = s.egress_rid;");
    everywhere(&[flood, marker()], "a mark", |rig| {
        rig.group("a", 1, &[2, 3]);
        rig.steer(2, &Hop { fixed: Some(Port(8)), ..hop("a mark") });
        let replica = |port: u8| (port.into(), edited(&udp(1), &[(ID, port), (TOS, 1)]));
        assert_eq!(rig.send(20, &tag(2).wrap(&udp(1))).frames, [replica(2), replica(3)]);
    });
}

#[test]
fn an_ingress_clone_is_the_packet_as_it_came_and_leaves_at_once() {
    let cloner = program(
        "a",
        "m.kept = 9; m.lost = 9; h.ip.ttl = 1; clone_preserving_field_list(CloneType.I2E, 5, 1);",
    )
    .with("meta", "@field_list(1) bit<8> kept; bit<8> lost;")
    .with("egress", "h.ip.id = (bit<16>) (m.kept + m.lost) + (bit<16>) s.instance_type;");
    everywhere(&[marker(), cloner], "mark a mark", |rig| {
        rig.session("a", 5, &[4]);
        let original = edited(&udp(1), &[(TOS, 2), (TTL, 1), (ID, 18)]);
        let clone = edited(&udp(1), &[(TOS, 1), (ID, 10)]);
        for (port, frame) in [(1, udp(1)), (20, tag(1).wrap(&udp(1))), (1, udp(1))] {
            assert_eq!(rig.send(port, &frame).frames, [(0, original.clone()), (4, clone.clone())]);
        }
    });
}

#[test]
fn an_egress_clone_of_a_tagged_packet_sees_its_own_length() {
    let egress = "if (s.instance_type == 0) { clone(CloneType.E2E, 5); } else { h.ip.id = (bit<16>) s.packet_length; }";
    everywhere(&[program("a", "s.egress_spec = 20;").with("egress", egress)], "a", |rig| {
        rig.session("a", 5, &[4]);
        let clone = edited(&udp(1), &[(ID, udp(1).len() as u8)]);
        assert_eq!(
            rig.send(21, &tag(1).wrap(&udp(1))).frames,
            [(4, clone), (20, tag(1).wrap(&udp(1)))]
        );
    });
}

#[test]
fn a_loop_runs_only_the_program_that_asked_for_it() {
    let looping = program("a", "h.ip.id = h.ip.id + (bit<16>) s.ingress_port + 16;")
        .with("egress", "if (h.ip.id < 48) { recirculate_preserving_field_list(0); }");
    everywhere(&[marker(), looping], "mark a mark", |rig| {
        assert_eq!(rig.send(3, &udp(1)).frames, [(0, edited(&udp(1), &[(TOS, 2), (ID, 51)]))]);
    });
}

#[test]
fn the_next_program_gets_only_what_is_left_of_a_truncated_packet() {
    let measure = program("b", "h.eth.dst = (bit<48>) s.packet_length;");
    everywhere(&[program("a", "truncate(20);"), measure], "a b", |rig| {
        let measured = edited(&udp(1)[..20], &[(0, 0), (1, 0), (2, 0), (3, 0), (4, 0), (5, 20)]);
        assert_eq!(rig.send(1, &udp(1)).frames, [(0, measured)]);
        rig.steer(2, &Hop { fixed: Some(Port(20)), ..hop("a") });
        assert_eq!(rig.send(21, &tag(2).wrap(&udp(1))).frames, [(20, tag(1).wrap(&udp(1)[..20]))]);
    });
}

#[test]
fn exit_ends_only_its_own_control() {
    let leaving =
        program("a", "if (h.ip.ttl == 64) { exit; } h.ip.ttl = 0;").with("egress", "h.ip.id = 5;");
    everywhere(&[leaving, marker()], "a mark", |rig| {
        assert_eq!(rig.send(1, &udp(1)).frames, [(0, edited(&udp(1), &[(TOS, 1), (ID, 5)]))]);
    });
}

#[test]
fn loops_are_allowed_up_to_the_limit() {
    let again =
        "if (h.ip.tos != 0) { h.ip.tos = h.ip.tos - 1; recirculate_preserving_field_list(0); }";
    let mut rig = Rig::of(&[program("a", "").with("egress", again)], "a");
    let mut delivers =
        |loops: u32| rig.send(1, &edited(&udp(1), &[(TOS, loops as u8)])).frames.len();
    assert_eq!([delivers(MAX_LOOPS), delivers(MAX_LOOPS + 1)], [1, 0]);
    assert_eq!(rig.drops(DropReason::Passes), 1);
}

#[test]
fn growth_is_allowed_up_to_the_limit() {
    let grow = "h.shim.setValid(); if (h.eth.dst != 1) { recirculate_preserving_field_list(0); } h.eth.dst = h.eth.dst - 1;";
    let mut rig = Rig::of(
        &[program("a", "s.egress_spec = 20;").with("egress", grow).with("parser", ETHERNET_ONLY)],
        "a",
    );
    let mut sizes = |shims: u32| -> Vec<_> {
        let frame = [&[0, 0, 0, 0, 0, shims as u8][..], &[0; 8]].concat();
        rig.send(1, &frame).frames.iter().map(|frame| frame.1.len() as u32).collect()
    };
    assert_eq!(sizes(MAX_ADDED_BYTES / 4), [28 + MAX_ADDED_BYTES]);
    assert!(sizes(MAX_ADDED_BYTES / 4 + 1).is_empty());
    assert_eq!(rig.drops(DropReason::Growth), 1);
}

#[test]
fn what_would_stop_a_switch_costs_one_packet_at_most() {
    let spin = "state start { p.extract(h.eth); p.extract(h.ip); transition spin; }
                state spin { transition select(h.ip.tos) { 2: spin; default: accept; } }";
    let ingress = "assert(h.ip.tos != 1); r.write(h.ip.dst, 1); h.ip.id = h.ip.id << h.ip.dst;";
    let reckless =
        program("a", ingress).with("parser", spin).with("locals", "register<bit<8>>(4) r;");
    let mut rig = Rig::of(&[reckless], "a");
    assert_eq!(
        [0, 1, 2].map(|tos| rig.send(1, &edited(&udp(1), &[(TOS, tos)])).frames.len()),
        [1, 0, 0]
    );
    assert_eq!(rig.drops(DropReason::Fault), 2);
}

#[test]
fn an_invalid_header_holds_nothing_of_an_earlier_packet() {
    everywhere(&[program("a", "h.eth.src = (bit<48>) h.ip.dst;")], "a", |rig| {
        rig.send(1, &udp(1));
        assert_eq!(rig.send(1, &[0; 14]).frames, [(0, vec![0; 14])]);
    });
}
