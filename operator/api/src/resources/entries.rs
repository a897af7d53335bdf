//! A program's run-time state as written: entries, groups, sessions and meters.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Scalar, Selector};

/// One entry of a table, or its default action.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Entry {
    /// The table. Any unique suffix of its name will do, here and for fields and actions.
    pub table: String,
    /// The switches that get this entry. Default: wherever the program runs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub switches: Option<Vec<String>>,
    /// Selects the switches that get this entry, in place of switches.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub switch_selector: Option<Selector>,
    /// Key fields and their values: value, value/length, value&&&mask or low..high. A field that
    /// is left out matches anything, unless it is exact.
    #[serde(rename = "match", default, skip_serializing_if = "BTreeMap::is_empty")]
    pub matches: BTreeMap<String, Scalar>,
    /// Sets the table's default action, in place of a match.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub default: bool,
    /// Among entries that match, the highest wins. For tables with a ternary, range or optional key.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub priority: Option<i32>,
    /// The action to run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub action: Option<String>,
    /// The action's parameters, by name.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub params: BTreeMap<String, Scalar>,
    /// In place of action, for a table with an action profile or selector.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub members: Vec<Member>,
    /// The rates of the table's direct meter for this entry.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub meter: Option<MeterRates>,
}

/// One of the actions among which a selector chooses.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Member {
    /// The action to run.
    pub action: String,
    /// The action's parameters, by name.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub params: BTreeMap<String, Scalar>,
    /// This member's share of the traffic. Default: 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weight: Option<u32>,
}

/// The ports to which one value of mcast_grp sends.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct MulticastGroup {
    /// The program's number for the group, from 1 to 65535.
    pub id: u32,
    /// One copy is made for each.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub replicas: Vec<Replica>,
    /// The switches that get this group. Default: wherever the program runs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub switches: Option<Vec<String>>,
    /// Selects the switches that get this group, in place of switches.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub switch_selector: Option<Selector>,
}

/// The ports to which one clone session sends.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct CloneSession {
    /// The program's number for the session, from 1 to 32767.
    pub id: u32,
    /// One copy is made for each.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub replicas: Vec<Replica>,
    /// Clones are cut to this many bytes. Default: not cut.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub packet_length_bytes: Option<u16>,
    /// The switches that get this session. Default: wherever the program runs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub switches: Option<Vec<String>>,
    /// Selects the switches that get this session, in place of switches.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub switch_selector: Option<Selector>,
}

/// One copy of a packet.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Replica {
    /// The port that the copy goes to.
    pub port: u16,
    /// The copy's egress_rid. Default: 0.
    #[serde(default)]
    pub instance: u16,
}

/// The rates of one cell of an indexed meter, or of all.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Meter {
    /// The meter. Any unique suffix of its name will do.
    pub meter: String,
    /// The cell. Default: every cell.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub index: Option<u32>,
    /// The rates, in the meter's own unit: bytes or packets.
    pub rates: MeterRates,
    /// The switches that get these rates. Default: wherever the program runs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub switches: Option<Vec<String>>,
    /// Selects the switches that get these rates, in place of switches.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub switch_selector: Option<Selector>,
}

/// A two-rate, three-colour marker.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct MeterRates {
    /// Committed rate, in units a second. Traffic above it is yellow.
    pub cir: u64,
    /// Committed burst, in units.
    pub cburst: u64,
    /// Peak rate, in units a second. Traffic above it is red.
    pub pir: u64,
    /// Peak burst, in units.
    pub pburst: u64,
}
