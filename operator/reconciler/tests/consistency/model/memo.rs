//! The real planner's side of the model: its states, and the entries that it wants.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use std::time::Duration;

use p4weave_linker::interface::Tag;
use p4weave_model::{Digest, Policy};
use p4weave_p4runtime::content::{Change, Content, Delta, Item, Key};
use p4weave_planner::*;

use super::Input;
use crate::spec::{SWITCHES, name, sign_of};
use crate::world::PIPELINES;

/// One entry, and what it means to a packet.
pub enum Meaning {
    Classify(Selector, Tag),
    /// One of so many entries that together steer a tag, and the signatures that they give.
    Steer(Tag, usize, Leg, Vec<u8>),
}

pub struct Control {
    pub conductor: Conductor,
    pub commits: usize,
    pub now: Duration,
    pub is_waiting: bool,
    /// Each switch's version, pipeline and rules.
    pub wanted: [(Version, Digest, BTreeSet<usize>); 3],
}

/// Control planes and rules are numbered as they are met, so that a state is small.
#[derive(Default)]
pub struct Memo {
    pub controls: Vec<Arc<Control>>,
    known: HashMap<String, usize>,
    pub steps: HashMap<(usize, Input), usize>,
    pub rules: Vec<(Item, Meaning)>,
    places: HashMap<(Digest, Item), usize>,
}

impl Memo {
    pub fn intern(
        &mut self,
        mut conductor: Conductor,
        commits: usize,
        now: Duration,
        policy: &Policy,
    ) -> usize {
        conductor.set_time(now);
        let due = conductor.advance(policy);
        conductor.take_journal();
        let ledger = conductor.ledger();
        let wanted = SWITCHES.map(|switch| self.rules_of(&ledger.layouts()[&name(switch)]));
        let phases: Vec<_> = ledger.rollouts().iter().map(|(id, it)| (id, it.phase)).collect();
        let failures = ledger.failures().len();
        let identity = format!(
            "{commits} {failures} {wanted:?} {phases:?} {:?} {:?}",
            ledger.live().flows,
            conductor.progress()
        );
        let is_waiting = due.is_some_and(|due| due <= now + policy.drain);
        *self.known.entry(identity).or_insert_with(|| {
            self.controls.push(Arc::new(Control { conductor, commits, now, is_waiting, wanted }));
            self.controls.len() - 1
        })
    }

    fn rules_of(&mut self, layout: &Layout) -> (Version, Digest, BTreeSet<usize>) {
        let rendering = Rendering::new(layout, Bank::default(), &PIPELINES).unwrap();
        let (pipeline, mut rules) = (rendering.pipeline.interface.digest(), BTreeSet::new());
        let mut add = |item: Item, meaning| {
            rules.insert(*self.places.entry((pipeline, item.clone())).or_insert_with(|| {
                self.rules.push((item, meaning));
                self.rules.len() - 1
            }));
        };
        for (selector, verdict, _) in layout.classifier() {
            for item in rendering.items(&Part::Classifier(selector.clone())) {
                add(item, Meaning::Classify(selector.clone(), verdict.tag));
            }
        }
        for tag in layout.tags() {
            let (leg, items) =
                (layout.steering(tag).unwrap().1, rendering.items(&Part::Steering(tag)));
            let signs =
                || leg.members().map(|it| sign_of(layout.fittings.blueprint.members[it].code));
            for item in &items {
                add(item.clone(), Meaning::Steer(tag, items.len(), leg.clone(), signs().collect()));
            }
        }
        (layout.version, pipeline, rules)
    }

    pub fn rounds(
        &self,
        held: &BTreeSet<usize>,
        wanted: &BTreeSet<usize>,
    ) -> Vec<Vec<(usize, bool)>> {
        let content = |of: &BTreeSet<usize>| {
            of.iter().map(|&it| self.rules[it].0.clone()).collect::<Content>()
        };
        let step = |&(key, change): &(&Key, &Change)| {
            let comes = *change != Change::Delete;
            let mut side = if comes { wanted } else { held }.iter();
            (*side.find(|&&it| self.rules[it].0.key == *key).unwrap(), comes)
        };
        let stages = stages(content(held).diff(&content(wanted)), |_, _| false);
        let rounds: Vec<_> = stages.iter().flat_map(Delta::rounds).collect();
        rounds.iter().rev().map(|round| round.iter().map(step).collect()).collect()
    }
}
