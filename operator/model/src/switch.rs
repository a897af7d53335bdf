//! A switch: how to reach it, what it is cabled to and what is linked into it.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Composition, Port, SwitchName};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Switch {
    pub target: Target,
    /// Its P4Runtime server, as `host:port`. There is none yet for a pod that has not started.
    pub address: Option<String>,
    pub device_id: u64,
    pub cpu_port: Option<Port>,
    /// Its fabric links, whichever end declared them. Every other port is an edge port.
    pub links: BTreeMap<Port, SwitchPort>,
    /// With none, the switch runs the host alone: it carries routes, and drops the rest.
    pub composition: Option<Arc<Composition>>,
}

impl Switch {
    /// The lowest port that is cabled to `peer`, and the port at its far end.
    pub fn link_to(&self, peer: &SwitchName) -> Option<(Port, Port)> {
        self.links.iter().find(|(_, end)| end.switch == *peer).map(|(&port, end)| (port, end.port))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Target {
    Bmv2,
    Tofino,
    Builtin,
}

/// One port of one switch.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct SwitchPort {
    pub switch: SwitchName,
    pub port: Port,
}

/// What a TLS connection to a switch needs, in PEM.
#[derive(Clone, PartialEq, Eq)]
pub struct Credentials {
    pub ca: Vec<u8>,
    /// The certificate and key for mutual TLS.
    pub identity: Option<(Vec<u8>, Vec<u8>)>,
    /// The name in the switch's certificate, if it is not the host of its address.
    pub server_name: Option<String>,
}

// Written out so that a key never reaches a log.
impl fmt::Debug for Credentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Credentials")
            .field("server_name", &self.server_name)
            .finish_non_exhaustive()
    }
}
