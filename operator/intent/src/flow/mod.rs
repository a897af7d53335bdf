//! The match of a FlowRoute or a flow space.

mod cover;

use p4weave_api::{self as api, Fault, Locate, Scalar, refuse};
use p4weave_model::{Field, FlowMatch, Values};

pub use cover::is_within;

use crate::packet::well_known;
use crate::value::{self, Pattern};

const IPV4: u128 = 0x0800;
const IPV6: u128 = 0x86dd;
/// TCP, UDP and SCTP.
const WITH_PORTS: [u128; 3] = [6, 17, 132];

pub fn flow(spec: &api::FlowMatch) -> Result<FlowMatch, Fault> {
    let by_family = |address: &Option<Scalar>, v4, v6| match address {
        Some(text) if text.as_str().contains(':') => v6,
        _ => v4,
    };
    let fields = [
        ("ingressPort", &spec.ingress_port, Field::IngressPort),
        ("srcMAC", &spec.src_mac, Field::SrcMac),
        ("dstMAC", &spec.dst_mac, Field::DstMac),
        ("vlan", &spec.vlan, Field::Vlan),
        ("etherType", &spec.ether_type, Field::EtherType),
        ("srcIP", &spec.src_ip, by_family(&spec.src_ip, Field::SrcIpv4, Field::SrcIpv6)),
        ("dstIP", &spec.dst_ip, by_family(&spec.dst_ip, Field::DstIpv4, Field::DstIpv6)),
        ("dscp", &spec.dscp, Field::Dscp),
        ("protocol", &spec.protocol, Field::Protocol),
        ("srcPort", &spec.src_port, Field::SrcPort),
        ("dstPort", &spec.dst_port, Field::DstPort),
    ];
    let mut flow = FlowMatch::default();
    for (name, text, field) in fields {
        if let Some(text) = text {
            flow.0.insert(field, values(field, text.as_str()).at(name)?);
            check_possible(&flow, field).at(name)?;
        }
    }
    Ok(flow)
}

fn values(field: Field, text: &str) -> Result<Values, Fault> {
    let is_named = matches!(field, Field::EtherType | Field::Protocol);
    let text = well_known(text).filter(|_| is_named).unwrap_or(text);
    let width = width(field);
    let narrow = |value| u128::try_from(value).unwrap_or(u128::MAX);
    let pattern = value::pattern(text, width)?;
    Ok(match (pattern.masked(width), pattern) {
        (_, Pattern::Range { low, high }) if low != high => {
            Values::Range { low: narrow(low), high: narrow(high) }
        }
        (masked, _) => {
            let (value, mask) = masked.unwrap_or_default();
            Values::Masked { value: narrow(value), mask: narrow(mask) }
        }
    })
}

/// Refuses a field that no packet can have along with those before it.
fn check_possible(flow: &FlowMatch, field: Field) -> Result<(), Fault> {
    let allows = |field, value| flow.0.get(&field).is_none_or(|set| set.has(value));
    let has = |field| flow.0.contains_key(&field);
    let v4 = allows(Field::EtherType, IPV4) && !has(Field::SrcIpv6) && !has(Field::DstIpv6);
    let v6 = allows(Field::EtherType, IPV6) && !has(Field::SrcIpv4) && !has(Field::DstIpv4);
    if field > Field::EtherType && !v4 && !v6 {
        refuse!("no packet can match: the addresses and etherType must agree on IPv4 or IPv6");
    }
    let has_ports = WITH_PORTS.iter().any(|&protocol| allows(Field::Protocol, protocol));
    if matches!(field, Field::SrcPort | Field::DstPort) && !has_ports {
        refuse!("no packet can match: only TCP, UDP and SCTP have ports");
    }
    Ok(())
}

fn width(field: Field) -> u32 {
    match field {
        Field::Dscp => 6,
        Field::Protocol => 8,
        Field::IngressPort => 9,
        Field::Vlan => 12,
        Field::EtherType | Field::SrcPort | Field::DstPort => 16,
        Field::SrcIpv4 | Field::DstIpv4 => 32,
        Field::SrcMac | Field::DstMac => 48,
        Field::SrcIpv6 | Field::DstIpv6 => 128,
    }
}
