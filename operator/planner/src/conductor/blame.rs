//! Finds the rollouts that a switch's failure is due to, so that the others go on.

use p4weave_model::SwitchName;

use super::Conductor;
use crate::{Group, Part, Phase, Record, Rollout, RolloutId, Version};

/// Why a switch does not hold its layout.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Trouble {
    /// It may pass by itself.
    Transient(String),
    /// The switch refused or ignored these parts. With `None`, nobody knows which.
    Refused(String, Option<Vec<Part>>),
}

impl Conductor {
    /// A switch could not be brought to this version. The rollouts at fault are undone.
    pub fn fail(&mut self, switch: &SwitchName, version: Version, trouble: Trouble) {
        let (Trouble::Transient(cause) | Trouble::Refused(cause, _)) = &trouble;
        self.progress.confirmed.remove(switch);
        self.progress.troubles.insert(switch.clone(), cause.clone());
        let Trouble::Refused(cause, parts) = trouble else { return };
        let at_fault = |&(id, rollout): &(RolloutId, &Rollout)| {
            let awaited = self.progress.waits.get(&id).and_then(|wait| wait.switches.get(switch));
            let owns = |part| self.owns(&rollout.group, rollout.phase, switch, part);
            awaited.is_some_and(|&awaited| awaited <= version)
                && parts.as_ref().is_none_or(|parts| parts.iter().any(owns))
        };
        let ids: Vec<_> = self.ledger.open_rollouts().filter(at_fault).map(|it| it.0).collect();
        ids.into_iter().for_each(|id| self.record(Record::Abort(id, Some(cause.clone()))));
    }

    fn owns(&self, group: &Group, phase: Phase, switch: &SwitchName, part: &Part) -> bool {
        let mut flows = group.changes.present_flows().map(|(_, flow)| flow);
        let resited = group.changes.sites.contains_key(switch);
        match part {
            Part::Pipeline => resited,
            Part::Member(name) => {
                let layout = self.ledger.layouts().get(switch);
                let member = layout.and_then(|it| it.fittings.blueprint.members.get(name));
                resited || member.is_some_and(|it| group.changes.programs.contains_key(&it.program))
            }
            Part::Zone(_) => flows.next().is_some(),
            Part::Steering(tag) => flows.any(|it| it.paths.iter().any(|path| path.tag == *tag)),
            Part::Classifier(rule) => {
                flows.any(|it| it.entrances.iter().any(|it| it.selector == *rule))
            }
            Part::OldClassifier => phase == Phase::Flipping,
        }
    }
}
