//! Lowers a control to a graph. It is built from the end, so that each node's successors exist.

use indexmap::IndexMap;
use p4weave_ir::{Control, FieldKind, Next, Node, NodeId, Program, Stmt, TableId};
use rustc_hash::FxHashMap;

use super::{Arms, Label, Locals, Step, action};
use crate::arith;
use crate::diagnostic::{Error, Result};
use crate::span::Span;

type Edge = Option<NodeId>;

pub fn lower(steps: Vec<Step>, program: &mut Program, locals: Locals) -> Result<Control> {
    let (control, ends, spans) = Default::default();
    let mut builder = Builder { program, locals, control, ends, spans };
    builder.control.entry = builder.sequence(steps, None);
    let mut sites = IndexMap::<TableId, Vec<NodeId>>::new();
    for node in builder.control.order() {
        if let Node::Apply { table, .. } = builder.control.nodes[node] {
            sites.entry(table).or_default().push(node);
        }
    }
    for (table, sites) in sites.into_iter().filter(|(_, sites)| sites.len() > 1) {
        builder.unite(table, &sites);
        if has_cycle(&builder.control) {
            let what = format!("applying `{}` twice", builder.program.tables[table].name);
            return Err(Error::new(builder.spans[&sites[1]], format!("{what} is not supported"))
                .related(builder.spans[&sites[0]], "it is also applied here")
                .help("in bmv2 a packet meets each table at most once, and all in one order"));
        }
    }
    Ok(in_order(builder.control))
}

struct Builder<'a> {
    program: &'a mut Program,
    locals: Locals,
    control: Control,
    /// Where each open scope ends.
    ends: FxHashMap<Label, Edge>,
    spans: FxHashMap<NodeId, Span>,
}

impl Builder<'_> {
    fn add(&mut self, node: Node) -> Edge {
        Some(self.control.nodes.push(node))
    }

    fn sequence(&mut self, mut steps: Vec<Step>, mut next: Edge) -> Edge {
        while let Some(step) = steps.pop() {
            next = match step {
                Step::Run(last) => {
                    let mut body = vec![last];
                    while let Some(Step::Run(stmt)) = steps.pop_if(|s| matches!(s, Step::Run(_))) {
                        body.push(stmt);
                    }
                    body.reverse();
                    self.add(Node::Run { body, next })
                }
                Step::If(condition, then, otherwise) => {
                    match (self.sequence(then, next), self.sequence(otherwise, next)) {
                        (then, otherwise) if then == otherwise => then,
                        (then, otherwise) => self.add(Node::Branch { condition, then, otherwise }),
                    }
                }
                Step::While(..) => {
                    let (body, left) = action::lower_loop(step, self.program, self.locals);
                    let next = left.into_iter().fold(next, |otherwise, (label, condition)| {
                        let then = self.ends.get(&label).copied().flatten();
                        self.add(Node::Branch { condition, then, otherwise })
                    });
                    self.add(Node::Run { body, next })
                }
                Step::Scope(label, steps) => {
                    self.ends.insert(label, next);
                    self.sequence(steps, next)
                }
                Step::Leave(label) => self.ends.get(&label).copied().flatten(),
                Step::Exit => None,
                Step::Apply(table, arms, span) => {
                    let next = self.arms(arms, next);
                    let node = self.control.nodes.push(Node::Apply { table, next });
                    self.spans.insert(node, span);
                    Some(node)
                }
                _ => next,
            };
        }
        next
    }

    fn arms(&mut self, arms: Arms, next: Edge) -> Next {
        match arms {
            Arms::None => Next::Always(next),
            Arms::Hit(hit, miss) => {
                Next::Hit { hit: self.sequence(hit, next), miss: self.sequence(miss, next) }
            }
            Arms::Action(cases, bodies) => {
                let entries: Vec<_> = bodies.into_iter().map(|b| self.sequence(b, next)).collect();
                let cases = cases.into_iter().map(|body| entries[body]).collect();
                Next::Action { cases, none: entries.last().copied().unwrap_or(next) }
            }
        }
    }

    /// Makes one node of several that apply the same table. Each site notes that it was the one,
    /// and after the table, branches on that note lead back to what followed it.
    fn unite(&mut self, table: TableId, sites: &[NodeId]) {
        let nexts: Vec<Next> = (sites.iter())
            .filter_map(|&site| match &self.control.nodes[site] {
                Node::Apply { next, .. } => Some(next.clone()),
                _ => None,
            })
            .collect();
        let by_action = nexts.iter().any(|next| matches!(next, Next::Action { .. }));
        let by_hit = nexts.iter().any(|next| matches!(next, Next::Hit { .. }));
        let site = self.locals.add(self.program, "site", 32, FieldKind::Unsigned);
        let count = self.program.tables[table].actions.len();
        let mut dispatch = |outcome: &dyn Fn(&Next) -> Edge| {
            let mut edges = nexts.iter().map(outcome).enumerate();
            let first = edges.next().and_then(|(_, edge)| edge);
            edges.filter(|&(_, then)| then != first).fold(first, |otherwise, (index, then)| {
                let condition = arith::equal(site.into(), index as u32);
                self.add(Node::Branch { condition, then, otherwise })
            })
        };
        // A table that some sites ask for a hit and others for an action never gets here.
        let edge = |next: &Next, outcome: usize| match next {
            Next::Always(edge) => *edge,
            Next::Hit { hit, miss } => *(if outcome == 0 { hit } else { miss }),
            Next::Action { cases, none } => *cases.get(outcome).unwrap_or(none),
        };
        let mut after = |outcome| dispatch(&|next| edge(next, outcome));
        let next = if by_action {
            Next::Action { cases: (0..count).map(&mut after).collect(), none: after(count) }
        } else if by_hit {
            Next::Hit { hit: after(0), miss: after(1) }
        } else {
            Next::Always(after(0))
        };
        let next = self.add(Node::Apply { table, next });
        for (index, &node) in sites.iter().enumerate() {
            let body = vec![Stmt::assign(site, index as u32)];
            self.control.nodes[node] = Node::Run { body, next };
        }
    }
}

fn has_cycle(control: &Control) -> bool {
    let order = control.order();
    let position: FxHashMap<_, _> = order.iter().zip(0..).collect();
    order.iter().any(|node| {
        let mut successors = control.nodes[*node].successors().into_iter().flatten();
        successors.any(|next| position[&next] <= position[node])
    })
}

/// The nodes that can be reached, numbered in the order in which they can run.
fn in_order(mut old: Control) -> Control {
    let (order, mut new) = (old.order(), Control::default());
    let ids: FxHashMap<_, _> = order.iter().zip((0..).map(NodeId::from_u32)).collect();
    for id in &order {
        let empty = Node::Run { body: Vec::new(), next: None };
        let mut node = std::mem::replace(&mut old.nodes[*id], empty);
        node.successors_mut().into_iter().flatten().for_each(|next| *next = ids[&*next]);
        new.nodes.push(node);
    }
    new.entry = old.entry.map(|entry| ids[&entry]);
    new
}
