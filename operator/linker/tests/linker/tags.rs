use p4weave_linker::interface::{DropReason, Hop, Zone};
use p4weave_model::Port;

use crate::program::*;
use crate::rig::*;

fn forwarder() -> Program {
    program("a", "s.egress_spec = (bit<9>) h.ip.tos;")
}

fn to(port: u8) -> Vec<u8> {
    edited(&udp(1), &[(TOS, port)])
}

#[test]
fn a_packet_keeps_its_tag_only_on_the_link_to_its_next_hop() {
    let mut rig = Rig::of(&[forwarder()], "a");
    rig.steer(5, &Hop { next_link: Some(Port(20)), off_path: tag(9), ..hop("a") });
    let mut leaves = |port| rig.send(21, &tag(5).wrap(&to(port))).frames;
    assert_eq!(leaves(20), [(20, tag(5).wrap(&to(20)))]);
    assert_eq!(leaves(21), [(21, tag(9).wrap(&to(21)))]);
    assert_eq!(leaves(3), [(3, to(3))]);
}

#[test]
fn a_tag_at_an_edge_port_is_only_bytes() {
    let mut rig = Rig::of(&[program("a", "s.egress_spec = 2; h.eth.src = 0;")], "a");
    rig.steer(5, &Hop { fixed: Some(Port(7)), ..hop("") });
    let forged = tag(5).wrap(&udp(1));
    assert_eq!(rig.send(1, &forged).frames, [(2, edited(&forged, &[(6, 0), (7, 0), (11, 0)]))]);
}

#[test]
fn a_link_admits_only_known_tags() {
    let mut rig = Rig::of(&[forwarder()], "a");
    let source_is_a_tag = edited(&to(3), &[(8, 0), (9, 0), (10, 0), (11, 1)]);
    for frame in [source_is_a_tag, tag(77).wrap(&to(3)), Vec::new()] {
        assert_eq!(rig.send(20, &frame).frames, []);
    }
    assert_eq!(rig.drops(DropReason::Unsteered), 3);
}

#[test]
fn an_empty_frame_crosses_a_link() {
    let mut rig =
        Rig::of(&[program("a", "s.egress_spec = s.ingress_port == 1 ? 9w20 : 9w1;")], "a");
    assert_eq!(rig.send(1, &[]).frames, [(20, tag(1).wrap(&[]))]);
    assert_eq!(rig.send(20, &tag(1).wrap(&[])).frames, [(1, Vec::new())]);
}

#[test]
fn a_program_sees_and_counts_the_length_without_the_tag() {
    let counting = program("a", "c.count(0); h.ip.tos = (bit<8>) s.packet_length;")
        .with("locals", "counter(1, CounterType.bytes) c;")
        .with("egress", "h.ip.ttl = (bit<8>) s.packet_length;");
    let frame = udp(1);
    let length = frame.len() as u8;
    for request in variants(request(&[counting], "a")) {
        let mut rig = Rig::new(&request);
        let seen = rig.send(20, &tag(1).wrap(&frame));
        assert_eq!(seen.frames, [(0, edited(&frame, &[(TOS, length), (TTL, length)]))]);
        let counters = &rig.pipeline.compiled.p4info.counters;
        let id = counters.last().unwrap().preamble.as_ref().unwrap().id;
        assert_eq!(rig.count(id, 0).1, i64::from(length));
    }
}

#[test]
fn a_zone_has_only_the_edge_ports_that_it_was_given() {
    let mut rig = Rig::bare(&request(&[forwarder()], "a"));
    rig.steer(1, &Hop { zone: Zone(4), ..hop("a") });
    rig.admit_all(tag(1).into());
    rig.install([
        rig.interface().permit(Zone(4), Port(3)),
        rig.interface().permit(Zone(5), Port(6)),
    ]);
    assert_eq!([3, 6, 20].map(|port| rig.send(1, &to(port)).frames.len()), [1, 0, 1]);
    assert_eq!(rig.drops(DropReason::ForbiddenPort), 1);
}

#[test]
fn the_cpu_port_of_the_switch_is_not_a_programs_to_use() {
    let mut rig = Rig::of(&[program("a", "s.egress_spec = 510;")], "a");
    let seen = rig.send(1, &udp(1));
    assert!(seen.frames.is_empty() && seen.notices().is_empty());
    assert_eq!(rig.drops(DropReason::ForbiddenPort), 1);
}
