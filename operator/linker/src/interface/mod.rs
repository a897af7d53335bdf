//! How a controller drives a linked pipeline.
//!
//! Nothing outside this crate knows the host's tables. An [`Interface`] turns ports, flows, hops and
//! members' own entries into the items that a switch must hold, and speaks the in-band protocol of
//! the CPU port. A working switch holds [`Interface::fixtures`], each member's
//! [entries](MemberInterface::translate), the [steering](Interface::steer) of each tag that it may
//! meet, and [classifier entries](Interface::classify) that give out those tags.

mod classifier;
mod control;
mod counters;
mod fixtures;
mod member;
pub(crate) mod schedule;
pub(crate) mod schema;
pub(crate) mod shared;
pub(crate) mod split;
mod steering;
mod tag;

use std::collections::BTreeMap;

use p4weave_model::{Digest, Port};
use serde::{Deserialize, Serialize};

pub use classifier::{MAX_PRIORITY, Share, Verdict};
pub(crate) use control::{CONTROL_BYTES, CONTROL_VERSION, Opcode};
pub use control::{Command, Lane, Notice, PipelineId, RegisterInfo};
pub use counters::{DropReason, HostCounter};
pub use fixtures::{Replicator, ReplicatorKind, Zone};
pub use member::MemberInterface;
pub use schema::HostTable;
pub use steering::Hop;
pub use tag::{TAG_BYTES, Tag};

use crate::{Features, LinkError, MemberName};

/// Everything that a controller needs to know about one pipeline.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Interface {
    pub(crate) digest: Digest,
    pub(crate) cpu_port: Option<Port>,
    pub(crate) features: Features,
    /// Whether the host can make two packets of one.
    pub(crate) forks: bool,
    pub(crate) members: BTreeMap<MemberName, MemberInterface>,
    pub(crate) schedule: schedule::Schedule,
    pub(crate) registers: Vec<RegisterInfo>,
}

impl Interface {
    /// The digest of the request that was linked.
    pub fn digest(&self) -> Digest {
        self.digest
    }

    pub fn cpu_port(&self) -> Option<Port> {
        self.cpu_port
    }

    pub fn features(&self) -> Features {
        self.features
    }

    pub fn member(&self, name: &MemberName) -> Result<&MemberInterface, LinkError> {
        self.members.get(name).ok_or_else(|| LinkError::UnknownMember(name.clone()))
    }

    pub fn members(&self) -> impl Iterator<Item = &MemberInterface> {
        self.members.values()
    }

    /// The member that a [`HostCounter`] cell or a [`Notice::PacketIn`] refers to.
    pub fn member_numbered(&self, number: u32) -> Option<&MemberInterface> {
        self.members().find(|member| member.number == number)
    }
}
