//! A printed program compiles again, with our front end and with p4c, and gives the same packets
//! for the same entries.

use p4weave_frontend::Sources;
use p4weave_ir::{Compiled, p4};
use p4weave_tests::corpus::{Compiler, Corpus, run_all};
use p4weave_tests::p4c::P4c;
use p4weave_tests::rig::{Result, Rig, Woven};
use p4weave_tests::switches::Kind;

fn ours(text: &str) -> Result<Compiled> {
    p4weave_frontend::compile(&Sources::inline(text)).map_err(|errors| errors.render(false))
}

/// Unless the run is thorough, only one program in `every` is tried.
fn round_trip(
    suite: &str,
    linked: bool,
    every: usize,
    compile: impl Fn(&str) -> Result<Compiled> + Sync,
) {
    let Some(corpus) = Corpus::open(suite) else { return };
    let every = if p4weave_tests::tools::thorough() { 1 } else { every };
    let programs: Vec<_> = corpus.programs.iter().step_by(every).collect();
    run_all(
        suite,
        &programs,
        |program| program.name.clone(),
        |program| {
            let loaded = program.load(Compiler::P4c)?;
            let (text, content) = match linked {
                true => {
                    let woven = Woven::link(&[&loaded.tenant], &[&[0]], &<_>::default())?;
                    (p4::print(&woven.pipeline.compiled), woven.content)
                }
                false => (p4::print(loaded.tenant.code.compiled()), loaded.tenant.content.clone()),
            };
            Rig::new(Kind::Builtin, &compile(&text)?, &content)?.check(&loaded.tests)
        },
    );
}

#[test]
fn a_program_means_the_same_to_our_front_end() {
    round_trip("printed programs", false, 2, ours);
}

#[test]
fn a_pipeline_means_the_same_to_our_front_end() {
    round_trip("printed pipelines", true, 3, ours);
}

#[test]
fn a_pipeline_means_the_same_to_p4c() {
    let Some(p4c) = P4c::find("printed pipelines through p4c") else { return };
    round_trip("printed pipelines through p4c", true, 60, |text| p4c.compile(text));
}
