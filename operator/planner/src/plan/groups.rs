//! Splits a plan's changes into groups, such that no packet can meet the changes of two.

use std::collections::{BTreeMap, BTreeSet};

use p4weave_model::{ObjectId, ObjectKey, SwitchName};
use petgraph::unionfind::UnionFind;

use super::Draft;
use crate::{Flow, FlowId, Group, Live, Selector, Site};

/// Past this many changed rules in one classifier, they go together without being compared in pairs.
const PAIRWISE_LIMIT: usize = 512;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Node {
    Program(ObjectKey),
    Site(SwitchName),
    Flow(FlowId),
}

/// The things that change, and which of them go together.
struct Ties {
    nodes: BTreeMap<Node, usize>,
    sets: UnionFind<usize>,
}

impl Ties {
    fn join(&mut self, one: &Node, other: &Node) {
        if let (Some(&one), Some(&other)) = (self.nodes.get(one), self.nodes.get(other)) {
            self.sets.union(one, other);
        }
    }
}

impl Draft<'_> {
    pub(super) fn groups(&self, retagged: bool) -> Vec<Group> {
        let Ties { nodes, mut sets } = self.ties(retagged);
        let mut groups = BTreeMap::<_, Group>::new();
        for (node, index) in nodes {
            let group = groups.entry(sets.find_mut(index)).or_default();
            let object = match node {
                Node::Program(key) => Some(self.add_program(group, key)),
                Node::Site(name) => Some(self.add_site(group, name)),
                Node::Flow(id) => self.add_flow(group, id),
            };
            group.objects.extend(object.filter(|id| self.changed.contains(id)));
        }
        groups.into_values().filter(|group| !group.objects.is_empty()).collect()
    }

    fn ties(&self, retagged: bool) -> Ties {
        let changes = &self.changes;
        let routes = changes.routes.keys().cloned().map(FlowId::Route);
        let flows: BTreeSet<_> = changes.flows.keys().cloned().chain(routes).collect();
        let nodes = (changes.programs.keys().cloned().map(Node::Program))
            .chain(changes.sites.keys().cloned().map(Node::Site))
            .chain(flows.iter().cloned().map(Node::Flow));
        let nodes: BTreeMap<_, _> = nodes.zip(0..).collect();
        let mut ties = Ties { sets: UnionFind::new(nodes.len()), nodes };

        let live = self.ledger.live();
        for name in changes.sites.keys() {
            let site = Node::Site(name.clone());
            for program in self.linked_programs(name) {
                if self.is_reshaped(&program) {
                    ties.join(&site, &Node::Program(program));
                }
            }
            // The two ends of a link change together.
            let [old, new] = [live, &self.next].map(|it| it.config.switches.get(name));
            for (one, other) in [(old, new), (new, old)] {
                for (port, end) in one.iter().flat_map(|switch| &switch.links) {
                    if other.and_then(|switch| switch.links.get(port)) != Some(end) {
                        ties.join(&site, &Node::Site(end.switch.clone()));
                    }
                }
            }
        }

        let unclaimed = Node::Flow(FlowId::Unclaimed);
        let mut rules = BTreeMap::<&SwitchName, Vec<(&Selector, &FlowId)>>::new();
        for id in &flows {
            let node = Node::Flow(id.clone());
            let (old, new) = self.sides(id);
            for (flow, other, side) in [(old, new, live), (new, old, &self.next)] {
                let Some(flow) = flow else { continue };
                let other = other.filter(|_| *id == FlowId::Unclaimed);
                for (switch, leg) in flow.legs_beyond(other) {
                    ties.join(&node, &Node::Site(switch.clone()));
                    let members = side.sites.get(switch).map(|site| &site.blueprint.members);
                    for member in leg.members().filter_map(|name| members?.get(name)) {
                        ties.join(&node, &Node::Program(member.program.clone()));
                    }
                }
                if let Some(trial) = &flow.trial {
                    ties.join(&node, &Node::Program(trial.clone()));
                }
                for entrance in &flow.entrances {
                    rules.entry(&entrance.switch).or_default().push((&entrance.selector, id));
                }
            }
            if retagged {
                ties.join(&node, &unclaimed);
            }
        }
        if retagged {
            changes.sites.keys().for_each(|it| ties.join(&unclaimed, &Node::Site(it.clone())));
        }
        // A packet that two changed rules match could otherwise see one change without the other.
        for mut rules in rules.into_values() {
            rules.dedup();
            let reach = if rules.len() > PAIRWISE_LIMIT { 1 } else { rules.len() };
            for (index, (ours, one)) in rules.iter().enumerate() {
                for (theirs, other) in rules[index + 1..].iter().take(reach) {
                    if one != other && (rules.len() > reach || ours.flow.overlaps(&theirs.flow)) {
                        ties.join(&Node::Flow((*one).clone()), &Node::Flow((*other).clone()));
                    }
                }
            }
        }
        ties
    }

    fn is_reshaped(&self, key: &ObjectKey) -> bool {
        match (self.ledger.live().programs.get(key), self.next.programs.get(key)) {
            (Some(old), Some(new)) => !old.has_shape_of(new, key),
            (old, new) => old.is_some() != new.is_some(),
        }
    }

    fn sides(&self, id: &FlowId) -> (Option<&Flow>, Option<&Flow>) {
        let old = self.ledger.live().flow(id);
        (old, self.changes.flows.get(id).map_or(old, Option::as_deref))
    }

    fn add_program(&self, group: &mut Group, key: ObjectKey) -> ObjectId {
        let (old, new) = (self.ledger.live().programs.get(&key), self.next.programs.get(&key));
        for (version, _, entries) in new.iter().flat_map(|it| it.iter()) {
            let before = old.and_then(|old| old.entries(version));
            if before == Some(entries) {
                continue;
            }
            for (name, site) in &self.next.sites {
                let is_ours =
                    |name| site.blueprint.members.get(name).is_some_and(|it| it.program == key);
                if site.blueprint.members.keys().any(is_ours)
                    && before.is_none_or(|before| !before.parts(name).eq(entries.parts(name)))
                {
                    let layout = self.ledger.layouts().get(name).filter(|_| before.is_some());
                    let legs = layout
                        .into_iter()
                        .flat_map(|it| it.tags().filter_map(|tag| it.steering(tag)));
                    let is_used = legs.flat_map(|(_, leg)| leg.members()).any(is_ours);
                    *group.installs.entry(name.clone()).or_default() |= is_used;
                }
            }
        }
        group.changes.programs.insert(key.clone(), new.cloned());
        ObjectId::Program(key)
    }

    fn add_site(&self, group: &mut Group, name: SwitchName) -> ObjectId {
        let site = |side: &Live| side.sites.get(&name).cloned();
        let (old, new) = (site(self.ledger.live()), site(&self.next));
        if let Some(new) = &new {
            let has_link = |old: &Site, port| old.switch.links.contains_key(port);
            let is_cabled =
                old.as_ref().is_some_and(|old| new.switch.links.keys().all(|it| has_link(old, it)));
            if !is_cabled
                || old.is_some_and(|old| new.blueprint.beside(&old.blueprint) != old.blueprint)
            {
                *group.installs.entry(name.clone()).or_default() |= !is_cabled;
            }
        }
        group.changes.sites.insert(name.clone(), new);
        ObjectId::Switch(name)
    }

    fn add_flow(&self, group: &mut Group, id: FlowId) -> Option<ObjectId> {
        let (old, new) = self.sides(&id);
        for gone in old.iter().flat_map(|old| old.entrances_beyond(new)) {
            group.flips.entry(gone.switch.clone()).or_insert(false);
        }
        if let Some(new) = new {
            group.flips.extend(new.entrances_beyond(old).map(|it| (it.switch.clone(), true)));
            group.installs.extend(new.legs_beyond(old).map(|(switch, _)| (switch.clone(), true)));
        }
        if let Some(flow) = self.changes.flows.get(&id) {
            group.changes.flows.insert(id.clone(), flow.clone());
        }
        let key: ObjectKey = Option::from(id)?;
        group.changes.routes.insert(key.clone(), self.changes.routes.get(&key)?.clone());
        Some(ObjectId::Route(key))
    }
}
