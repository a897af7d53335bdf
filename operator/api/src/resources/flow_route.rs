//! FlowRoute: the switches and programs that one flow passes through.

use kube::CustomResource;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{FlowRouteStatus, Scalar};

/// Which packets, and which way.
#[derive(CustomResource, Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[kube(group = "p4weave.dev", version = "v1alpha1", kind = "FlowRoute", namespaced)]
#[kube(status = "FlowRouteStatus", shortname = "fr", category = "p4weave")]
#[kube(derive = "PartialEq", derive = "Default")]
#[kube(doc = "Steers the packets that it matches along a path of switches and programs.")]
#[kube(printcolumn(name = "Fabric", type_ = "string", json_path = ".spec.fabric.name"))]
#[kube(printcolumn(name = "Priority", type_ = "integer", json_path = ".spec.priority"))]
#[kube(printcolumn(name = "Path", type_ = "string", json_path = ".status.path"))]
#[kube(printcolumn(
    name = "Ready",
    type_ = "string",
    json_path = ".status.conditions[?(@.type==\"Ready\")].status"
))]
#[kube(printcolumn(
    name = "Status",
    type_ = "string",
    json_path = ".status.conditions[?(@.type==\"Ready\")].message"
))]
#[kube(printcolumn(name = "Age", type_ = "date", json_path = ".metadata.creationTimestamp"))]
#[serde(rename_all = "camelCase")]
pub struct FlowRouteSpec {
    /// The Fabric that carries the flow.
    pub fabric: FabricRef,
    /// Among routes that match a packet, the highest wins. Default: 0.
    #[serde(default)]
    pub priority: i32,
    /// The packets of the flow, as they enter the first hop. Left out: all of them.
    #[serde(default, rename = "match")]
    pub matches: FlowMatch,
    /// The switches in order. The flow enters at the first; links give the ports between them.
    pub path: Vec<Hop>,
}

/// A Fabric.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct FabricRef {
    /// The Fabric's name.
    pub name: String,
    /// Its namespace. Default: the route's own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub namespace: Option<String>,
}

/// A set of packets. Each field is a value, value/length, value&&&mask or low..high.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct FlowMatch {
    /// The edge port where the packet enters. Left out: every edge port of the first hop.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ingress_port: Option<Scalar>,
    /// The Ethernet source address.
    #[serde(rename = "srcMAC", skip_serializing_if = "Option::is_none")]
    pub src_mac: Option<Scalar>,
    /// The Ethernet destination address.
    #[serde(rename = "dstMAC", skip_serializing_if = "Option::is_none")]
    pub dst_mac: Option<Scalar>,
    /// The id in the 802.1Q tag.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vlan: Option<Scalar>,
    /// The EtherType after any VLAN tag: a number, IPv4, IPv6 or ARP.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ether_type: Option<Scalar>,
    /// The IPv4 or IPv6 source address.
    #[serde(rename = "srcIP", skip_serializing_if = "Option::is_none")]
    pub src_ip: Option<Scalar>,
    /// The IPv4 or IPv6 destination address.
    #[serde(rename = "dstIP", skip_serializing_if = "Option::is_none")]
    pub dst_ip: Option<Scalar>,
    /// The differentiated services code point.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dscp: Option<Scalar>,
    /// The IP protocol: a number, TCP, UDP, SCTP, ICMP or ICMPv6.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub protocol: Option<Scalar>,
    /// The transport source port.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub src_port: Option<Scalar>,
    /// The transport destination port.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dst_port: Option<Scalar>,
}

/// One switch on a path.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Hop {
    /// The Switch's name.
    pub switch: String,
    /// Linked programs to run here, in any order, or none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub programs: Vec<String>,
    /// A chain of the switch's Composition, in place of programs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chain: Option<String>,
    /// The port to leave by. On the last hop, left out: the programs decide. On others it chooses
    /// among several links to the next switch.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub egress_port: Option<u16>,
}
