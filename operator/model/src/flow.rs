//! Sets of packets, as a classifier sees them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// The packets that meet every condition. With none, that is every packet.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct FlowMatch(pub BTreeMap<Field, Values>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Field {
    IngressPort,
    SrcMac,
    DstMac,
    Vlan,
    EtherType,
    Dscp,
    Protocol,
    SrcIpv4,
    DstIpv4,
    SrcIpv6,
    DstIpv6,
    SrcPort,
    DstPort,
}

/// The values that a field may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Values {
    Masked { value: u128, mask: u128 },
    Range { low: u128, high: u128 },
}
