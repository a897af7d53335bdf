//! Progressive delivery. A strategy is a series of ordinary commits, each of which links a second
//! version in some role; so it has every guarantee that they have, and its place is stored with them.

pub(crate) mod analysis;
pub(crate) mod checkpoint;
mod fields;
pub(crate) mod measure;
pub(crate) mod shadow;

use std::sync::Arc;
use std::time::Duration;

use p4weave_model::{Config, Program, Role, Second, Strategy};

pub use shadow::{Mismatch, Output};

/// A strategy's stages, with their pauses. A stage that repeats an earlier one is left out.
pub(crate) fn stages(strategy: &Strategy) -> Vec<(Role, Option<Duration>)> {
    let shadow = strategy.shadow.iter().map(|it| (Role::Shadow(it.shadow.clone()), it.pause));
    let canary = strategy.canary.iter().map(|it| (Role::Canary(it.share.clone()), it.pause));
    let mut stages = Vec::<(Role, _)>::new();
    for (role, pause) in shadow.chain(canary) {
        match stages.iter_mut().find(|(earlier, _)| *earlier == role) {
            Some((_, total)) => {
                *total = pause.zip(*total).map(|(one, other)| one.saturating_add(other))
            }
            None => stages.push((role, pause)),
        }
    }
    stages
}

/// Whether `program`'s version in charge is `target`'s.
pub(crate) fn runs(program: &Program, target: &Program) -> bool {
    program.code == target.code && program.entries == target.entries
}

/// `program`'s second version, if that is `target`'s.
pub(crate) fn beside<'a>(program: &'a Program, target: &Program) -> Option<&'a Second> {
    program.second.as_ref().filter(|it| it.code == target.code && it.entries == target.entries)
}

/// Whether `target` would have to prove itself before it replaces `live`.
pub(crate) fn needs_trial(live: &Program, target: &Program) -> bool {
    target.strategy.as_deref().is_some_and(|strategy| !stages(strategy).is_empty())
        && !runs(live, target)
        && beside(live, target).is_none_or(|second| second.role != Role::Standby)
}

/// `live`, with `target` beside it on trial.
pub(crate) fn on_trial(live: &Program, target: &Program, role: Role) -> Program {
    Program {
        strategy: target.strategy.clone(),
        second: Some(second(target, role)),
        ..live.clone()
    }
}

/// `live`, with no version on trial.
pub(crate) fn retreat(live: &Program) -> Program {
    Program { second: live.second.clone().filter(|it| it.role == Role::Standby), ..live.clone() }
}

/// `target` in charge, with the version before it on standby if its strategy asks for that.
pub(crate) fn take_over(live: &Program, target: &Program) -> Program {
    let previous = match runs(live, target) {
        true => retreat(live).second,
        false => Some(second(live, Role::Standby)),
    };
    let keeps = target.strategy.as_ref().is_some_and(|strategy| strategy.standby.is_some());
    // What is linked already is used as it is, so that nothing need be compared again.
    let entries = match beside(live, target) {
        Some(second) => &second.entries,
        None if runs(live, target) => &live.entries,
        None => &target.entries,
    };
    Program { entries: entries.clone(), second: previous.filter(|_| keeps), ..target.clone() }
}

/// A program's second version, as a program of its own.
pub(crate) fn second_alone(program: &Program) -> Option<Program> {
    let Second { code, entries, tests, .. } = program.second.clone()?;
    Some(Program { code, entries, tests, second: None, ..program.clone() })
}

fn second(program: &Program, role: Role) -> Second {
    let Program { code, entries, tests, .. } = program.clone();
    Second { code, entries, tests, role }
}

/// The spec that a configuration is on its way to: candidates in charge, and no standbys.
pub fn spec_of(config: &Config) -> Config {
    let mut spec = config.clone();
    for (key, program) in config.programs.iter().filter(|(_, program)| program.second.is_some()) {
        let candidate = second_alone(program).filter(|_| retreat(program).second.is_none());
        let program =
            candidate.unwrap_or_else(|| Program { second: None, ..Program::clone(program) });
        spec.programs.insert(key.clone(), Arc::new(program));
    }
    spec
}

/// What `spec` comes to on a fabric that runs `live`, once every candidate has taken over.
pub fn outcome(live: &Config, spec: &Config) -> Config {
    let mut outcome = spec.clone();
    for (key, target) in spec.programs.iter().filter(|(_, target)| target.strategy.is_some()) {
        if let Some(live) = live.programs.get(key) {
            outcome.programs.insert(key.clone(), Arc::new(take_over(live, target)));
        }
    }
    outcome
}
