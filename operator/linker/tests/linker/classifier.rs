use etherparse::{IpHeaders, IpNumber, Ipv4Header, PacketBuilder, VlanId};
use p4weave_linker::Features;
use p4weave_linker::interface::{DropReason, Hop, Share};
use p4weave_model::{Field, FlowMatch, Port, Values};

use crate::program::*;
use crate::rig::*;

fn is(value: u128) -> Values {
    Values::Masked { value, mask: u128::MAX }
}

/// A switch that sends the flow to port 2, and drops the rest.
fn claiming(flow: &[(Field, Values)], share: Option<Share>) -> Rig {
    let mut request = request(&[], "");
    request.features = Features { split: share.is_some(), shadow: false };
    let mut rig = Rig::bare(&request);
    rig.steer(2, &Hop { fixed: Some(Port(2)), ..hop("") });
    let flow = FlowMatch(flow.iter().copied().collect());
    rig.install(rig.interface().classify(10, &flow, share, tag(2).into()).unwrap());
    rig
}

fn claims(rig: &mut Rig, frame: &[u8]) -> bool {
    let seen = rig.send(1, frame);
    assert!(seen.frames.is_empty() || seen.frames == [(2, frame.to_vec())]);
    !seen.frames.is_empty()
}

/// Frames to `port` with each combination of VLAN, IP version, options and protocol.
fn shapes(port: u16) -> Vec<Vec<u8>> {
    let mut frames = Vec::new();
    for (vlan, options, tcp) in (0..16).map(|n| (n & 1 == 1, [0, 4, 40, 99][n >> 2], n & 2 == 2)) {
        let ethernet = PacketBuilder::ethernet2([2; 6], [4; 6]);
        let ip = if options == 99 {
            let header = etherparse::Ipv6Header { destination: [9; 16], ..Default::default() };
            IpHeaders::Ipv6(header, Default::default())
        } else {
            let mut header = Ipv4Header::new(0, 64, IpNumber::UDP, [1; 4], [9; 4]).unwrap();
            header.options = vec![1; options].as_slice().try_into().unwrap();
            IpHeaders::Ipv4(header, Default::default())
        };
        let ip = if vlan {
            ethernet.single_vlan(VlanId::try_new(7).unwrap()).ip(ip)
        } else {
            ethernet.ip(ip)
        };
        let mut frame = Vec::new();
        match tcp {
            true => ip.tcp(1, port, 0, 0).write(&mut frame, &[]).unwrap(),
            false => ip.udp(1, port).write(&mut frame, &[]).unwrap(),
        }
        frames.push(frame);
    }
    frames
}

#[test]
fn ports_are_found_behind_vlans_options_and_ipv6() {
    let mut rig = claiming(&[(Field::DstPort, Values::Range { low: 80, high: 88 })], None);
    for (port, claimed) in [(79, false), (80, true), (88, true), (89, false)] {
        assert!(shapes(port).iter().all(|frame| claims(&mut rig, frame) == claimed), "port {port}");
    }
    assert_eq!(rig.drops(DropReason::Unclaimed), 32);
}

#[test]
fn a_field_matches_only_frames_that_have_it() {
    let count = |field, values| {
        let mut rig = claiming(&[(field, values)], None);
        shapes(80).iter().filter(|frame| claims(&mut rig, frame)).count()
    };
    assert_eq!(count(Field::Vlan, is(7)), 8);
    assert_eq!(count(Field::Vlan, is(0)), 0);
    assert_eq!(count(Field::DstIpv4, Values::Masked { value: 0, mask: 0 }), 12);
    assert_eq!(count(Field::DstIpv6, is(u128::from_be_bytes([9; 16]))), 4);
    assert_eq!(count(Field::EtherType, is(0x86dd)), 4);
    assert_eq!(count(Field::Protocol, Values::Range { low: 5, high: 16 }), 8);
    assert_eq!(count(Field::SrcMac, is(0x0202_0202_0202)), 16);
    assert_eq!(count(Field::IngressPort, is(2)), 0);
}

#[test]
fn dscp_is_read_from_both_versions_of_ip() {
    let mut rig = claiming(&[(Field::Dscp, is(46))], None);
    assert!(claims(&mut rig, &edited(&udp(1), &[(TOS, 46 << 2 | 1)])));
    assert!(claims(&mut rig, &edited(&shapes(1)[12], &[(14, 0x6b), (15, 0x80)])));
    assert!(!claims(&mut rig, &udp(1)));
}

#[test]
fn a_later_fragment_has_no_ports() {
    assert!(!claims(
        &mut claiming(&[(Field::DstPort, is(80))], None),
        &edited(&udp(80), &[(21, 1)])
    ));
}

#[test]
fn a_frame_cut_anywhere_crosses_unchanged() {
    let mut rig = Rig::of(&[program("a", "s.egress_spec = 2;")], "a");
    for frame in shapes(80).iter().step_by(3) {
        assert!((0..frame.len()).all(|length| claims(&mut rig, &frame[..length])));
    }
}

#[test]
fn a_larger_share_of_flows_contains_a_smaller_one() {
    let claimed = |share| {
        let mut rig = claiming(&[], Some(Share::Flows(share)));
        (0..1000).filter(|&port| claims(&mut rig, &udp(port))).collect::<Vec<_>>()
    };
    let (tenth, half) = (claimed(1000), claimed(5000));
    assert!((60..140).contains(&tenth.len()) && (430..570).contains(&half.len()));
    assert!(tenth.iter().all(|flow| half.contains(flow)));
}

#[test]
fn both_addresses_of_a_header_can_be_matched_at_once() {
    let from = (Field::SrcIpv4, Values::Range { low: 0x0a00_0001, high: 0x0a00_0006 });
    let macs = [(Field::SrcMac, is(0x0202_0202_0202)), (Field::DstMac, is(0x0404_0404_0404))];
    let mut rig = claiming(&[from, (Field::DstIpv4, is(0x0a01_0002)), macs[0], macs[1]], None);
    assert!(claims(&mut rig, &udp(1)) && claims(&mut rig, &edited(&udp(1), &[(29, 6)])));
    assert!([0, 6, 29, 33].iter().all(|&byte| !claims(&mut rig, &edited(&udp(1), &[(byte, 7)]))));
}
