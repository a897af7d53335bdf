//! Finds routes that could never match, or whose order a switch would have to guess.

use std::collections::{BTreeMap, BTreeSet};

use p4weave_model::{ObjectId, SwitchName};

use super::Draft;
use crate::{Flow, FlowId, Problem, Selector};

impl Draft<'_> {
    pub(super) fn find_conflicts(&mut self) {
        let live = self.ledger.live();
        // Classifiers are known to agree with the live flows but for these.
        let open = self.ledger.open_rollouts().flat_map(|(_, it)| it.group.changes.flows.keys());
        let moving: BTreeSet<_> = self.changes.flows.keys().chain(open).collect();
        let (mut settled, mut newcomers) =
            (BTreeMap::<_, Vec<_>>::new(), BTreeMap::<_, Vec<_>>::new());
        for &id in &moving {
            let flow = self.changes.flows.get(id).map_or(live.flow(id), Option::as_deref);
            let Some((switch, selectors)) = flow.and_then(rules) else { continue };
            let same = live.flow(id).and_then(rules) == Some((switch, selectors.clone()));
            let side = if same { &mut settled } else { &mut newcomers };
            side.entry(switch).or_default().extend(selectors.into_iter().map(|it| (it, id)));
        }

        let mut found = Vec::new();
        for (switch, new) in newcomers {
            let classifier = self.ledger.layouts().get(switch).into_iter();
            let classifier = classifier.flat_map(|it| it.classifier()).map(|(it, _, id)| (it, id));
            let mut rules = settled.remove(switch).unwrap_or_default();
            rules.extend(classifier.filter(|(it, id)| it.is_route() && !moving.contains(id)));
            let mut earlier = rules.len();
            rules.extend(&new);
            for own in new.chunk_by(|(_, one), (_, other)| one == other) {
                let problem = ambiguity(switch, own, &rules[..earlier]);
                let problem = problem.or_else(|| shadowing(switch, own, &rules));
                found.extend(problem.map(|problem| (own[0].1.clone(), switch.clone(), problem)));
                earlier += own.len();
            }
        }
        for (id, switch, problem) in found {
            let route = Option::from(id.clone()).map(ObjectId::Route);
            let _ = self.refuse(route, problem.clone()) || self.refuse_for(&id, &switch, problem);
        }
    }
}

type Rule<'a> = (&'a Selector, &'a FlowId);

/// Where a route enters, and its own rules there.
fn rules(flow: &Flow) -> Option<(&SwitchName, Vec<&Selector>)> {
    let selectors = flow.entrances.iter().map(|it| &it.selector).filter(|it| it.is_route());
    let selectors: Vec<_> = selectors.collect();
    Some((&flow.entrances.first().filter(|_| !selectors.is_empty())?.switch, selectors))
}

fn ambiguity(switch: &SwitchName, own: &[Rule], others: &[Rule]) -> Option<Problem> {
    let ties = |theirs: &Selector| {
        own.iter().any(|(it, _)| it.priority == theirs.priority && it.flow.overlaps(&theirs.flow))
    };
    let (_, with) = others.iter().find(|(theirs, _)| ties(theirs))?;
    Some(Problem::Ambiguous { switch: switch.clone(), with: (*with).clone() })
}

fn shadowing(switch: &SwitchName, own: &[Rule], all: &[Rule]) -> Option<Problem> {
    let cover = |(ours, _): &Rule| {
        all.iter().find(|(it, _)| it.priority > ours.priority && it.flow.covers(&ours.flow))
    };
    let covers: Vec<_> = own.iter().map(cover).collect::<Option<_>>()?;
    Some(Problem::Shadowed { switch: switch.clone(), by: covers.first()?.1.clone() })
}
