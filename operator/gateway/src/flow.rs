//! Whether a frame belongs to a flow.

use etherparse::{LaxNetSlice, LaxSlicedPacket, TransportSlice};
use p4weave_model::{Field, FlowMatch};

/// A frame from a controller has entered by no port, so that field is not looked at.
pub fn contains(flow: &FlowMatch, frame: &[u8]) -> bool {
    let packet = LaxSlicedPacket::from_ethernet(frame).ok();
    let mut conditions = flow.0.iter().filter(|(field, _)| **field != Field::IngressPort);
    conditions.all(|(&field, values)| {
        let value = packet.as_ref().and_then(|packet| value(field, frame, packet));
        value.is_some_and(|value| values.has(value))
    })
}

fn number(bytes: &[u8]) -> u128 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u128::from(byte))
}

fn value(field: Field, frame: &[u8], packet: &LaxSlicedPacket) -> Option<u128> {
    use LaxNetSlice::{Ipv4, Ipv6};
    let vlan = packet.vlan_ids().first().map(|id| id.value());
    let ports = match &packet.transport {
        Some(TransportSlice::Tcp(it)) => Some((it.source_port(), it.destination_port())),
        Some(TransportSlice::Udp(it)) => Some((it.source_port(), it.destination_port())),
        _ => None,
    };
    Some(match (field, &packet.net) {
        (Field::DstMac, _) => number(frame.get(..6)?),
        (Field::SrcMac, _) => number(frame.get(6..12)?),
        (Field::Vlan, _) => vlan?.into(),
        (Field::EtherType, _) => number(frame.get(if vlan.is_some() { 16..18 } else { 12..14 })?),
        (Field::Dscp, Some(Ipv4(ip))) => ip.header().dcp().value().into(),
        (Field::Dscp, Some(Ipv6(ip))) => (ip.header().traffic_class() >> 2).into(),
        (Field::Protocol, Some(Ipv4(ip))) => ip.header().protocol().0.into(),
        (Field::Protocol, Some(Ipv6(ip))) => ip.header().next_header().0.into(),
        (Field::SrcIpv4, Some(Ipv4(ip))) => number(&ip.header().source()),
        (Field::DstIpv4, Some(Ipv4(ip))) => number(&ip.header().destination()),
        (Field::SrcIpv6, Some(Ipv6(ip))) => number(&ip.header().source()),
        (Field::DstIpv6, Some(Ipv6(ip))) => number(&ip.header().destination()),
        (Field::SrcPort, _) => ports?.0.into(),
        (Field::DstPort, _) => ports?.1.into(),
        _ => return None,
    })
}
