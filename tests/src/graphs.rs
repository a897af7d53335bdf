//! The corpus's conflict graphs for table sharing, from the evaluation of P4Visor.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use p4weave_linker::Graph;

use crate::corpus::Corpus;

pub struct Published {
    pub name: String,
    pub graph: Graph,
    pub edges: BTreeSet<(usize, usize)>,
    /// What the paper's annealing found, and how long it took.
    pub weight: u64,
    pub seconds: f64,
}

pub fn published(corpus: &Corpus) -> Vec<Published> {
    let read =
        |name: &str| fs::read_to_string(corpus.root.join("table-graphs").join(name)).unwrap();
    let results: BTreeMap<String, serde_json::Value> =
        serde_json::from_str(&read("published.json")).unwrap();
    let load = |(name, result): (String, serde_json::Value)| {
        let text = read(&name);
        let pairs = |tag: &'static str| {
            let lines =
                text.lines().filter_map(move |line| line.strip_prefix(tag)?.trim().split_once(' '));
            lines.map(|(a, b)| (a.parse::<usize>().unwrap(), b.trim().parse::<usize>().unwrap()))
        };
        let index: BTreeMap<_, _> = pairs("n ").map(|(vertex, _)| vertex).zip(0..).collect();
        let mut graph = Graph::new(pairs("n ").map(|(_, weight)| weight as u64).collect());
        let edges = pairs("e ").map(|(a, b)| (index[&a].min(index[&b]), index[&a].max(index[&b])));
        let edges: BTreeSet<(usize, usize)> = edges.filter(|(a, b)| a != b).collect();
        edges.iter().for_each(|&(a, b)| graph.connect(a, b));
        let (weight, seconds) =
            (result["weight"].as_u64().unwrap(), result["seconds"].as_f64().unwrap());
        Published { name, graph, edges, weight, seconds }
    };
    results.into_iter().map(load).collect()
}
