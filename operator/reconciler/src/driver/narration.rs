//! Tells of decisions as events: one for each kind of step and revision, however many groups took it.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use p4weave_model::{ObjectId, SwitchName};
use p4weave_planner::{Decision, Phase, Record, Rollout};

use super::Driver;
use crate::Reason;

#[derive(Default)]
struct Subjects {
    objects: Vec<ObjectId>,
    switches: BTreeSet<SwitchName>,
}

impl Driver {
    pub(super) fn narrate(&self, decisions: &[Decision]) {
        let mut steps = IndexMap::<_, Subjects>::new();
        for Decision { record, rollout } in decisions {
            if let Record::Begin { groups, .. } = record {
                let step = (Reason::Planned, self.conductor.ledger().revision(), None);
                let objects = groups.iter().flat_map(|group| group.objects.iter().cloned());
                steps.entry(step).or_default().objects.extend(objects);
            }
            let (Some(id), Some(Rollout { phase, group })) = (record.rollout(), rollout) else {
                continue;
            };
            let (reason, cause) = match (record, phase) {
                (Record::Abort(_, cause @ Some(_)), _) => (Reason::RolledBack, cause.as_deref()),
                (Record::Abort(..), _) => (Reason::Superseded, None),
                (_, Phase::Installing) => (Reason::Installed, None),
                (_, Phase::Flipping) => (Reason::Flipped, None),
                (_, Phase::Draining) => continue,
                (_, Phase::Removing) => (Reason::Drained, None),
            };
            let subjects = steps.entry((reason, id.0, cause)).or_default();
            subjects.objects.extend(group.objects.iter().cloned());
            match reason {
                Reason::Installed => subjects.switches.extend(group.installs.keys().cloned()),
                Reason::Flipped => subjects.switches.extend(group.flips.keys().cloned()),
                _ => {}
            }
        }
        for ((reason, revision, cause), Subjects { objects, switches }) in steps {
            let summary = self.history.revisions().get(&revision).map_or("", |it| &it.summary);
            let what = match reason {
                Reason::Planned => summary.to_owned(),
                Reason::Installed if switches.is_empty() => continue,
                Reason::Installed => format!("new rules are read back from {}", list(&switches)),
                Reason::Flipped if switches.is_empty() => "it is live".to_owned(),
                Reason::Flipped => format!("traffic has moved, at {}", list(&switches)),
                Reason::Drained => "unused rules are drained and removed".to_owned(),
                Reason::Superseded => "a newer change has taken its place".to_owned(),
                _ => cause.unwrap_or_default().to_owned(),
            };
            self.tell(reason, objects, format!("revision {revision}: {what}"));
        }
    }
}

fn list(switches: &BTreeSet<SwitchName>) -> String {
    match switches.len() {
        ..=5 => switches.iter().map(SwitchName::as_str).collect::<Vec<_>>().join(", "),
        count => format!("{count} switches"),
    }
}
