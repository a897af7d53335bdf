//! Gives paths their tags, and resolves the path of the packets that no route claims.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use p4weave_linker::interface::{Tag, Verdict};
use p4weave_model::{ObjectKey, Role, Run, Shadow, Share, SwitchName, Weight};

use super::{Draft, routes};
use crate::flow::{Entrance, Exits, Legs};
use crate::{Flow, FlowId, Leg, Path, Problem, Selector};

impl Draft<'_> {
    /// Returns whether routes must look again at the tags that they fall back on.
    pub(super) fn resolve_unclaimed(&mut self, reshaped: &BTreeSet<SwitchName>) -> bool {
        if reshaped.is_empty() {
            return false;
        }
        let id = FlowId::Unclaimed;
        let legs = self.default_legs(None);
        let second = self.trial(&legs).map(|trial| (self.default_legs(Some(&trial)), trial));
        let selectors = legs.iter().map(|(switch, _)| (switch.clone(), Selector::default()));
        match self.tag_flow(&id, selectors.collect(), legs, second) {
            Ok(flow) => self.set_flow(id.clone(), Some(flow)),
            Err(problem) => drop(reshaped.iter().any(|it| self.refuse_site(it, problem.clone()))),
        }
        let (old, new) = (self.ledger.live().flow(&id), self.next.flow(&id));
        let tags = |flow: &Flow| flow.paths.iter().map(|path| path.tag).collect::<Vec<_>>();
        // Routes that fall back on a canary take their share of it too.
        old.map(tags) != new.map(tags) || old != new && new.is_some_and(|flow| flow.trial.is_some())
    }

    fn default_legs(&mut self, trial: Option<&ObjectKey>) -> Legs {
        let live = self.ledger.live().flow(&FlowId::Unclaimed);
        let served: BTreeSet<_> = live.iter().flat_map(|it| it.legs()).map(|it| it.1).collect();
        let mut legs = Legs::new();
        for (name, site) in self.next.sites.clone() {
            let chain = site.switch.composition.as_ref().and_then(|it| it.default_chain.clone());
            match chain.map(|chain| routes::steps(&site, &Run::Chain(chain), None, trial)) {
                Some(Ok(steps)) if !steps.is_empty() => {
                    legs.push((name, Arc::new(Leg { steps, ..Leg::default() })));
                }
                // A chain that has never run waits for its program, and holds back no route.
                Some(Err(problem)) if served.contains(&name) => {
                    self.refuse_for(&FlowId::Unclaimed, &name, problem.at(&name));
                }
                _ => {}
            }
        }
        legs
    }

    /// The tag that a route's packets fall back on, on its path through `trial`'s second version.
    pub(super) fn default_tag(&self, trial: Option<&ObjectKey>) -> Option<Tag> {
        let flow = self.next.flow(&FlowId::Unclaimed)?;
        let tried = trial.is_some() && trial == flow.trial.as_ref() && !self.is_shadow(trial);
        flow.paths.get(usize::from(tried)).map(|path| path.tag)
    }

    fn role(&self, program: &ObjectKey) -> Option<&Role> {
        Some(&self.next.config.programs.get(program)?.second.as_ref()?.role)
    }

    fn is_shadow(&self, program: Option<&ObjectKey>) -> bool {
        matches!(program.and_then(|key| self.role(key)), Some(Role::Shadow(_)))
    }

    /// The one program whose second version a flow tries: a candidate before a standby.
    pub(super) fn trial(&self, legs: &Legs) -> Option<ObjectKey> {
        let own = legs.iter().flat_map(|(switch, leg)| {
            let site = self.next.sites.get(switch);
            leg.members().filter_map(move |name| Some(&site?.blueprint.members.get(name)?.program))
        });
        let strays = legs.iter().any(|(_, leg)| leg.off_path.is_some());
        let fallback = self.next.flow(&FlowId::Unclaimed).and_then(|flow| flow.trial.as_ref());
        let fallback = fallback.filter(|_| strays && !self.is_shadow(fallback));
        let tried = own.chain(fallback).filter_map(|key| Some((self.role(key)?, key)));
        tried.min_by_key(|&(role, key)| (*role == Role::Standby, key)).map(|(_, key)| key.clone())
    }

    pub(super) fn set_flow(&mut self, id: FlowId, flow: Option<Flow>) {
        if self.ledger.live().flow(&id) != flow.as_ref() {
            let flow = flow.map(Arc::new);
            if let (FlowId::Unclaimed, Some(flow)) = (&id, &flow) {
                self.next.flows.insert(id.clone(), flow.clone());
            }
            self.changes.flows.insert(id, flow);
        }
    }

    /// Makes a flow of the packets to take, their legs, and those through a second version.
    pub(super) fn tag_flow(
        &mut self,
        id: &FlowId,
        selectors: Vec<(SwitchName, Selector)>,
        mut legs: Legs,
        second: Option<(Legs, ObjectKey)>,
    ) -> Result<Flow, Problem> {
        let (mut other, trial) = second.unzip();
        let role = trial.as_ref().and_then(|key| self.role(key)).cloned();
        if let (Some(Role::Shadow(shadow)), Some(copies)) = (&role, &mut other) {
            self.shadow(shadow, id, &mut legs, copies)?;
        }
        let other = other.map(|legs| self.path(id, legs, None));
        let mut sampled = 0;
        if let (Some(Role::Shadow(shadow)), Some(copies)) = (&role, &other) {
            sampled = part(shadow.sample);
            let first_hops = if *id == FlowId::Unclaimed { legs.len() } else { 1 };
            for (_, leg) in legs.iter_mut().take(first_hops) {
                Arc::make_mut(leg).shadow = Some(copies.tag);
            }
        }
        let path = self.path(id, legs, other.as_ref().map(|path| path.tag));

        let mut entrances = Vec::new();
        for (switch, selector) in selectors {
            if let (Some(Role::Canary(share)), Some(Path { tag, .. })) = (&role, &other) {
                let (switch, verdict) = (switch.clone(), Verdict::from(*tag));
                let split = split(&selector, share);
                entrances.extend(split.map(|selector| Entrance { switch, selector, verdict }));
            }
            entrances.push(Entrance {
                switch,
                selector,
                verdict: Verdict { tag: path.tag, sampled },
            });
        }
        Ok(Flow { entrances, paths: std::iter::once(path).chain(other).collect(), trial })
    }

    /// Has both paths report their outputs, and keeps the copies inside the fabric.
    fn shadow(
        &self,
        shadow: &Shadow,
        id: &FlowId,
        legs: &mut Legs,
        copies: &mut Legs,
    ) -> Result<(), Problem> {
        let last = legs.len().saturating_sub(1);
        for (index, ((switch, leg), (_, copy))) in legs.iter_mut().zip(copies).enumerate() {
            if self.next.sites.get(switch).is_none_or(|site| site.switch.cpu_port.is_none()) {
                return Err(Problem::ShadowWithoutCpu.at(switch));
            }
            let compared = match shadow.end_to_end && *id != FlowId::Unclaimed {
                true => index == last,
                false => {
                    let site = self.next.sites.get(switch);
                    let is_twin =
                        |name| site.is_some_and(|it| it.twins.values().any(|twin| twin == name));
                    leg.members()
                        .zip(copy.members())
                        .any(|(own, other)| own != other && !is_twin(other))
                }
            };
            Arc::make_mut(leg).report = compared;
            let copy = Arc::make_mut(copy);
            (copy.report, copy.exits, copy.off_path) = (compared, Exits::None, None);
        }
        Ok(())
    }

    /// A path keeps the tag of a live one that means the same, so that only classifiers change.
    fn path(&mut self, id: &FlowId, legs: Legs, taken: Option<Tag>) -> Path {
        let live = self.ledger.live();
        let same = |path: &&Path| match id {
            FlowId::Route(_) => path.legs == legs,
            // Switches may join and leave under one default tag.
            FlowId::Unclaimed => {
                let [old, new] =
                    [&path.legs, &legs].map(|it| it.iter().cloned().collect::<BTreeMap<_, _>>());
                let mut staying = self.next.sites.keys().filter(|it| live.sites.contains_key(*it));
                staying.all(|switch| old.get(switch) == new.get(switch))
            }
        };
        let paths = live.flow(id).into_iter().flat_map(|flow| &flow.paths);
        let kept = paths.filter(|path| Some(path.tag) != taken).find(same).map(|path| path.tag);
        Path { tag: kept.unwrap_or_else(|| self.fresh_tag()), legs }
    }

    fn fresh_tag(&mut self) -> Tag {
        // Should four thousand million tags be in use, the checker refuses the repeated one.
        let tag = self.tags.next().unwrap_or(Tag(std::num::NonZeroU32::MAX));
        self.last_tag = tag.get();
        tag
    }
}

fn part(weight: Weight) -> u16 {
    weight.min(Weight::ALL).0 as u16
}

/// The rule that takes a canary's share out of `selector`'s packets.
fn split(selector: &Selector, share: &Share) -> Option<Selector> {
    let (flow, share) = match share {
        Share::Flows(Weight(0)) | Share::Packets(Weight(0)) => return None,
        Share::Flows(weight) => (selector.flow.clone(), Some((true, part(*weight)))),
        Share::Packets(weight) => (selector.flow.clone(), Some((false, part(*weight)))),
        Share::Matching(flow) => (selector.flow.intersection(flow)?, None),
    };
    Some(Selector { priority: selector.priority + 1, flow, share })
}
