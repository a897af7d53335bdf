//! `p4weave test`.

use std::process::ExitCode;

use p4weave_api::{Fault, Kind, ObjectRef, printable};
use p4weave_intent::resource_id;
use p4weave_model::ObjectId;
use p4weave_simulator::{Error, Network, Verdict, placements, test_alone, test_linked};

use crate::input::{Input, Loaded, Reach};
use crate::offline::planned;

/// Validate, compile and link manifests, and run their tests on built-in switches.
#[derive(clap::Args)]
pub struct Args {
    /// Name every test, not only those that fail.
    #[arg(short, long)]
    verbose: bool,
    #[command(flatten)]
    input: Input,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let loaded = args.input.read(Reach::Offline)?;
    let errors = loaded.report();
    let mut tally = Tally { loaded: &loaded, verbose: args.verbose, passed: 0, failed: 0, errors };
    for id in loaded.catalog.objects(Kind::P4Program).map(|object| &object.id) {
        if let Some(program) = loaded.catalog.program(id) {
            tally.add(id, "alone", test_alone(program));
        }
    }
    // With objects missing from it, a fabric would only report the same faults in other words.
    for (fabric, intent) in loaded.fabrics().filter(|_| errors == 0) {
        let preview = planned(&loaded, fabric, intent);
        tally.errors += preview.rejected.len();
        for placement in placements(&preview) {
            let id = resource_id(fabric, &ObjectId::Program(placement.program.clone()));
            let setting = format!("linked into {}", placement.installation.layout.name);
            let program = &intent.config.programs[placement.program];
            tally.add(&id, &setting, test_linked(&placement, program));
        }
        if preview.rejected.is_empty() {
            let mut network = Network::new(&preview);
            let verdicts = intent.tests.iter().map(|test| network.test(test).0).collect();
            let (switches, routes) = (preview.switches.len(), intent.config.routes.len());
            tally.add(fabric, &format!("switches: {switches}, routes: {routes}"), Ok(verdicts));
        }
    }
    if args.input.fabric.is_some() && errors == 0 {
        loaded.fabric()?;
    }
    let Tally { passed, failed, errors, .. } = tally;
    let errors = if errors > 0 { format!(", errors: {errors}") } else { String::new() };
    outln!("\ntests passed: {passed}, failed: {failed}{errors}");
    Ok(if failed == 0 && errors.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

struct Tally<'a> {
    loaded: &'a Loaded,
    verbose: bool,
    passed: usize,
    failed: usize,
    errors: usize,
}

impl Tally<'_> {
    fn add(&mut self, id: &ObjectRef, setting: &str, verdicts: Result<Vec<Verdict>, Error>) {
        let verdicts = match verdicts {
            Ok(verdicts) => verdicts,
            Err(error) => {
                self.errors += 1;
                let fault = Fault::new(format!("{error} ({setting})")).at("spec");
                return errln!("error: {}", self.loaded.describe(id, &fault));
            }
        };
        let passed = verdicts.iter().filter(|verdict| verdict.failure.is_none()).count();
        let mark = if passed == verdicts.len() { "ok" } else { "FAILED" };
        match verdicts.len() {
            0 => outln!("{mark:6} {id} ({setting})"),
            all => outln!("{mark:6} {id} ({setting}): {passed} of {all} tests"),
        }
        self.passed += passed;
        self.failed += verdicts.len() - passed;
        for (index, Verdict { name, failure }) in verdicts.iter().enumerate() {
            if let Some(failure) = failure {
                let fault = Fault::new(format!("the test {name:?} fails ({setting}): {failure}"));
                errln!(
                    "error: {}",
                    self.loaded.describe(id, &fault.at_item("tests", index).at("spec"))
                );
            } else if self.verbose {
                outln!("  ok   {}", printable(name));
            }
        }
    }
}
