//! The host's counters.

use std::fmt;

use p4weave_p4runtime::config::p4_ids::Prefix;

use super::schema::host_id;

/// An indexed counter of packets and bytes. All restart from zero with a new pipeline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum HostCounter {
    /// Packets that the host dropped, indexed by [`DropReason`].
    Drops,
    /// Packets that entered a member, indexed by its number.
    Seen,
    /// Packets that a member chose to drop.
    Dropped,
    /// Packets on which a member failed an assertion or passed a limit.
    Faulted,
}

impl HostCounter {
    pub const ALL: [Self; 4] = [Self::Drops, Self::Seen, Self::Dropped, Self::Faulted];

    pub fn id(self) -> u32 {
        host_id(Prefix::Counter, self as u32)
    }

    /// How many cells it has in a pipeline.
    pub fn cells(self, interface: &super::Interface) -> u32 {
        if self == Self::Drops {
            DropReason::ALL.len() as u32
        } else {
            interface.members.len() as u32 + 1
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Drops => "host.drops",
            Self::Seen => "host.seen",
            Self::Dropped => "host.dropped",
            Self::Faulted => "host.faulted",
        }
    }
}

/// Why the host dropped a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum DropReason {
    /// No route claims it, and there is no default chain.
    Unclaimed,
    /// It came over a link with no tag, or one that the switch does not steer.
    Unsteered,
    /// It was sent to the CPU port, or to an edge port outside its zone.
    ForbiddenPort,
    /// It was sent to a controller, and the switch has no CPU port.
    NoCpuPort,
    /// A member failed an assertion, or did something else that would stop a switch.
    Fault,
    /// It looped or was copied too often.
    Passes,
    /// It grew too much.
    Growth,
}

impl DropReason {
    /// In the order of their cells.
    pub const ALL: [Self; 7] = [
        Self::Unclaimed,
        Self::Unsteered,
        Self::ForbiddenPort,
        Self::NoCpuPort,
        Self::Fault,
        Self::Passes,
        Self::Growth,
    ];

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Unclaimed => "unclaimed",
            Self::Unsteered => "unsteered",
            Self::ForbiddenPort => "forbidden_port",
            Self::NoCpuPort => "no_cpu_port",
            Self::Fault => "fault",
            Self::Passes => "passes",
            Self::Growth => "growth",
        }
    }
}

impl fmt::Display for DropReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}
