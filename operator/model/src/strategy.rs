//! How a new version of a program proves itself, and the second version that runs meanwhile.

use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::{Code, Entries, FlowMatch, Test};

/// A new version passes the shadow, then the canary's steps, then takes over.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Strategy {
    pub shadow: Option<ShadowStage>,
    pub canary: Vec<CanaryStep>,
    pub analysis: Option<Analysis>,
    pub standby: Option<Standby>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ShadowStage {
    pub shadow: Shadow,
    /// With none, it lasts until the version is promoted.
    pub pause: Option<Duration>,
}

/// Which packets run through both versions, and how the outputs are compared.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Shadow {
    pub sample: Weight,
    /// Compare once, where the path ends, and not on every switch.
    pub end_to_end: bool,
    /// Header fields, by any suffix of their names, that may differ.
    pub ignore: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CanaryStep {
    pub share: Share,
    /// With none, it lasts until the version is promoted.
    pub pause: Option<Duration>,
}

/// The packets that go to the candidate.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Share {
    /// By a hash of the flow, so that raising the weight moves no flow back.
    Flows(Weight),
    Packets(Weight),
    Matching(FlowMatch),
}

/// A fraction, in hundredths of a percent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Weight(pub u32);

impl Weight {
    pub const ALL: Weight = Weight(10_000);
}

impl std::fmt::Display for Weight {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}%", f64::from(self.0) / 100.0)
    }
}

/// What each stage is judged on.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Analysis {
    /// A stage in which the candidate saw fewer packets is inconclusive, and goes on.
    pub min_packets: u64,
    pub checks: Vec<Check>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Check {
    pub metric: Metric,
    pub min: Option<Threshold>,
    pub max: Option<Threshold>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Metric {
    /// The share of its packets that the candidate drops, less the stable version's.
    DropRate,
    /// Shadowed packets whose outputs differed.
    Mismatches,
    /// Packets counted by one of the candidate's own counters, in one cell or in all.
    Counter {
        name: String,
        index: Option<i64>,
    },
    Prometheus {
        address: String,
        query: String,
    },
}

/// A finite number.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Threshold(pub f64);

impl Eq for Threshold {}

/// The previous version stays linked after a new one has taken over.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Standby {
    pub checkpoint_interval: Option<Duration>,
}

/// A version that is linked beside the one in charge. Only the reconciler makes one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Second {
    pub code: Arc<Code>,
    pub entries: Arc<Entries>,
    pub tests: Arc<[Test]>,
    pub role: Role,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    Canary(Share),
    Shadow(Shadow),
    Standby,
}
