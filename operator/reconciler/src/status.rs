//! The state of a fabric, as a value that is cheap to clone and to compare with an earlier one.

use p4weave_model::{Config, Digest, ObjectId, ObjectKey, OrdMap, SwitchName, differing_keys};
use serde::Serialize;

use crate::Mismatch;

/// Counts what has been handed to one reconciler: intents and requests alike.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Serial(pub u64);

#[derive(Clone, Debug, Default)]
pub struct Status {
    /// Everything up to this has been planned, and is reflected here.
    pub observed: Serial,
    /// What the switches run. A deleted object's finalizer may go once it has left this, or once
    /// its state is no longer `Progressing`.
    pub live: Config,
    /// The objects that are not live as the intent gives them, but for those that it calls broken.
    pub pending: OrdMap<ObjectId, ObjectState>,
    pub switches: OrdMap<SwitchName, SwitchStatus>,
    /// A few packets on which each program's last shadow disagreed with it.
    pub mismatches: OrdMap<ObjectKey, Vec<Mismatch>>,
    /// The stored revisions, by number.
    pub revisions: OrdMap<u64, RevisionStatus>,
    /// The revision that a rollback has pinned.
    pub pinned: Option<u64>,
    pub suspended: bool,
    /// Nothing is left to do, but for what waits on a person or on a switch that has failed.
    pub settled: bool,
    /// Why the reconciler has stopped for good, if it has.
    pub stopped: Option<String>,
}

/// Why an object is not live as it was given.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase", tag = "state")]
pub enum ObjectState {
    /// Work is under way, or will be with no one's help.
    Progressing { reason: &'static str, message: String },
    /// It failed or was refused. Its last good version runs until a change or a retry.
    Stalled { reason: &'static str, message: String },
}

impl ObjectState {
    pub fn reason(&self) -> &'static str {
        let (Self::Progressing { reason, .. } | Self::Stalled { reason, .. }) = self;
        reason
    }

    pub fn message(&self) -> &str {
        let (Self::Progressing { message, .. } | Self::Stalled { message, .. }) = self;
        message
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct SwitchStatus {
    /// The pipeline that it was last seen to run.
    pub pipeline: Option<Digest>,
    /// Why it cannot be brought up to date. It is tried again with backoff.
    pub fault: Option<String>,
    /// How it differs from the live revision, when drift is only reported.
    pub drift: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct RevisionStatus {
    pub summary: String,
    pub phase: RevisionPhase,
    pub message: Option<String>,
}

/// The phase of a revision's slowest group of changes, or how the worst of them ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub enum RevisionPhase {
    Installing,
    Flipping,
    RolledBack,
    Superseded,
    Draining,
    Applied,
}

impl Status {
    pub fn last_attempted(&self) -> Option<u64> {
        self.revisions.get_max().map(|(number, _)| *number)
    }

    /// The newest revision that is wholly live.
    pub fn last_applied(&self) -> Option<u64> {
        let mut newest_first = self.revisions.iter().rev();
        let live = newest_first.find(|(_, revision)| revision.phase >= RevisionPhase::Draining);
        live.map(|(number, _)| *number)
    }

    /// The objects on which the two may disagree, in time proportional to their number.
    pub fn changed_since<'a>(&'a self, earlier: &'a Status) -> impl Iterator<Item = ObjectId> + 'a {
        let switches = differing_keys(&self.switches, &earlier.switches);
        (self.live.differences(&earlier.live))
            .chain(differing_keys(&self.pending, &earlier.pending).cloned())
            .chain(switches.cloned().map(ObjectId::Switch))
    }
}
