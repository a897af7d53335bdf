//! Packets to send, and what must come out, before a change may touch a switch.

use serde::{Deserialize, Serialize};

use crate::{Port, SwitchName};

/// One packet in, and every packet that leaves, in any order.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Test {
    pub name: String,
    pub port: Port,
    pub frame: Vec<u8>,
    pub expect: Vec<Expected>,
}

/// A test of the whole fabric, which enters at `switch`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FabricTest {
    pub switch: SwitchName,
    pub test: Test,
}

/// A packet that must leave. What is left out may be anything.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Expected {
    pub switch: Option<SwitchName>,
    pub port: Option<Port>,
    pub frame: Option<Vec<u8>>,
}
