//! Groups the programs of a merged graph that one run of the parser can serve together.
//!
//! Programs agree on a packet when the nodes that one takes are a prefix of those that the other
//! takes, and the rest are none of the first one's. To it, those are payload.

use std::collections::{BTreeMap, BTreeSet};

use super::graph::{Graph, Sharer};
use super::outline::{Edges, covers, overlap};

/// Sharers that are parsed together, and the edges that serve them all.
#[derive(Clone, Debug)]
pub(crate) struct Group {
    pub(crate) sharers: BTreeSet<usize>,
    pub(crate) edges: BTreeMap<usize, Edges>,
}

/// Joins `wanted` pairs first, then whichever others agree.
pub(crate) fn groups(
    graph: &mut Graph,
    sharers: &[Sharer],
    wanted: &[(usize, usize)],
) -> Vec<Group> {
    let alone = |sharer| {
        let nodes = graph.nodes.iter().enumerate();
        let edges = nodes.filter_map(|(at, node)| Some((at, node.edges.get(&sharer)?.clone())));
        Group { sharers: [sharer].into(), edges: edges.collect() }
    };
    let mut groups: Vec<_> = (0..sharers.len()).map(alone).collect();
    let mut join = |groups: &mut Vec<Group>, a: usize, b: usize| {
        let joined = (a != b).then(|| unite(graph, sharers, &groups[a], &groups[b])).flatten();
        let Some(joined) = joined else { return false };
        groups[a.min(b)] = joined;
        groups.remove(a.max(b));
        true
    };
    for pair in wanted {
        let find = |sharer| groups.iter().position(|group| group.sharers.contains(sharer));
        if let Some((a, b)) = find(&pair.0).zip(find(&pair.1)) {
            join(&mut groups, a, b);
        }
    }
    let mut next = 1;
    while next < groups.len() {
        next += usize::from(!(0..next).any(|earlier| join(&mut groups, earlier, next)));
    }
    groups
}

fn unite(graph: &mut Graph, sharers: &[Sharer], a: &Group, b: &Group) -> Option<Group> {
    let mut group = a.clone();
    group.sharers.extend(&b.sharers);
    for (&node, edges) in &b.edges {
        let held = group.edges.entry(node).or_insert_with(|| edges.clone());
        if held != edges {
            let agree = |(on, to): &(_, Option<usize>)| {
                to.is_some()
                    && edges.iter().all(|other| {
                        other.1.is_some() && (other.1 == *to || !overlap(on, &other.0))
                    })
            };
            if !held.iter().all(agree) {
                return None;
            }
            let new: Vec<_> = edges.iter().filter(|edge| !held.contains(edge)).cloned().collect();
            held.extend(new);
        }
    }

    // What a program takes for payload must be emitted after every header that it may add.
    let mut constraints = Vec::new();
    for &sharer in &group.sharers {
        let extras = extras(graph, &group, sharer);
        let own = |&node: &usize| graph.nodes[node].edges.contains_key(&sharer);
        if extras.iter().any(|node| sharers[sharer].strict || own(node)) {
            return None;
        }
        if let Some(&last) = graph.last_emitted.get(&sharer) {
            constraints.extend(extras.into_iter().map(|extra| (last, extra)));
        }
    }
    constraints.retain(|&(last, extra)| graph.nodes[last].before.insert(extra));
    if !constraints.is_empty() && graph.order().is_none() {
        constraints.iter().for_each(|(last, extra)| _ = graph.nodes[*last].before.remove(extra));
        return None;
    }
    Some(group)
}

/// The nodes that the group may go on to where one of its sharers would have accepted.
fn extras(graph: &Graph, group: &Group, sharer: usize) -> BTreeSet<usize> {
    let targets = |node| group.edges.get(&node).into_iter().flatten().filter_map(|e| e.1).collect();
    let mut extras = BTreeSet::new();
    for (&node, edges) in &group.edges {
        let Some(own) = graph.nodes[node].edges.get(&sharer).filter(|own| *own != edges) else {
            continue;
        };
        for (on, to) in edges {
            if !own.iter().any(|(mine, target)| target == to && covers(mine, on)) {
                extras.extend(to.iter().flat_map(|&to| graph.reach(to, targets)));
            }
        }
    }
    extras
}
