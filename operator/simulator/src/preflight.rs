//! The check that the reconciler makes before it touches a switch.

use std::collections::BTreeSet;
use std::sync::Arc;

use p4weave_model::{Config, FabricTest, ObjectId};
use p4weave_planner::{Pipelines, Preview, preview};
use p4weave_reconciler::{Preflight, TestFailure};

use crate::{Error, Journey, Network, Verdict, placements, test_alone, test_linked};

/// Runs the tests that a change bears on: those of the programs in each pipeline that it touches,
/// and the Fabric's own. A changed route in a Fabric with no tests costs nothing.
#[derive(Default)]
pub struct Tests {
    pipelines: Arc<Pipelines>,
}

impl Tests {
    /// With the reconciler's own `pipelines`, nothing is linked twice.
    pub fn new(pipelines: Arc<Pipelines>) -> Self {
        Self { pipelines }
    }
}

impl Preflight for Tests {
    fn check(
        &self,
        config: &Config,
        changed: &[ObjectId],
        tests: &[FabricTest],
    ) -> Vec<TestFailure> {
        let changed: BTreeSet<_> = changed.iter().collect();
        let mut failures = alone(config, &changed);
        let relinks = changed.iter().any(|id| !matches!(id, ObjectId::Route(_)));
        if failures.is_empty() && relinks && config.programs.values().any(|p| !p.tests.is_empty()) {
            let unrouted = Config { routes: Default::default(), ..config.clone() };
            failures = linked(config, &preview(&unrouted, &self.pipelines), &changed);
        }
        if failures.is_empty() && !tests.is_empty() && !config.switches.is_empty() {
            let reached = within_reach(config, tests);
            failures = fabric(config, &preview(&reached, &self.pipelines), &changed, tests);
        }
        failures
    }
}

/// A packet is classified only where it enters, so no route that starts elsewhere can claim a test's.
fn within_reach(config: &Config, tests: &[FabricTest]) -> Config {
    let entries: BTreeSet<_> = tests.iter().map(|test| &test.switch).collect();
    let routes = config.routes.iter().filter(|(_, route)| {
        route.path.first().is_some_and(|first| entries.contains(&first.switch))
    });
    let routes = routes.map(|(key, route)| (key.clone(), route.clone())).collect();
    Config { routes, ..config.clone() }
}

fn first_failure(verdicts: Result<Vec<Verdict>, Error>) -> Option<String> {
    verdicts
        .map_or_else(|error| Some(error.to_string()), |all| all.iter().find_map(Verdict::complaint))
}

fn alone(config: &Config, changed: &BTreeSet<&ObjectId>) -> Vec<TestFailure> {
    let failure = |id: &ObjectId| {
        let ObjectId::Program(key) = id else { return None };
        let message = first_failure(test_alone(config.programs.get(key)?))?;
        Some(TestFailure { object: Some(id.clone()), message })
    };
    changed.iter().copied().filter_map(failure).collect()
}

fn linked(config: &Config, preview: &Preview, changed: &BTreeSet<&ObjectId>) -> Vec<TestFailure> {
    let mut failures = Vec::new();
    for placement in placements(preview) {
        let layout = &placement.installation.layout;
        let digest = placement.installation.pipeline.interface.digest();
        let switches =
            preview.switches.iter().filter(|(_, it)| it.pipeline.interface.digest() == digest);
        let neighbours = layout.fittings.blueprint.members.values().map(|it| &it.program);
        // The program itself is the first suspect, then whatever else made the pipeline.
        let mut suspects = [placement.program]
            .into_iter()
            .chain(neighbours)
            .cloned()
            .map(ObjectId::Program)
            .chain(switches.map(|(name, _)| ObjectId::Switch(name.clone())));
        if let Some(suspect) = suspects.find(|id| changed.contains(id))
            && let Some(program) =
                config.programs.get(placement.program).filter(|p| p.second.is_none())
            && let Some(failure) = first_failure(test_linked(&placement, program))
        {
            let message =
                format!("with {} linked into {}, {failure}", placement.program, layout.name);
            failures.push(TestFailure { object: Some(suspect), message });
        }
    }
    failures
}

fn fabric(
    config: &Config,
    preview: &Preview,
    changed: &BTreeSet<&ObjectId>,
    tests: &[FabricTest],
) -> Vec<TestFailure> {
    let mut network = Network::new(preview);
    let mut failures = Vec::new();
    for test in tests {
        let (Verdict { name, failure: Some(failure) }, journey) = network.test(test) else {
            continue;
        };
        let message = format!("the Fabric's test {name:?} fails: {failure}");
        let mut suspects: Vec<_> = met(&journey).filter(|id| changed.contains(id)).collect();
        if suspects.is_empty() {
            let deleted = changed.iter().filter(|id| config.get(id).is_none());
            suspects.extend(deleted.map(|id| (*id).clone()));
        }
        let blame = |object| TestFailure { object, message: message.clone() };
        failures.extend(suspects.is_empty().then(|| blame(None)));
        failures.extend(suspects.into_iter().map(Some).map(blame));
    }
    failures
}

/// The objects that had a say in a packet's way.
fn met(journey: &Journey) -> impl Iterator<Item = ObjectId> {
    let objects = journey.hops.iter().flat_map(|hop| {
        (hop.route.iter().cloned().map(ObjectId::Route))
            .chain(hop.resources.iter().cloned().map(ObjectId::Program))
            .chain([ObjectId::Switch(hop.switch.clone())])
    });
    objects.collect::<BTreeSet<_>>().into_iter()
}
