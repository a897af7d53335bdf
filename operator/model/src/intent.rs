//! Everything that is asked of one fabric at one moment.

use std::sync::Arc;
use std::time::Duration;

use imbl::{OrdMap, OrdSet};
use serde::{Deserialize, Serialize};

use crate::{Config, Credentials, FabricTest, Grant, ObjectId, ObjectKey, SwitchName};

/// The valid objects of a fabric, the names of the broken ones, and how to roll them out.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Intent {
    /// An object that is neither here nor in `broken` is to be deleted.
    pub config: Config,
    /// Objects that exist but cannot be used as they stand. Each keeps its last good version, if it
    /// has one. A switch whose composition is broken is broken too.
    pub broken: OrdSet<ObjectId>,
    pub policy: Policy,
    pub tests: Arc<[FabricTest]>,
    /// For the switches that are reached over TLS. They are never stored in a revision.
    pub credentials: OrdMap<SwitchName, Arc<Credentials>>,
    /// For the programs that have a controller of their own. These are never stored either.
    pub grants: OrdMap<ObjectKey, Arc<Grant>>,
}

/// How changes are rolled out and how switches are kept true.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Policy {
    /// How long a group of changes may take to reach its flip.
    pub timeout: Duration,
    /// The longest that a packet stays in the fabric.
    pub drain: Duration,
    /// Objects that arrive this close together form one revision.
    pub settle: Duration,
    pub max_parallel: MaxParallel,
    pub drift_interval: Duration,
    pub drift_mode: DriftMode,
    /// Nothing is written to any switch.
    pub suspend: bool,
}

impl Default for Policy {
    fn default() -> Self {
        Self {
            timeout: Duration::from_secs(120),
            drain: Duration::from_secs(1),
            settle: Duration::from_millis(100),
            max_parallel: MaxParallel::Percent(25),
            drift_interval: Duration::from_secs(5),
            drift_mode: DriftMode::Repair,
            suspend: false,
        }
    }
}

/// How many switches may be changing their pipeline at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum MaxParallel {
    Count(u32),
    Percent(u32),
}

impl MaxParallel {
    /// The number for a fabric of `switches`: rounded down, but at least one.
    pub fn of(self, switches: usize) -> usize {
        let count = match self {
            MaxParallel::Count(count) => count as usize,
            MaxParallel::Percent(percent) => switches.saturating_mul(percent as usize) / 100,
        };
        count.max(1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum DriftMode {
    Repair,
    Warn,
}
