//! Switches and links, with each route as arrows that carry the programs it has just run.

use std::collections::BTreeMap;

use p4weave_model::{Alias, Config, Hop, ObjectKey, Route, Run, Step};

use crate::{Colour, Graph};

/// Draws the routes that are `wanted`.
pub fn topology(config: &Config, wanted: impl Fn(&ObjectKey) -> bool) -> Graph {
    let mut graph = Graph { is_sideways: true, ..Graph::default() };
    let switches: BTreeMap<_, _> = config
        .switches
        .keys()
        .map(|name| (name, graph.node(format!(" {name} "), Colour::PLAIN)))
        .collect();
    let routes = config.routes.iter().filter(|(key, _)| wanted(key));
    for (number, (key, route)) in routes.enumerate() {
        let colour = Colour::numbered(number);
        let (mut last, mut label) = (graph.node(key.to_string(), colour), String::new());
        for (hop, &switch) in
            route.path.iter().filter_map(|hop| Some((hop, switches.get(&hop.switch)?)))
        {
            graph.arrow([last, switch], label, colour);
            (last, label) = (switch, programs(config, route, hop));
        }
        let port = route.path.last().and_then(|hop| hop.egress_port);
        let exit = graph.node(port.map_or("out".to_owned(), |port| format!("port {port}")), colour);
        graph.arrow([last, exit], label, colour);
    }
    for (name, switch) in &config.switches {
        for (port, far) in
            switch.links.iter().filter(|(port, far)| (name, **port) < (&far.switch, far.port))
        {
            if let Some(&peer) = switches.get(&far.switch) {
                graph.line(
                    [switches[name], peer],
                    format!("{name}:{port} {}:{}", far.switch, far.port),
                );
            }
        }
    }
    graph
}

fn programs(config: &Config, route: &Route, hop: &Hop) -> String {
    let Some(composition) = &config.switches[&hop.switch].composition else { return String::new() };
    let steps = match &hop.run {
        Run::Programs(aliases) => aliases.iter().cloned().map(Step::Run).collect(),
        Run::Chain(name) => composition.chains.get(name).cloned().unwrap_or_default(),
    };
    let required =
        composition.required.iter().filter(|_| route.tenant.is_some()).cloned().map(Step::Run);
    let mut all: Vec<_> = required.chain(steps).collect();
    all.dedup();
    let show = |step: &Step<Alias>| {
        let between = if matches!(step, Step::Copy(_)) { " & " } else { " + " };
        step.programs().iter().map(Alias::as_str).collect::<Vec<_>>().join(between)
    };
    all.iter().map(show).collect::<Vec<_>>().join("\n")
}
