//! Merges outlines into one acyclic graph, whose nodes are the headers that the programs share.

use std::collections::{BTreeMap, BTreeSet};

use p4weave_ir::HeaderId;

use super::layout::Needs;
use super::outline::{Edges, Outline, Shape};

/// One program to merge.
pub(crate) struct Sharer {
    pub(crate) tenant: usize,
    pub(crate) outline: Outline,
    /// For each node of the outline.
    pub(crate) needs: Vec<Needs>,
    /// For a program that adds or removes headers, all that it emits.
    pub(crate) emits: Vec<HeaderId>,
    pub(crate) strict: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct GraphNode {
    /// With none, the node stands for a header that one program adds, and only orders the deparser.
    pub(crate) shape: Option<Shape>,
    pub(crate) needs: Needs,
    /// Each sharer's edges, by its position among the sharers.
    pub(crate) edges: BTreeMap<usize, Edges>,
    /// Each sharer's own name for the header.
    pub(crate) headers: BTreeMap<usize, HeaderId>,
    /// Nodes that must come later, in the packet and in the deparser.
    pub(crate) before: BTreeSet<usize>,
}

/// Node 0 is the start.
#[derive(Clone, Debug)]
pub(crate) struct Graph {
    pub(crate) nodes: Vec<GraphNode>,
    /// For each sharer that adds or removes headers, the last node that it emits.
    pub(crate) last_emitted: BTreeMap<usize, usize>,
}

/// How many merge orders are tried.
const ORDERS: usize = 8;

impl Graph {
    /// The smallest graph among several merge orders: largest parser first, and rotations of that.
    pub(crate) fn search(sharers: &[Sharer]) -> Self {
        let mut order: Vec<_> = (0..sharers.len()).collect();
        order.sort_by_key(|&sharer| std::cmp::Reverse(sharers[sharer].outline.0.len()));
        let floor = order.first().map_or(1, |&largest| sharers[largest].outline.0.len());
        let mut best = Self::merge(sharers, &order);
        for turn in 1..ORDERS.min(order.len()) {
            if best.cost().0 <= floor {
                break;
            }
            let mut order = order.clone();
            order.rotate_left(turn * sharers.len() / ORDERS.min(sharers.len()));
            best = std::cmp::min_by_key(best, Self::merge(sharers, &order), Self::cost);
        }
        best
    }

    fn cost(&self) -> (usize, usize) {
        let distinct =
            |node: &GraphNode| node.edges.values().flatten().collect::<BTreeSet<_>>().len();
        let parsed = self.nodes.iter().filter(|node| node.shape.is_some());
        (parsed.clone().count(), parsed.map(distinct).sum())
    }

    fn merge(sharers: &[Sharer], order: &[usize]) -> Self {
        let mut graph = Self { nodes: Vec::new(), last_emitted: BTreeMap::new() };
        graph.push(Some(Shape::Start));
        for &index in order {
            // Nodes are matched one at a time, and the deparser's order may still forbid the whole.
            let mut shared = graph.clone();
            shared.add(index, &sharers[index], true);
            match shared.order() {
                Some(_) => graph = shared,
                None => graph.add(index, &sharers[index], false),
            }
        }
        graph
    }

    fn push(&mut self, shape: Option<Shape>) -> usize {
        let (needs, edges, headers, before) = Default::default();
        self.nodes.push(GraphNode { shape, needs, edges, headers, before });
        self.nodes.len() - 1
    }

    fn add(&mut self, index: usize, sharer: &Sharer, share: bool) {
        let outline = &sharer.outline.0;
        let mut placed = vec![0];
        for (own, node) in outline.iter().enumerate().skip(1) {
            let found = share.then(|| self.best_match(sharer, own, &placed)).flatten();
            let merged = found.unwrap_or_else(|| self.push(Some(node.shape)));
            for (earlier, &at) in outline.iter().zip(&placed) {
                if earlier.edges.iter().any(|edge| edge.1 == Some(own)) {
                    self.nodes[at].before.insert(merged);
                }
            }
            self.nodes[merged].needs.add(&sharer.needs[own]);
            self.nodes[merged].headers.extend(node.header.map(|header| (index, header)));
            placed.push(merged);
        }
        for (node, &at) in outline.iter().zip(&placed) {
            let edges = node.edges.iter().map(|(on, to)| (on.clone(), to.map(|to| placed[to])));
            self.nodes[at].edges.insert(index, edges.collect());
        }
        let mut last = 0;
        for &header in &sharer.emits {
            let parsed = outline.iter().position(|node| node.header == Some(header));
            let at = parsed.map_or_else(|| self.push(None), |own| placed[own]);
            self.nodes[at].headers.insert(index, header);
            self.nodes[last].before.insert(at);
            self.last_emitted.insert(index, at);
            last = at;
        }
    }

    /// The node that `own` has most in common with, among those that would close no cycle.
    fn best_match(&self, sharer: &Sharer, own: usize, placed: &[usize]) -> Option<usize> {
        let outline = &sharer.outline.0;
        let arrivals: Vec<_> = (outline.iter().zip(placed))
            .flat_map(|(node, &at)| node.edges.iter().map(move |edge| (at, edge)))
            .filter(|(_, edge)| edge.1 == Some(own))
            .collect();
        let candidates = self.nodes.iter().enumerate().filter(|&(at, node)| {
            node.shape == Some(outline[own].shape)
                && !placed.contains(&at)
                && node.needs.admits(&sharer.needs[own])
        });
        let scored = candidates.filter_map(|(at, node)| {
            let later = self.reach(at, |node| self.nodes[node].before.iter().copied().collect());
            let arrives = |same: fn(&_, &_) -> bool| {
                arrivals.iter().any(|(from, (on, _))| {
                    let mut edges = self.nodes[*from].edges.values().flatten();
                    edges.any(|(other, to)| *to == Some(at) && same(on, other))
                })
            };
            let alike = node.needs.resembles(&sharer.needs[own]);
            let score =
                (arrives(|a, b| a == b), alike, arrives(|_, _| true), std::cmp::Reverse(at));
            arrivals.iter().all(|(from, _)| !later.contains(from)).then_some((score, at))
        });
        scored.max().map(|(_, at)| at)
    }

    /// `from`, and all that it leads to.
    pub(crate) fn reach(&self, from: usize, next: impl Fn(usize) -> Vec<usize>) -> BTreeSet<usize> {
        let (mut seen, mut work) = (BTreeSet::new(), vec![from]);
        while let Some(node) = work.pop() {
            if seen.insert(node) {
                work.extend(next(node));
            }
        }
        seen
    }

    /// Every node before those that must follow it, unless that cannot be.
    pub(crate) fn order(&self) -> Option<Vec<usize>> {
        let mut waiting = vec![0; self.nodes.len()];
        self.nodes.iter().flat_map(|node| &node.before).for_each(|&later| waiting[later] += 1);
        let mut order: Vec<_> = (0..waiting.len()).filter(|&node| waiting[node] == 0).collect();
        let mut done = 0;
        while let Some(&node) = order.get(done) {
            done += 1;
            for &later in &self.nodes[node].before {
                waiting[later] -= 1;
                order.extend(Some(later).filter(|&later| waiting[later] == 0));
            }
        }
        Some(order).filter(|order| order.len() == self.nodes.len())
    }
}
