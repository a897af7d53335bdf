//! A linked pipeline: its parse graph, and the order of its tables. Each program has a colour.

use std::collections::{BTreeMap, BTreeSet};

use p4weave_ir::{Case, Control, Node, NodeId, Program, Transition};
use p4weave_planner::Rendering;

use crate::{Colour, Graph};

/// How many of the values that lead to one state an arrow shows.
const VALUES_SHOWN: usize = 3;

pub fn pipeline(installation: &Rendering) -> Graph {
    let members =
        installation.layout.fittings.blueprint.members.keys().map(|it| it.as_str()).collect();
    let mut drawing = Drawing {
        graph: Graph::default(),
        program: &installation.pipeline.compiled.program,
        members,
    };
    drawing.parser();
    drawing.control("ingress", &drawing.program.ingress);
    drawing.control("egress", &drawing.program.egress);
    drawing.graph
}

struct Drawing<'a> {
    graph: Graph,
    program: &'a Program,
    members: Vec<&'a str>,
}

impl Drawing<'_> {
    /// A member's name ends in its version, which is left out.
    fn node(&mut self, name: &str) -> usize {
        let Some((number, member)) =
            self.members.iter().enumerate().find(|(_, it)| name.contains(**it))
        else {
            return self.graph.node(name, Colour::PLAIN);
        };
        let alias = member.split('@').next().unwrap_or(member);
        self.graph.node(name.replace(member, alias), Colour::numbered(number))
    }

    fn parser(&mut self) {
        let parser = &self.program.parser;
        let states: BTreeMap<_, _> =
            parser.states.iter().map(|(id, state)| (id, self.node(&state.name))).collect();
        let top = self.node("parser");
        parser
            .start
            .iter()
            .for_each(|start| self.graph.arrow([top, states[start]], "", Colour::PLAIN));
        for (id, state) in parser.states.iter() {
            let mut targets = BTreeMap::<_, Vec<String>>::new();
            for (transition, next) in state.transitions.iter().filter_map(|it| Some((it, it.next?)))
            {
                targets.entry(next).or_default().extend(label(transition));
            }
            for (next, mut values) in targets {
                if values.len() > VALUES_SHOWN {
                    values.splice(VALUES_SHOWN.., ["...".to_owned()]);
                }
                self.graph.arrow([states[&id], states[&next]], values.join("\n"), Colour::PLAIN);
            }
        }
    }

    /// An arrow leads to each table that can be the next to be applied.
    fn control(&mut self, name: &str, control: &Control) {
        let mut reached = BTreeMap::<NodeId, BTreeSet<usize>>::new();
        let following =
            |reached: &BTreeMap<_, BTreeSet<_>>, ids: Vec<Option<NodeId>>| -> BTreeSet<usize> {
                ids.iter().flatten().flat_map(|id| &reached[id]).copied().collect()
            };
        for id in control.order().into_iter().rev() {
            let mut next = following(&reached, control.nodes[id].successors());
            if let Node::Apply { table, .. } = control.nodes[id] {
                let own = self.node(&self.program.tables[table].name);
                next.iter().for_each(|&to| self.graph.arrow([own, to], "", Colour::PLAIN));
                next = [own].into();
            }
            reached.insert(id, next);
        }
        let top = self.node(name);
        for first in following(&reached, vec![control.entry]) {
            self.graph.arrow([top, first], "", Colour::PLAIN);
        }
    }
}

fn label(transition: &Transition) -> Option<String> {
    match &transition.case {
        Case::Default => None,
        Case::ValueSet { .. } => Some("a value set".to_owned()),
        Case::Values(keys) => Some(
            keys.iter()
                .filter(|key| key.mask.bits() > 0)
                .map(|key| format!("{:#x}", key.value))
                .collect::<Vec<_>>()
                .join(" "),
        ),
    }
}
