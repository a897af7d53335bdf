//! Writes the merged graph as parser states.
//!
//! The dialect is held one-hot, so "one of these dialects" is one pattern: all other bits are zero.
//! A transition that several dialects take is therefore written once.

use std::collections::BTreeMap;

use p4weave_ir::*;

use super::dialect::Group;
use super::graph::Graph;
use super::outline::{Shape, overlap, shifts};
use crate::build::ones;

/// An edge, and the set of dialects that take it.
type Guarded = (Masked, Option<usize>, BigUint);

pub(crate) struct Writer<'a> {
    pub(crate) program: &'a mut Program,
    pub(crate) graph: &'a Graph,
    /// The dialects, from 0.
    pub(crate) groups: &'a [Group],
    /// The start of each further dialect, which has a parser of its own.
    pub(crate) private: &'a [Option<StateId>],
    pub(crate) headers: &'a BTreeMap<usize, HeaderId>,
    pub(crate) dialect: FieldId,
}

impl Writer<'_> {
    /// Adds the states, and returns the one that every dialect starts from.
    pub(crate) fn write(mut self) -> StateId {
        let count = self.graph.nodes.len();
        let edges: Vec<_> = (0..count).map(|node| self.edges(node)).collect();
        let mut arrivals = vec![0; count + self.private.len()];
        edges.iter().flatten().filter_map(|edge| edge.1).for_each(|to| arrivals[to] += 1);
        // A node that only one node leads to, and always, is written as the rest of that one's state.
        let continues = |node: usize| match edges[node].as_slice() {
            [(on, Some(to), guard)] if *on == Masked::default() && *guard == BigUint::ZERO => {
                Some(*to).filter(|&to| to < count && arrivals[to] == 1)
            }
            _ => None,
        };
        let absorbed: Vec<_> = (0..count).filter_map(continues).collect();
        let mut ids = BTreeMap::new();
        for node in
            (0..count).filter(|n| self.graph.nodes[*n].shape.is_some() && !absorbed.contains(n))
        {
            ids.insert(node, self.program.parser.states.push(State::default()));
        }
        for (&first, &id) in &ids {
            let name =
                self.headers.get(&first).map(|&header| self.program.headers[header].name.clone());
            let name = name.unwrap_or_else(|| {
                if first == 0 { "host.programs".into() } else { format!("host.peek_{first}") }
            });
            let mut state = State { name, ..State::default() };
            let (mut keys, mut last) = (Vec::new(), first);
            for node in std::iter::successors(Some(first), |&node| continues(node)) {
                (keys, last) = (self.take(node, &mut state), node);
            }
            let target = |to: usize| {
                to.checked_sub(count).map_or(ids.get(&to).copied(), |at| self.private[at])
            };
            self.select(&mut state, keys, &edges[last], target);
            self.program.parser.states[id] = state;
        }
        ids[&0]
    }

    /// One list that serves every dialect. An edge's guard is the set of dialects that must *not*
    /// take it; targets past the graph's nodes are private parsers.
    fn edges(&self, node: usize) -> Vec<Guarded> {
        let (mut merged, mut live) = (Vec::<Guarded>::new(), BigUint::ZERO);
        for (dialect, group) in (0..).zip(self.groups) {
            let Some(edges) = group.edges.get(&node) else { continue };
            live.set_bit(dialect, true);
            for (on, to) in edges {
                let first = merged.iter().rposition(|e| e.2.bit(dialect) && overlap(&e.0, on));
                let mut later = merged.iter_mut().skip(first.map_or(0, |first| first + 1));
                match later.find(|edge| (&edge.0, &edge.1) == (on, to)) {
                    Some(edge) => edge.2.set_bit(dialect, true),
                    None => merged.push((on.clone(), *to, BigUint::from(1u8) << dialect)),
                }
            }
        }
        for at in (0..self.private.len()).filter(|_| node == 0) {
            let dialect = BigUint::from(1u8) << (self.groups.len() + at);
            live |= &dialect;
            merged.push((Masked::default(), Some(self.graph.nodes.len() + at), dialect));
        }
        for (on, _, dialects) in &mut merged {
            *dialects = &live ^ (&live & &*dialects);
            if *on == Masked::default() {
                live.clone_from(dialects);
            }
        }
        merged
    }

    /// Appends what a node does, and returns what it can select on: key, shift and width.
    fn take(&mut self, node: usize, state: &mut State) -> Vec<(SelectKey, u32, u32)> {
        match self.graph.nodes[node].shape {
            Some(Shape::Extract { .. }) => {
                let header = self.headers[&node];
                state
                    .ops
                    .push(ParserOp::Extract { into: Extracted::Header(header), varbits: None });
                let key = |(field, shift)| {
                    (SelectKey::Field(field), shift, self.program.fields[field].width)
                };
                shifts(self.program, header).map(key).collect()
            }
            Some(Shape::Peek { offset, width, checked: true }) => {
                let host = self.program.fields[self.dialect].header;
                let to = self.program.add_field(
                    host,
                    format!("peek_{node}"),
                    width,
                    FieldKind::Unsigned,
                );
                state.ops.push(ParserOp::Lookahead { to, offset, width });
                vec![(SelectKey::Field(to), 0, width)]
            }
            Some(Shape::Peek { offset, width, .. }) => {
                vec![(SelectKey::Lookahead { offset, width }, 0, width)]
            }
            Some(Shape::Start) | None => Vec::new(),
        }
    }

    fn select(
        &self,
        state: &mut State,
        mut keys: Vec<(SelectKey, u32, u32)>,
        edges: &[Guarded],
        target: impl Fn(usize) -> Option<StateId>,
    ) {
        let part =
            |of: &BigUint, &(_, shift, width): &(SelectKey, u32, u32)| (of >> shift) & ones(width);
        keys.retain(|key| edges.iter().any(|edge| part(&edge.0.mask, key) != BigUint::ZERO));
        let guarded = edges.iter().any(|edge| edge.2 != BigUint::ZERO);
        state.keys = keys.iter().map(|key| key.0).collect();
        state.keys.extend(guarded.then_some(SelectKey::Field(self.dialect)));
        for (on, to, excluded) in edges {
            let next = to.and_then(&target);
            if *on == Masked::default() && *excluded == BigUint::ZERO {
                return state.transitions.push(Transition { case: Case::Default, next });
            }
            let parts = keys
                .iter()
                .map(|key| Masked { value: part(&on.value, key), mask: part(&on.mask, key) });
            let guard = guarded.then(|| Masked { value: BigUint::ZERO, mask: excluded.clone() });
            state
                .transitions
                .push(Transition { case: Case::Values(parts.chain(guard).collect()), next });
        }
        state.transitions.push(Transition { case: Case::Default, next: None });
    }
}
