//! Reduces a parser to its outline: which bits it takes from a packet, and on what it branches.
//!
//! Only a parser that does nothing else can be merged with others. Its assignments to metadata are
//! no obstacle: they move to the start of its ingress, each under the validity of its header.

use std::collections::{BTreeMap, BTreeSet};

use p4weave_ir::*;

use crate::analysis::Usage;
use crate::build::ones;
use crate::tenant::Tenant;

/// More nodes than this make the merge slow, and are unlikely to match another program's.
const MAX_NODES: usize = 128;

/// What a node does. Two nodes can be one only if these are equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Shape {
    Start,
    Extract {
        width: u32,
    },
    /// `checked` fails on a packet that is too short.
    Peek {
        offset: u32,
        width: u32,
        checked: bool,
    },
}

/// Patterns over a node's bits, each with its target. The first match wins; `None` or no match accepts.
pub(crate) type Edges = Vec<(Masked, Option<usize>)>;

#[derive(Clone, Debug)]
pub(crate) struct OutlineNode {
    pub(crate) shape: Shape,
    pub(crate) header: Option<HeaderId>,
    pub(crate) edges: Edges,
    /// What the parser assigns once it has come this far.
    pub(crate) assigns: Vec<Stmt>,
}

/// Node 0 is the start, and every edge leads to a later node.
#[derive(Clone, Debug)]
pub(crate) struct Outline(pub(crate) Vec<OutlineNode>);

impl Shape {
    pub(crate) fn width(self) -> u32 {
        match self {
            Self::Start => 0,
            Self::Extract { width } | Self::Peek { width, .. } => width,
        }
    }
}

pub(crate) fn overlap(a: &Masked, b: &Masked) -> bool {
    (&a.value ^ &b.value) & &a.mask & &b.mask == BigUint::ZERO
}

/// Whether `wide` matches all that `narrow` does.
pub(crate) fn covers(wide: &Masked, narrow: &Masked) -> bool {
    &wide.mask & &narrow.mask == wide.mask && overlap(wide, narrow)
}

/// Each field of a header, with the number of bits that follow it.
pub(crate) fn shifts(program: &Program, header: HeaderId) -> impl Iterator<Item = (FieldId, u32)> {
    let mut rest = program.header_width(header);
    program.headers[header].fields.iter().map(move |&field| {
        rest -= program.fields[field].width;
        (field, rest)
    })
}

impl Outline {
    /// The outline of a tenant's parser, or why it has none.
    pub(crate) fn of(tenant: &mut Tenant<'_>) -> Result<Self, &'static str> {
        let traits = &tenant.traits;
        if !traits.lossless {
            return Err("it does not emit just the headers that it parsed");
        }
        if traits.verifies_payload {
            return Err("it verifies a checksum over the payload");
        }
        if traits.clones_in_ingress() {
            return Err("its ingress clones are parsed again");
        }
        let states = std::mem::take(&mut tenant.program.parser.states);
        let later = Usage::of(&mut tenant.program).reads;
        tenant.program.parser.states = states;
        let program = &tenant.program;
        let mut bound = tenant.traits.all.copied.clone();
        bound.extend(program.stacks.keys().flat_map(|stack| program.stack_headers(stack)));
        bound.extend(program.unions.values().flat_map(|u| u.members.iter().map(|&(_, h)| h)));
        let (nodes, entries, peeked) = Default::default();
        let mut reader = Reader { program, later, bound, nodes, entries, peeked };
        let start = reader.state(program.parser.start, 0)?;
        reader.finish(start)
    }

    pub(crate) fn peeks(&self) -> bool {
        self.0.iter().any(|node| matches!(node.shape, Shape::Peek { .. }))
    }

    /// The parser's assignments, to run after it.
    pub(crate) fn prologue(&self) -> Vec<Stmt> {
        let assigning = self.0.iter().filter(|node| !node.assigns.is_empty());
        let guarded = assigning.flat_map(|node| match node.header {
            Some(header) => vec![Stmt::when(Expr::Valid(header), node.assigns.clone())],
            None => node.assigns.clone(),
        });
        guarded.collect()
    }
}

/// Builds nodes from the accepting end backwards.
struct Reader<'a> {
    program: &'a Program,
    /// What the program reads after its parser.
    later: BTreeSet<FieldId>,
    /// Headers whose layout is tied to another's.
    bound: BTreeSet<HeaderId>,
    nodes: Vec<OutlineNode>,
    /// For each state, its first node, and what it assigns before that.
    entries: BTreeMap<StateId, Entry>,
    peeked: BTreeSet<FieldId>,
}

type Entry = (Option<usize>, Vec<Stmt>);

const COMPUTES: &str = "its parser does more than extract, assign to metadata and select";

impl Reader<'_> {
    fn state(&mut self, id: Option<StateId>, depth: usize) -> Result<Entry, &'static str> {
        let Some(id) = id else { return Ok((None, Vec::new())) };
        if let Some(entry) = self.entries.get(&id) {
            return Ok(entry.clone());
        }
        if depth > MAX_NODES || self.nodes.len() > MAX_NODES {
            return Err("its parser has a loop, or is very large");
        }
        let state = &self.program.parser.states[id];
        let (mut before, mut chain, mut fields) =
            (Vec::new(), Vec::<OutlineNode>::new(), Vec::new());
        let mut transitions = state.transitions.as_slice();
        for op in &state.ops {
            let (shape, header) = match op {
                ParserOp::Extract { into: Extracted::Header(header), varbits: None }
                    if !self.bound.contains(header) =>
                {
                    fields = shifts(self.program, *header).collect();
                    (Shape::Extract { width: self.program.header_width(*header) }, Some(*header))
                }
                ParserOp::Extract { .. } => {
                    return Err("it parses a stack, a union, a varbit or a header that it copies");
                }
                &ParserOp::Lookahead { to, offset, width }
                    if self.is_metadata(to) && self.program.fields[to].width == width =>
                {
                    self.peeked.insert(to);
                    fields = vec![(to, 0)];
                    (Shape::Peek { offset, width, checked: true }, None)
                }
                ParserOp::Run(stmt @ Stmt { op: Op::Assign(to, _), .. })
                    if self.is_metadata(*to) =>
                {
                    Self::assign(&mut before, &mut chain, vec![stmt.clone()])?;
                    continue;
                }
                // To a program that never asks for the error, rejecting is accepting.
                ParserOp::Verify { condition, .. }
                    if *condition == Expr::from(0)
                        && !self.later.contains(&Standard::PARSER_ERROR) =>
                {
                    transitions = &[];
                    break;
                }
                _ => return Err(COMPUTES),
            };
            chain.push(OutlineNode { shape, header, edges: Vec::new(), assigns: Vec::new() });
        }

        let mut edges = match transitions {
            [] => Edges::new(),
            [Transition { case: Case::Default, next }] => {
                let (next, assigns) = self.state(*next, depth + 1)?;
                Self::assign(&mut before, &mut chain, assigns)?;
                vec![(Masked::default(), next)]
            }
            _ => {
                let shifts = self.keys(&state.keys, &fields, &mut chain)?;
                self.edges(transitions, &shifts, depth)?
            }
        };
        for mut node in chain.into_iter().rev() {
            node.edges = tidy(edges);
            self.nodes.push(node);
            edges = vec![(Masked::default(), Some(self.nodes.len() - 1))];
        }
        let entry = (edges.first().and_then(|edge| edge.1), before);
        self.entries.insert(id, entry.clone());
        Ok(entry)
    }

    fn assign(
        before: &mut Vec<Stmt>,
        chain: &mut [OutlineNode],
        more: Vec<Stmt>,
    ) -> Result<(), &'static str> {
        match chain.last_mut() {
            None => before.extend(more),
            Some(node) if node.header.is_some() || more.is_empty() => node.assigns.extend(more),
            Some(_) => return Err(COMPUTES),
        }
        Ok(())
    }

    /// Where each key lies in the bits of the chain's last node.
    fn keys(
        &self,
        keys: &[SelectKey],
        fields: &[(FieldId, u32)],
        chain: &mut Vec<OutlineNode>,
    ) -> Result<Vec<u32>, &'static str> {
        if let [SelectKey::Lookahead { offset, width }] = *keys {
            let shape = Shape::Peek { offset, width, checked: false };
            chain.push(OutlineNode { shape, header: None, edges: Vec::new(), assigns: Vec::new() });
            return Ok(vec![0]);
        }
        let shift = |key: &SelectKey| {
            let once = keys.iter().filter(|other| *other == key).count() == 1;
            fields.iter().find(|(field, _)| once && *key == SelectKey::Field(*field)).map(|f| f.1)
        };
        let shifts: Option<Vec<_>> = keys.iter().map(shift).collect();
        shifts
            .filter(|_| !chain.is_empty())
            .ok_or("it selects on something other than the header just parsed")
    }

    fn edges(
        &mut self,
        transitions: &[Transition],
        shifts: &[u32],
        depth: usize,
    ) -> Result<Edges, &'static str> {
        let mut edges = Edges::new();
        for transition in transitions {
            let mut pattern = Masked::default();
            match &transition.case {
                Case::Default => {}
                Case::Values(parts) => {
                    for (part, &shift) in parts.iter().zip(shifts) {
                        pattern.value |= &part.value << shift;
                        pattern.mask |= &part.mask << shift;
                    }
                }
                Case::ValueSet { .. } => return Err("it selects on a value set"),
            }
            match self.state(transition.next, depth + 1)? {
                (next, assigns) if assigns.is_empty() => edges.push((pattern, next)),
                _ => return Err(COMPUTES),
            }
        }
        Ok(edges)
    }

    fn is_metadata(&self, field: FieldId) -> bool {
        self.program.headers[self.program.fields[field].header].metadata
    }

    fn finish(mut self, (first, assigns): Entry) -> Result<Outline, &'static str> {
        let edges = tidy(vec![(Masked::default(), first)]);
        self.nodes.push(OutlineNode { shape: Shape::Start, header: None, edges, assigns });
        self.nodes.reverse();
        let last = self.nodes.len() - 1;
        let mut headers = BTreeSet::new();
        for node in &mut self.nodes {
            node.edges
                .iter_mut()
                .filter_map(|edge| edge.1.as_mut())
                .for_each(|to| *to = last - *to);
            node.edges.iter_mut().for_each(|edge| edge.0.mask &= ones(node.shape.width()));
            if node.header.is_some_and(|header| !headers.insert(header)) {
                return Err("it extracts one header in two states");
            }
            let usage = Usage::of(&mut node.assigns);
            if self.peeked.iter().any(|field| usage.touches(*field) || self.later.contains(field)) {
                return Err(COMPUTES);
            }
        }
        Ok(Outline(self.nodes))
    }
}

/// Drops the edges that change nothing: those never reached, and those that accept as no match would.
fn tidy(edges: Edges) -> Edges {
    let mut reached = Edges::new();
    for edge in edges {
        if !reached.iter().any(|earlier| covers(&earlier.0, &edge.0)) {
            reached.push(edge);
        }
    }
    let mut kept = Edges::new();
    for edge in reached.into_iter().rev() {
        if edge.1.is_some() || kept.iter().any(|later| overlap(&later.0, &edge.0)) {
            kept.push(edge);
        }
    }
    kept.reverse();
    kept
}
