//! Packet tests, and packets written as bytes or as layers.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Scalar;

/// One packet sent, and every packet that must leave.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct PacketTest {
    /// What the test shows.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub name: String,
    /// The packet that goes in. It needs a port, and hex or layers.
    pub send: Packet,
    /// Every packet that leaves, in any order; [] means dropped. What an item leaves out is not
    /// compared.
    pub expect: Vec<Packet>,
}

/// A frame at a port.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Packet {
    /// The switch, in a Fabric's tests.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub switch: Option<String>,
    /// The port.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub port: Option<u16>,
    /// The frame in hexadecimal; white space is ignored, and "" is an empty frame.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hex: Option<String>,
    /// The frame as headers, outermost first. Types, lengths and checksums that are left out are
    /// computed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub layers: Option<Vec<Layer>>,
}

/// One part of a frame. Exactly one field is given.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Layer {
    /// An Ethernet II header.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ethernet: Option<EthernetLayer>,
    /// An 802.1Q tag.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vlan: Option<VlanLayer>,
    /// An ARP message for IPv4 over Ethernet.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub arp: Option<ArpLayer>,
    /// An IPv4 header without options.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ipv4: Option<Ipv4Layer>,
    /// An IPv6 header.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ipv6: Option<Ipv6Layer>,
    /// A TCP header without options.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tcp: Option<TcpLayer>,
    /// A UDP header.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub udp: Option<UdpLayer>,
    /// An ICMP header, or ICMPv6 after ipv6.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub icmp: Option<IcmpLayer>,
    /// A header of the program's own, field by field. The widths add up to whole bytes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fields: Option<Vec<CustomField>>,
    /// Bytes in hexadecimal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hex: Option<String>,
    /// Text, as UTF-8.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub text: Option<String>,
}

/// One field of a custom header.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct CustomField {
    /// The name shown when a test fails on this field.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The width in bits.
    pub bits: u16,
    /// The value.
    pub value: Scalar,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct EthernetLayer {
    /// The destination address. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dst: Option<Scalar>,
    /// The source address. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub src: Option<Scalar>,
    /// Default: that of the next layer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ether_type: Option<Scalar>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct VlanLayer {
    /// The VLAN id. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<Scalar>,
    /// The priority code point. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pcp: Option<Scalar>,
    /// Default: that of the next layer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ether_type: Option<Scalar>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ArpLayer {
    /// 1 for a request (the default), 2 for a reply.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub operation: Option<Scalar>,
    /// The sender's hardware address.
    #[serde(rename = "senderMAC", skip_serializing_if = "Option::is_none")]
    pub sender_mac: Option<Scalar>,
    /// The sender's IPv4 address.
    #[serde(rename = "senderIP", skip_serializing_if = "Option::is_none")]
    pub sender_ip: Option<Scalar>,
    /// The target's hardware address.
    #[serde(rename = "targetMAC", skip_serializing_if = "Option::is_none")]
    pub target_mac: Option<Scalar>,
    /// The target's IPv4 address.
    #[serde(rename = "targetIP", skip_serializing_if = "Option::is_none")]
    pub target_ip: Option<Scalar>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Ipv4Layer {
    /// The source address. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub src: Option<Scalar>,
    /// The destination address. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dst: Option<Scalar>,
    /// The time to live. Default: 64.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ttl: Option<Scalar>,
    /// The differentiated services code point. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dscp: Option<Scalar>,
    /// The congestion bits. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ecn: Option<Scalar>,
    /// The identification. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<Scalar>,
    /// The three flag bits. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flags: Option<Scalar>,
    /// The fragment offset. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fragment_offset: Option<Scalar>,
    /// Default: that of the next layer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub protocol: Option<Scalar>,
    /// The total length. Default: computed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub length: Option<Scalar>,
    /// The header checksum. Default: computed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub checksum: Option<Scalar>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Ipv6Layer {
    /// The source address. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub src: Option<Scalar>,
    /// The destination address. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dst: Option<Scalar>,
    /// The hop limit. Default: 64.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hop_limit: Option<Scalar>,
    /// The traffic class. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub traffic_class: Option<Scalar>,
    /// The flow label. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flow_label: Option<Scalar>,
    /// Default: that of the next layer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub next_header: Option<Scalar>,
    /// The payload length. Default: computed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub length: Option<Scalar>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct TcpLayer {
    /// The source port. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub src_port: Option<Scalar>,
    /// The destination port. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dst_port: Option<Scalar>,
    /// The sequence number. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seq: Option<Scalar>,
    /// The acknowledgement number. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ack: Option<Scalar>,
    /// The flags, as a number or as names such as SYN|ACK. Default: none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flags: Option<Scalar>,
    /// The window. Default: 8192.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub window: Option<Scalar>,
    /// The checksum. Default: computed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub checksum: Option<Scalar>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct UdpLayer {
    /// The source port. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub src_port: Option<Scalar>,
    /// The destination port. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dst_port: Option<Scalar>,
    /// The length. Default: computed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub length: Option<Scalar>,
    /// The checksum; 0 means none. Default: computed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub checksum: Option<Scalar>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct IcmpLayer {
    /// The message type. Default: echo request.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub r#type: Option<Scalar>,
    /// The code. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub code: Option<Scalar>,
    /// The echo identifier. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<Scalar>,
    /// The echo sequence number. Default: 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seq: Option<Scalar>,
    /// The checksum. Default: computed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub checksum: Option<Scalar>,
}
