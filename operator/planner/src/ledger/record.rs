//! The decisions that change a ledger. Each is stored before any switch hears of it.

use std::collections::BTreeMap;
use std::sync::Arc;

use p4weave_model::{Digest, Object, ObjectId, SwitchName};
use serde::{Deserialize, Serialize};

use super::changes::{Changes, pairs};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Record {
    /// Opens the next revision, whose groups start to install.
    Begin {
        groups: Vec<Arc<Group>>,
        last_tag: u32,
    },
    /// Moves a rollout to its next phase, or ends it after its last.
    Advance(RolloutId),
    /// Gives up a rollout that is not live yet. With no failure, a newer change has superseded it.
    Abort(RolloutId, Option<String>),
    /// A switch runs its wanted pipeline, and has no other staged.
    Settle(SwitchName),
    /// Something has been found wanting after it went live, such as a canary.
    Fail(Arc<Failure>),
    /// What failed along with these objects may be tried again.
    Forgive(Vec<ObjectId>),
    Pin(Option<Arc<Pin>>),
}

/// Changes that must take effect together, and depend on no others.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Group {
    /// The objects that differ from the live ones, in order.
    pub objects: Vec<ObjectId>,
    pub changes: Changes,
    /// The switches that get something new before the flip, and whether each must confirm it. One
    /// that cannot be reached need not, if no packet will meet what it gets.
    pub installs: BTreeMap<SwitchName, bool>,
    /// The same for those whose classifiers change. One that only loses rules need not confirm.
    pub flips: BTreeMap<SwitchName, bool>,
}

/// A revision, and the place of a group within it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct RolloutId(pub u64, pub u32);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Rollout {
    pub phase: Phase,
    /// Until the flip is confirmed its changes are what is to come. After that, or after an abort,
    /// they are what is to go.
    pub group: Arc<Group>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Phase {
    /// The new rules stand beside the old, under tags that no packet has.
    Installing,
    /// Classifiers give out the new tags.
    Flipping,
    /// The rules that lost stay, until no classifier gives out their tags and no packet has one.
    Draining,
    /// Their tags stay reserved until every switch has removed them.
    Removing,
}

/// Changes that were tried and undone. They are not tried again as long as they stand unchanged.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Failure {
    pub revision: u64,
    #[serde(with = "pairs")]
    pub objects: BTreeMap<ObjectId, Option<Object>>,
    pub cause: String,
}

/// An earlier revision that stands in for the spec.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pin {
    pub revision: u64,
    /// The digest of the spec. Another spec ends the pin.
    pub spec: Digest,
    /// How that revision differed from what was live.
    #[serde(with = "pairs")]
    pub objects: BTreeMap<ObjectId, Option<Object>>,
}

impl Group {
    pub fn touches(&self, switch: &SwitchName) -> bool {
        let mut legs = self.changes.present_flows().flat_map(|(_, flow)| flow.legs());
        self.installs.contains_key(switch)
            || self.changes.sites.contains_key(switch)
            || legs.any(|(_, at, _)| at == switch)
    }
}

impl Record {
    /// The rollout that it moves.
    pub fn rollout(&self) -> Option<RolloutId> {
        match self {
            Record::Advance(id) | Record::Abort(id, _) => Some(*id),
            _ => None,
        }
    }
}

impl Phase {
    /// Whether the rollout can still be given up.
    pub fn is_open(self) -> bool {
        self <= Phase::Flipping
    }
}
