//! Multicast groups and clone sessions as the data plane has them. They outlive pipelines.

use std::collections::{BTreeMap, BTreeSet};

/// Clone session `n` is the multicast group `SESSION_GROUPS + n`, and ordinary groups lie below.
pub(crate) const SESSION_GROUPS: u32 = 1 << 15;

#[derive(Clone, Default)]
pub(crate) struct Replication {
    pub groups: BTreeMap<u32, Vec<ReplicaSet>>,
    pub sessions: BTreeSet<u32>,
    /// The groups that P4Runtime knows of. A new pipeline empties it, and leaves the rest alone.
    pub known: BTreeSet<u32>,
}

/// The ports of a group that share an instance number.
#[derive(Clone)]
pub(crate) struct ReplicaSet {
    pub instance: u16,
    pub ports: BTreeSet<u32>,
    /// Whether it was made under an earlier pipeline, so that P4Runtime has forgotten it.
    pub orphan: bool,
}

impl Replication {
    /// Each replica's port and instance.
    pub(super) fn replicas(&self, group: u32) -> impl Iterator<Item = (u32, u16)> {
        let sets = self.groups.get(&group).into_iter().flatten();
        sets.flat_map(|set| set.ports.iter().map(|&port| (port, set.instance)))
    }

    /// The group of a session that is configured.
    pub(super) fn session(&self, session: u16) -> Option<u32> {
        self.sessions.get(&session.into()).map(|session| SESSION_GROUPS + session)
    }
}
