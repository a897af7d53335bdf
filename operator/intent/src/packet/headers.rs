//! The layout of each layer, and the fields that follow from its neighbours.

use num_bigint::BigUint;
use p4weave_api::{CustomField, Fault, Layer, Locate, Scalar, each, refuse};

use super::{MAX_FRAME, hex, well_known};
use crate::value::value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Ethernet,
    Vlan,
    Arp,
    Ipv4,
    Ipv6,
    Tcp,
    Udp,
    Icmp,
    Icmpv6,
    Bytes,
}

/// What a field holds when it is left out.
#[derive(Clone, Copy)]
enum Fill {
    Value(u16),
    EtherType,
    Protocol,
    /// Of this header and what follows it.
    Length,
    PayloadLength,
    Checksum,
}

/// A field's name in the manifest, its width, what was written, and what stands in for that.
type Field<'a> = (&'static str, u32, &'a Option<Scalar>, Fill);

const ZERO: Fill = Fill::Value(0);
const TCP_FLAGS: [&str; 8] = ["FIN", "SYN", "RST", "PSH", "ACK", "URG", "ECE", "CWR"];

const fn fixed(width: u32, value: u16) -> Field<'static> {
    ("", width, &None, Fill::Value(value))
}

/// One layer's bytes, with zeros where a field is still to be computed.
pub struct Header {
    pub kind: Kind,
    bytes: Vec<u8>,
    /// Byte offsets and widths. A checksum comes after the fields that it covers.
    pending: Vec<(usize, usize, Fill)>,
}

impl Header {
    pub fn new(layer: &Layer, outer: Option<Kind>) -> Result<Self, Fault> {
        let raw = |bytes| Self { kind: Kind::Bytes, bytes, pending: Vec::new() };
        let laid_out =
            layouts(layer, outer).map(|(name, kind, fields)| pack(kind, &fields).at(name));
        let mut given = laid_out
            .chain(layer.fields.iter().map(|fields| custom(fields).map(raw)))
            .chain(layer.hex.iter().map(|text| hex(text).map(raw).at("hex")))
            .chain(layer.text.iter().map(|text| Ok(raw(text.clone().into_bytes()))));
        match (given.next(), given.next()) {
            (Some(header), None) => header,
            _ => refuse!("a layer has exactly one field, such as `ethernet: {{}}` or `hex`"),
        }
    }

    /// This header in front of `payload`.
    pub fn wrap(&self, payload: Vec<u8>, inner: Option<Kind>, network: Option<&Self>) -> Vec<u8> {
        let mut bytes = [&self.bytes[..], &payload].concat();
        for &(offset, size, fill) in &self.pending {
            let value = match fill {
                Fill::Value(value) => value,
                Fill::EtherType => inner.map_or(0, Kind::ether_type),
                Fill::Protocol => inner.map_or(0, Kind::protocol),
                // A frame too long for these is refused afterwards.
                Fill::Length => bytes.len() as u16,
                Fill::PayloadLength => payload.len() as u16,
                Fill::Checksum => self.checksum(&bytes, network),
            };
            bytes[offset..offset + size].copy_from_slice(&value.to_be_bytes()[2 - size..]);
        }
        bytes
    }

    fn checksum(&self, bytes: &[u8], network: Option<&Self>) -> u16 {
        let addresses = match network {
            Some(Self { kind: Kind::Ipv4, bytes, .. }) => &bytes[12..20],
            Some(Self { bytes, .. }) => &bytes[8..40],
            None => &[],
        };
        let sum = etherparse::checksum::Sum16BitWords::new();
        let pseudo = (sum.clone().add_slice(addresses))
            .add_2bytes(self.kind.protocol().to_be_bytes())
            .add_2bytes((bytes.len() as u16).to_be_bytes());
        let checksum = match self.kind {
            Kind::Ipv4 => sum.add_slice(&bytes[..self.bytes.len()]).ones_complement(),
            Kind::Icmp => sum.add_slice(bytes).ones_complement(),
            Kind::Udp => pseudo.add_slice(bytes).to_ones_complement_with_no_zero(),
            _ => pseudo.add_slice(bytes).ones_complement(),
        };
        checksum.to_be()
    }
}

impl Kind {
    fn ether_type(self) -> u16 {
        match self {
            Self::Vlan => 0x8100,
            Self::Arp => 0x0806,
            Self::Ipv4 => 0x0800,
            Self::Ipv6 => 0x86dd,
            _ => 0,
        }
    }

    fn protocol(self) -> u16 {
        match self {
            Self::Icmp => 1,
            Self::Ipv4 => 4,
            Self::Tcp => 6,
            Self::Udp => 17,
            Self::Ipv6 => 41,
            Self::Icmpv6 => 58,
            _ => 0,
        }
    }
}

fn pack(kind: Kind, fields: &[Field]) -> Result<Header, Fault> {
    let (mut values, mut pending, mut offset) = (Vec::new(), Vec::new(), 0);
    for &(name, width, written, fill) in fields {
        let number = match (written, fill) {
            (Some(text), _) if kind == Kind::Tcp && name == "flags" => tcp_flags(text.as_str()),
            (Some(text), Fill::EtherType | Fill::Protocol) => {
                value(well_known(text.as_str()).unwrap_or(text.as_str()), width)
            }
            (Some(text), _) => value(text.as_str(), width),
            (None, Fill::Value(value)) => Ok(value.into()),
            (None, computed) => {
                pending.push((offset as usize / 8, width as usize / 8, computed));
                Ok(BigUint::ZERO)
            }
        };
        values.push((width, number.at(name)?));
        offset += width;
    }
    Ok(Header { kind, bytes: concatenate(&values), pending })
}

fn custom(fields: &[CustomField]) -> Result<Vec<u8>, Fault> {
    let width: usize = fields.iter().map(|field| usize::from(field.bits)).sum();
    if !width.is_multiple_of(8) || width > 8 * MAX_FRAME {
        refuse!(at "fields", "the widths add up to {width} bits, which is no header of whole bytes");
    }
    let values: Vec<_> = each("fields", fields, |field| {
        Ok((field.bits.into(), value(field.value.as_str(), field.bits.into()).at("value")?))
    })?;
    Ok(concatenate(&values))
}

fn concatenate(values: &[(u32, BigUint)]) -> Vec<u8> {
    // The leading one keeps leading zeros, and is the only byte that is then dropped.
    let all = values.iter().fold(BigUint::from(1u8), |all, (width, value)| all << width | value);
    all.to_bytes_be().split_off(1)
}

fn tcp_flags(text: &str) -> Result<BigUint, Fault> {
    let bit = |name: &str| TCP_FLAGS.iter().position(|f| f.eq_ignore_ascii_case(name.trim()));
    let named = text.split('|').try_fold(0u8, |all, name| Some(all | 1 << bit(name)?));
    named.map_or_else(|| value(text, 8), |flags| Ok(flags.into()))
}

type Layout<'a> = (&'static str, Kind, Vec<Field<'a>>);

#[rustfmt::skip]
fn layouts(layer: &Layer, outer: Option<Kind>) -> impl Iterator<Item = Layout<'_>> {
    let (icmp, echo) = if outer == Some(Kind::Ipv6) { (Kind::Icmpv6, 128) } else { (Kind::Icmp, 8) };
    [
        layer.ethernet.as_ref().map(|h| ("ethernet", Kind::Ethernet, vec![
            ("dst", 48, &h.dst, ZERO),
            ("src", 48, &h.src, ZERO),
            ("etherType", 16, &h.ether_type, Fill::EtherType),
        ])),
        layer.vlan.as_ref().map(|h| ("vlan", Kind::Vlan, vec![
            ("pcp", 3, &h.pcp, ZERO),
            fixed(1, 0),
            ("id", 12, &h.id, ZERO),
            ("etherType", 16, &h.ether_type, Fill::EtherType),
        ])),
        layer.arp.as_ref().map(|h| ("arp", Kind::Arp, vec![
            fixed(16, 1), fixed(16, 0x0800), fixed(8, 6), fixed(8, 4),
            ("operation", 16, &h.operation, Fill::Value(1)),
            ("senderMAC", 48, &h.sender_mac, ZERO),
            ("senderIP", 32, &h.sender_ip, ZERO),
            ("targetMAC", 48, &h.target_mac, ZERO),
            ("targetIP", 32, &h.target_ip, ZERO),
        ])),
        layer.ipv4.as_ref().map(|h| ("ipv4", Kind::Ipv4, vec![
            fixed(8, 0x45),
            ("dscp", 6, &h.dscp, ZERO),
            ("ecn", 2, &h.ecn, ZERO),
            ("length", 16, &h.length, Fill::Length),
            ("id", 16, &h.id, ZERO),
            ("flags", 3, &h.flags, ZERO),
            ("fragmentOffset", 13, &h.fragment_offset, ZERO),
            ("ttl", 8, &h.ttl, Fill::Value(64)),
            ("protocol", 8, &h.protocol, Fill::Protocol),
            ("checksum", 16, &h.checksum, Fill::Checksum),
            ("src", 32, &h.src, ZERO),
            ("dst", 32, &h.dst, ZERO),
        ])),
        layer.ipv6.as_ref().map(|h| ("ipv6", Kind::Ipv6, vec![
            fixed(4, 6),
            ("trafficClass", 8, &h.traffic_class, ZERO),
            ("flowLabel", 20, &h.flow_label, ZERO),
            ("length", 16, &h.length, Fill::PayloadLength),
            ("nextHeader", 8, &h.next_header, Fill::Protocol),
            ("hopLimit", 8, &h.hop_limit, Fill::Value(64)),
            ("src", 128, &h.src, ZERO),
            ("dst", 128, &h.dst, ZERO),
        ])),
        layer.tcp.as_ref().map(|h| ("tcp", Kind::Tcp, vec![
            ("srcPort", 16, &h.src_port, ZERO),
            ("dstPort", 16, &h.dst_port, ZERO),
            ("seq", 32, &h.seq, ZERO),
            ("ack", 32, &h.ack, ZERO),
            fixed(8, 0x50),
            ("flags", 8, &h.flags, ZERO),
            ("window", 16, &h.window, Fill::Value(8192)),
            ("checksum", 16, &h.checksum, Fill::Checksum),
            fixed(16, 0),
        ])),
        layer.udp.as_ref().map(|h| ("udp", Kind::Udp, vec![
            ("srcPort", 16, &h.src_port, ZERO),
            ("dstPort", 16, &h.dst_port, ZERO),
            ("length", 16, &h.length, Fill::Length),
            ("checksum", 16, &h.checksum, Fill::Checksum),
        ])),
        layer.icmp.as_ref().map(|h| ("icmp", icmp, vec![
            ("type", 8, &h.r#type, Fill::Value(echo)),
            ("code", 8, &h.code, ZERO),
            ("checksum", 16, &h.checksum, Fill::Checksum),
            ("id", 16, &h.id, ZERO),
            ("seq", 16, &h.seq, ZERO),
        ])),
    ]
    .into_iter()
    .flatten()
}
