//! A route: which packets, through which switches and programs.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Alias, ChainName, FlowMatch, Namespace, Port, SwitchName, SwitchPort};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Route {
    /// The highest wins.
    pub priority: u32,
    /// Without an ingress port it matches at every edge port of the first hop that the tenant has.
    pub flow: FlowMatch,
    /// The first hop is where the flow enters.
    pub path: Vec<Hop>,
    /// There is none for a route in the fabric's own namespace.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tenant: Option<Arc<Tenant>>,
}

impl Route {
    pub const MAX_PRIORITY: u32 = 1_000_000_000;
}

/// Whose route it is. A tenant's routes run `required` first, and only its own and shared programs.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tenant {
    pub namespace: Namespace,
    /// If given, the only edge ports where its routes enter and leave.
    pub ports: Option<BTreeSet<SwitchPort>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Hop {
    pub switch: SwitchName,
    pub run: Run,
    /// On the last hop, the port to leave by. On another, which link to take to the next switch.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub egress_port: Option<Port>,
}

/// What a hop runs, in the names of its switch's composition.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Run {
    Programs(Vec<Alias>),
    Chain(ChainName),
}
