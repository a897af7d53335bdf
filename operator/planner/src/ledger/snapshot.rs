//! The stored form of a whole ledger. Layouts are not stored, but worked out again.

use std::collections::BTreeMap;
use std::sync::Arc;

use p4weave_model::{Code, Switch, SwitchName};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Changes, Failure, Ledger, Phase, Pin, Rollout, RolloutId, Touched};
use crate::Layout;
use crate::layout::Memory;

#[derive(Serialize, Deserialize)]
struct Snapshot {
    revision: u64,
    live: Changes,
    rollouts: Vec<(RolloutId, Rollout)>,
    failures: Vec<Arc<Failure>>,
    pin: Option<Arc<Pin>>,
    last_tag: u32,
    codes: Vec<Arc<Code>>,
    switches: BTreeMap<SwitchName, (Arc<Switch>, Arc<Memory>)>,
}

impl Serialize for Ledger {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let switch = |it: &Layout| (it.name.clone(), (it.switch.clone(), it.memory.clone()));
        let snapshot = Snapshot {
            revision: self.revision,
            live: self.live.whole(),
            rollouts: self.rollouts.clone().into_iter().collect(),
            failures: self.failures.clone(),
            pin: self.pin.clone(),
            last_tag: self.last_tag,
            codes: self.codes.values().cloned().collect(),
            switches: self.layouts.values().map(switch).collect(),
        };
        snapshot.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Ledger {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Snapshot { revision, live, rollouts, failures, pin, last_tag, codes, switches } =
            Snapshot::deserialize(deserializer)?;
        let codes = codes.into_iter().map(|code| (code.digest(), code)).collect();
        let mut ledger = Ledger { revision, failures, pin, codes, ..Ledger::blank(last_tag) };
        let touched = &mut Touched::new();
        for (name, (switch, _)) in &switches {
            ledger.layouts.insert(name.clone(), Layout::new(name.clone(), switch.clone()));
        }
        ledger.live.exchange(&live);
        ledger.reserve(&live);
        ledger.claim(&live, touched);
        live.present_flows().for_each(|(id, flow)| ledger.open(id, flow, None, touched));
        for (id, rollout) in rollouts {
            ledger.admit(id, rollout.clone(), touched);
            if rollout.phase == Phase::Flipping {
                ledger.point(&rollout.group.changes, true, touched);
            }
        }
        for (name, (_, memory)) in switches {
            if let Some(layout) = ledger.layouts.get_mut(&name) {
                layout.memory = memory;
            }
            ledger.refit_switch(&name);
        }
        Ok(ledger)
    }
}
