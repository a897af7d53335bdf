//! Every program of the corpus gives the packets that were recorded from bmv2: from p4c's output and
//! from source, alone, linked beside two others, and in chains.

use p4weave_intent::Vectors;
use p4weave_tests::corpus::{Compiler, Corpus, Program, run_all};
use p4weave_tests::rig::{Result, Tenant, Woven, link_options};
use p4weave_tests::switches::Kind;
use serde_json::{Value, json};

/// A program that p4c's output for is larger than this is never taken as a neighbour.
const NEIGHBOUR_BYTES: u64 = 30_000;

fn for_each_program(
    suite: &str,
    compiler: Compiler,
    run: impl Fn(&Corpus, &Program) -> Result + Sync,
) {
    let Some(corpus) = Corpus::open(suite) else { return };
    let (refused, programs): (Vec<_>, Vec<_>) =
        corpus.programs.iter().partition(|it| it.is_refused(compiler));
    refused.iter().for_each(|it| println!("{suite}: {} is refused by name, and left out", it.name));
    assert!(refused.len() * 50 <= corpus.programs.len(), "{} programs are refused", refused.len());
    run_all(suite, &programs, |it| it.name.clone(), |program| run(corpus, program));
}

fn alone(compiler: Compiler, kind: Kind) {
    for_each_program(&format!("{compiler:?} alone on {kind:?}"), compiler, |_, program| {
        let loaded = program.load(compiler)?;
        loaded.tenant.alone(kind)?.check(&loaded.tests)
    });
}

/// The pipeline is also prepared for a chain of all three, so that the linker has cause to fuse them.
fn linked(compiler: Compiler, kind: Kind) {
    for_each_program(&format!("{compiler:?} linked on {kind:?}"), compiler, |corpus, program| {
        let seed =
            program.name.bytes().fold(0u64, |seed, byte| seed.rotate_left(7) ^ u64::from(byte));
        let mut random = fastrand::Rng::with_seed(seed);
        let small: Vec<_> =
            corpus.programs.iter().filter(|it| it.bytes() < NEIGHBOUR_BYTES).collect();
        let [left, right] = [(); 2].map(|()| small[random.usize(..small.len())]);
        let loaded = program.load(compiler)?;
        let tenants =
            [&left.load(Compiler::P4c)?.tenant, &loaded.tenant, &right.load(Compiler::P4c)?.tenant];
        link_options().iter().try_for_each(|options| {
            let woven = Woven::link(&tenants, &[&[1], &[0, 1, 2]], options);
            let result = woven.and_then(|woven| woven.start(kind)?.check(&loaded.tests));
            result.map_err(|error| {
                format!("beside {} and {}, {options:?}: {error}", left.name, right.name)
            })
        })
    });
}

fn chains(compiler: Compiler, kind: Kind) {
    let suite = format!("{compiler:?} chains on {kind:?}");
    let Some(corpus) = Corpus::open(&suite) else { return };
    let text = std::fs::read_to_string(corpus.root.join("chains.json")).unwrap();
    let mut cases: Vec<Value> = serde_json::from_str(&text).unwrap();
    let names =
        |case: &Value| -> Vec<String> { serde_json::from_value(case["chain"].clone()).unwrap() };
    cases.retain(|case| {
        let refused =
            names(case).into_iter().find(|name| corpus.program(name).is_refused(compiler));
        refused.inspect(|name| println!("{suite}: a chain with {name} is left out")).is_none()
    });
    let run = |case: &Value| {
        let load = |name: &String| Ok(&corpus.program(name).load(compiler)?.tenant);
        let tenants = names(case).iter().map(load).collect::<Result<Vec<&Tenant>>>()?;
        let vectors =
            Vectors::from_json(&json!({"tests": case["tests"]}).to_string(), &<_>::default());
        let (tests, order) = (vectors.unwrap().tests, Vec::from_iter(0..tenants.len()));
        link_options().iter().try_for_each(|options| {
            let result = Woven::link(&tenants, &[&order], options)
                .and_then(|it| it.start(kind)?.check(&tests));
            result.map_err(|error| format!("{options:?}: {error}"))
        })
    };
    run_all(&suite, &cases, |case| names(case).join(" > "), run);
}

on_both_switches! {
    fn alone_from_p4c(kind) {
        alone(Compiler::P4c, kind);
    }

    fn alone_from_source(kind) {
        alone(Compiler::Ours, kind);
    }

    fn linked_from_p4c(kind) {
        linked(Compiler::P4c, kind);
    }

    fn linked_from_source(kind) {
        linked(Compiler::Ours, kind);
    }

    fn chains_from_p4c(kind) {
        chains(Compiler::P4c, kind);
    }

    fn chains_from_source(kind) {
        chains(Compiler::Ours, kind);
    }
}

#[test]
fn some_chains_take_one_pass() {
    let Some(corpus) = Corpus::open("fused chains") else { return };
    let text = std::fs::read_to_string(corpus.root.join("chains.json")).unwrap();
    let cases: Vec<Value> = serde_json::from_str(&text).unwrap();
    let (mut whole, mut joints, mut splits) = (0, 0, 0);
    for case in &cases {
        let names: Vec<String> = serde_json::from_value(case["chain"].clone()).unwrap();
        let load = |name: &String| &corpus.program(name).load(Compiler::P4c).unwrap().tenant;
        let (tenants, order): (Vec<_>, Vec<_>) = names.iter().map(load).zip(0..).unzip();
        let report = Woven::link(&tenants, &[&order], &<_>::default()).unwrap().pipeline.report;
        if report.chains[0].passes == 1 {
            whole += 1;
        }
        joints += names.len() - 1;
        splits += report.chains[0].splits.len();
    }
    let fused = joints - splits;
    println!(
        "{whole} of {} chains take one pass; {fused} of {joints} pairs are fused",
        cases.len()
    );
    assert!(whole > 0 && fused >= whole);
}
