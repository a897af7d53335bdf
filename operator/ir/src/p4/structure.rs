//! Finds nested statements in a control's graph.
//!
//! A node with one way in is written inside the branch that leads to it. A node with several is
//! written after the statement of its immediate dominator. If control can also fall out of that
//! statement on its way to somewhere else, the node is guarded by a flag that the ways in set.

use std::collections::BTreeSet;

use cranelift_entity::EntitySet;

use crate::{Control, NodeId, SecondaryMap};

pub type Edge = Option<NodeId>;

pub enum Item {
    /// A node, with a body for each of its distinct successors if it has more than one.
    Node(NodeId, Vec<(Edge, Vec<Item>)>),
    /// Falls out of the enclosing statements, towards this node.
    Toward(NodeId),
    Guarded(NodeId, Vec<Item>),
    Return,
}

pub struct Structure {
    pub body: Vec<Item>,
    /// The nodes that need a flag.
    pub guarded: EntitySet<NodeId>,
}

struct Finder<'a> {
    control: &'a Control,
    ways_in: SecondaryMap<NodeId, u32>,
    /// The nodes with several ways in that each node immediately dominates, in order.
    joins: SecondaryMap<NodeId, Vec<NodeId>>,
    guarded: EntitySet<NodeId>,
}

fn successors(control: &Control, node: NodeId) -> Vec<Edge> {
    let mut seen = BTreeSet::new();
    control.nodes[node].successors().into_iter().filter(|edge| seen.insert(*edge)).collect()
}

pub fn structure(control: &Control) -> Structure {
    let order = control.order();
    let (mut ways_in, mut joins) = (SecondaryMap::new(), SecondaryMap::<_, Vec<_>>::new());
    // By position in the order, in which a dominator comes before all that it dominates.
    let (mut position, mut dominator) = (SecondaryMap::new(), vec![0; order.len()]);
    (0..).zip(&order).for_each(|(at, &node)| position[node] = at);
    for (at, &node) in order.iter().enumerate() {
        if ways_in[node] > 1 {
            joins[order[dominator[at]]].push(node);
        }
        for next in successors(control, node).into_iter().flatten() {
            let (mut a, mut b) =
                (at, if ways_in[next] == 0 { at } else { dominator[position[next]] });
            while a != b {
                (a, b) = (dominator[a.max(b)], a.min(b));
            }
            dominator[position[next]] = a;
            ways_in[next] += 1;
        }
    }
    let mut finder = Finder { control, ways_in, joins, guarded: EntitySet::new() };
    let mut body = Vec::new();
    if let Some(entry) = control.entry {
        finder.node(entry, &mut body);
    }
    drop_final_returns(&mut body);
    Structure { body, guarded: finder.guarded }
}

impl Finder<'_> {
    /// These two return the nodes that control may be heading for when it falls out of the items.
    fn edge(&mut self, edge: Edge, items: &mut Vec<Item>) -> BTreeSet<NodeId> {
        match edge {
            Some(node) if self.ways_in[node] == 1 => return self.node(node, items),
            Some(node) => items.push(Item::Toward(node)),
            None => items.push(Item::Return),
        }
        edge.into_iter().collect()
    }

    fn node(&mut self, node: NodeId, items: &mut Vec<Item>) -> BTreeSet<NodeId> {
        let mut heading = BTreeSet::new();
        match successors(self.control, node)[..] {
            [only] => {
                items.push(Item::Node(node, Vec::new()));
                heading = self.edge(only, items);
            }
            ref edges => {
                let arm = |&edge: &Edge| {
                    let mut body = Vec::new();
                    heading.append(&mut self.edge(edge, &mut body));
                    (edge, body)
                };
                items.push(Item::Node(node, edges.iter().map(arm).collect()));
            }
        }
        for join in std::mem::take(&mut self.joins[node]) {
            heading.remove(&join);
            if heading.is_empty() {
                heading = self.node(join, items);
            } else {
                let mut body = Vec::new();
                heading.append(&mut self.node(join, &mut body));
                self.guarded.insert(join);
                items.push(Item::Guarded(join, body));
            }
        }
        heading
    }
}

fn drop_final_returns(items: &mut Vec<Item>) {
    match items.last_mut() {
        Some(Item::Return) => drop(items.pop()),
        Some(Item::Node(_, arms)) => arms.iter_mut().for_each(|(_, body)| drop_final_returns(body)),
        Some(Item::Guarded(_, body)) => drop_final_returns(body),
        _ => {}
    }
}
