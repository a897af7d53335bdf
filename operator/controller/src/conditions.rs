//! An object's health, and the conditions by which Flux, kstatus and Argo CD read it.

use p4weave_api::{Condition, ConditionStatus, printable};
use p4weave_intent::{Problem, Severity};
use p4weave_reconciler::ObjectState;

/// Longer messages are cut, which keeps them within an event's limit too.
const MAX_MESSAGE: usize = 1000;

/// The more pressing sorts last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    Ready,
    /// It waits for another object, which may never come.
    Waiting,
    Stalled,
    Progressing,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Health {
    pub phase: Phase,
    pub reason: &'static str,
    pub message: String,
}

impl Health {
    pub fn new(phase: Phase, reason: &'static str, message: impl Into<String>) -> Self {
        Self { phase, reason, message: message.into() }
    }

    /// The health of an object with these problems, the worst first, unless they are only warnings.
    pub fn of_problems(problems: &[Problem]) -> Option<Self> {
        let first = problems.first()?;
        let phase = match first.severity {
            Severity::Invalid => Phase::Stalled,
            Severity::Missing => Phase::Waiting,
            Severity::Warning => return None,
        };
        let more = match problems.len() - 1 {
            0 => String::new(),
            count => format!(" (and {count} more)"),
        };
        Some(Self::new(phase, first.reason, format!("{}{more}", first.fault)))
    }

    /// The same, as seen from an object that depends on `subject`.
    pub fn about(self, subject: impl std::fmt::Display) -> Self {
        Self { message: format!("{subject}: {}", self.message), ..self }
    }

    /// Ready comes first. At most one of Reconciling and Stalled follows, and only while it is true.
    pub fn conditions(&self, generation: i64, previous: &[Condition], now: &str) -> Vec<Condition> {
        let condition = |kind: &str, status| {
            let unchanged = previous.iter().find(|old| old.r#type == kind && old.status == status);
            Condition {
                r#type: kind.to_owned(),
                status,
                reason: self.reason.to_owned(),
                message: clipped(&self.message),
                last_transition_time: unchanged
                    .map_or(now, |old| &old.last_transition_time)
                    .to_owned(),
                observed_generation: Some(generation),
            }
        };
        let abnormal = match self.phase {
            Phase::Ready => return vec![condition(Condition::READY, ConditionStatus::True)],
            Phase::Waiting | Phase::Progressing => Condition::RECONCILING,
            Phase::Stalled => Condition::STALLED,
        };
        vec![
            condition(Condition::READY, ConditionStatus::False),
            condition(abnormal, ConditionStatus::True),
        ]
    }
}

impl From<&ObjectState> for Health {
    fn from(state: &ObjectState) -> Self {
        match state {
            ObjectState::Progressing { reason, message } => {
                Self::new(Phase::Progressing, reason, message)
            }
            ObjectState::Stalled { reason, message } => Self::new(Phase::Stalled, reason, message),
        }
    }
}

/// The first of the most pressing.
pub fn worst(all: impl IntoIterator<Item = Health>) -> Option<Health> {
    all.into_iter().min_by_key(|health| std::cmp::Reverse(health.phase))
}

pub fn clipped(message: &str) -> String {
    let mut message = printable(message);
    if message.len() > MAX_MESSAGE {
        message.truncate(message.floor_char_boundary(MAX_MESSAGE));
        message.push_str("...");
    }
    message
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_transition_time_changes_only_with_its_status() {
        let moving = Health::new(Phase::Progressing, "Installing", "x").conditions(1, &[], "t1");
        let failed = Health::new(Phase::Stalled, "RolledBack", "y").conditions(1, &moving, "t2");
        let summary: Vec<_> =
            failed.iter().map(|c| (&*c.r#type, &*c.last_transition_time)).collect();
        assert_eq!(summary, [("Ready", "t1"), ("Stalled", "t2")]);
    }
}
