//! Table sharing on the corpus: its conflict graphs, and each program beside a twin.

use std::sync::atomic::{AtomicUsize, Ordering};

use p4weave_tests::corpus::{Compiler, Corpus, run_all};
use p4weave_tests::graphs;
use p4weave_tests::rig::Woven;

#[test]
fn each_graph_gets_at_least_its_published_weight() {
    let Some(corpus) = Corpus::open("table graphs") else { return };
    for case in graphs::published(corpus) {
        let (found, name) = (case.graph.heaviest_independent_set(), &case.name);
        let is_chosen = |vertex| found.vertices.binary_search(vertex).is_ok();
        assert!(!case.edges.iter().any(|(a, b)| is_chosen(a) && is_chosen(b)), "{name}");
        assert!(found.weight >= case.weight, "{name}: {} < {}", found.weight, case.weight);
        assert!(found.optimal || !name.starts_with("switch-"), "{name}");
    }
}

on_both_switches! {
    fn a_program_is_the_same_in_tables_shared_with_its_twin(kind) {
        let Some(corpus) = Corpus::open("twins") else { return };
        let sharing = AtomicUsize::new(0);
        run_all("twins", &corpus.programs, |program| program.name.clone(), |program| {
            let loaded = program.load(Compiler::P4c)?;
            let idle = p4weave_tests::rig::Tenant { content: <_>::default(), ..loaded.tenant.clone() };
            let woven = Woven::link(&[&idle, &loaded.tenant], &[&[1], &[0]], &<_>::default())?;
            if woven.pipeline.report.shared_tables.is_empty() {
                return Ok(());
            }
            sharing.fetch_add(1, Ordering::Relaxed);
            woven.start(kind)?.check(&loaded.tests)
        });
        println!("{sharing:?} programs shared tables");
        assert!(sharing.into_inner() > 0);
    }
}
