//! The number of a switch port.

use std::{fmt, num::ParseIntError, str::FromStr};

use serde::{Deserialize, Serialize};

/// A port of a switch, as the data plane numbers it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Port(pub u16);

impl Port {
    /// The width of a port number in v1model.
    pub const WIDTH: u32 = 9;
    /// The `egress_spec` that drops a packet.
    pub const DROP: Port = Port(511);
}

impl fmt::Display for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl FromStr for Port {
    type Err = ParseIntError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.parse().map(Port)
    }
}

macro_rules! widen {
    ($($integer:ty),*) => {$(
        impl From<Port> for $integer {
            fn from(port: Port) -> Self {
                port.0.into()
            }
        }
    )*};
}

widen!(u16, u32, u64, u128);
