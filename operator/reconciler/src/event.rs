//! Things that happened, for a log or for Kubernetes events.

use std::fmt;

use p4weave_model::ObjectId;
use serde::Serialize;

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Event {
    pub reason: Reason,
    /// What it concerns. With nothing here, it concerns the fabric.
    pub objects: Vec<ObjectId>,
    pub message: String,
}

/// Its `Display` is one word, for programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
pub enum Reason {
    Planned,
    Installed,
    Flipped,
    Drained,
    Superseded,
    Rejected,
    RolledBack,
    Pinned,
    PipelineChanged,
    PacketsLost,
    Unreachable,
    WriteFailed,
    Recovered,
    DriftDetected,
    DriftRepaired,
    StoreFailed,
    StageStarted,
    Mismatch,
    Promoted,
    Aborted,
    Checkpointed,
    CheckpointFailed,
}

impl Reason {
    pub fn is_warning(self) -> bool {
        use Reason::*;
        matches!(
            self,
            Rejected
                | RolledBack
                | PacketsLost
                | Unreachable
                | WriteFailed
                | DriftDetected
                | StoreFailed
                | Mismatch
                | Aborted
                | CheckpointFailed
        )
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}"))
    }
}
