//! A program's own tests: on a switch of its own, and as the only member that runs in a pipeline.

use std::collections::BTreeSet;
use std::num::NonZeroU32;

use p4weave_linker::interface::{Command, Hop, Replicator, Tag};
use p4weave_linker::{LinkError, MemberName, Pipeline};
use p4weave_model::{ObjectKey, Program, Step, Test};
use p4weave_p4runtime::content::Content;
use p4weave_p4runtime::v1::PacketOut;
use p4weave_planner::{Preview, Rendering};
use p4weave_switch::{Outcome, Switch};

use crate::judge::{Verdict, compare};
use crate::network::{Drops, to_controllers};
use crate::{Departure, Error, TICK, filled};

const TAG: Tag = Tag(NonZeroU32::MIN);

/// A program in one pipeline.
pub struct Placement<'a> {
    /// The first of the switches that run the pipeline.
    pub installation: &'a Rendering,
    pub member: &'a MemberName,
    pub program: &'a ObjectKey,
}

/// Each program in each distinct pipeline.
pub fn placements(preview: &Preview) -> impl Iterator<Item = Placement<'_>> {
    let mut seen = BTreeSet::new();
    let installations = preview.switches.values();
    let distinct = installations.filter(move |it| seen.insert(it.pipeline.interface.digest()));
    distinct.flat_map(|installation| {
        let members = installation.layout.fittings.blueprint.members.iter();
        members.map(move |(member, it)| Placement { installation, member, program: &it.program })
    })
}

pub fn test_alone(program: &Program) -> Result<Vec<Verdict>, Error> {
    let switch = filled(program.code.compiled(), None, &program.entries.everywhere)?;
    Ok(run(switch, &program.tests, |switch, test| {
        let outcome = switch.receive(test.port, &test.frame);
        let note = outcome.fault.as_ref().map(|fault| format!("; {fault}")).unwrap_or_default();
        compare(&test.expect, &frames(&outcome)).map(|failure| failure + &note)
    }))
}

/// None are run for a program that needs an input from a wire. On a switch with no CPU port, what a
/// test expects at the program's own is not looked for.
pub fn test_linked(placement: &Placement, program: &Program) -> Result<Vec<Verdict>, Error> {
    let pipeline = &*placement.installation.pipeline;
    let (own_cpu, has_cpu) =
        (program.code.interface().cpu_port, pipeline.interface.cpu_port().is_some());
    let content = match only_member(pipeline, placement.member, &program.entries.everywhere) {
        Ok(_) if program.tests.is_empty() => return Ok(Vec::new()),
        Ok(content) => content,
        Err(LinkError::UnwrittenInput { .. }) => return Ok(Vec::new()),
        Err(error) => return Err(Error::Entries(error.to_string())),
    };
    let switch = filled(&pipeline.compiled, pipeline.interface.cpu_port(), &content)?;
    Ok(run(switch, &program.tests, |switch, test| {
        let before = Drops::read(switch, pipeline);
        let outcome = if Some(test.port) == own_cpu && has_cpu {
            let inject = Command::Inject { tag: TAG, port: test.port, frame: &test.frame };
            let payload = pipeline.interface.encode(0, &inject);
            switch.packet_out(&PacketOut { payload, ..PacketOut::default() })
        } else {
            switch.receive(test.port, &test.frame)
        };
        let found = [frames(&outcome), to_controllers(&outcome, |_| own_cpu)].concat();
        let mut expected = test.expect.clone();
        expected.retain(|item| has_cpu || own_cpu.is_none() || item.port != own_cpu);
        let failure = compare(&expected, &found)?;
        let cause = || Drops::read(switch, pipeline).cause(&before, pipeline, &outcome);
        Some(if found.is_empty() { format!("{failure}: {}", cause()) } else { failure })
    }))
}

fn run(
    mut switch: Switch,
    tests: &[Test],
    failure: impl Fn(&mut Switch, &Test) -> Option<String>,
) -> Vec<Verdict> {
    let verdicts = tests.iter().zip(1..).map(|(test, number)| {
        switch.set_time(TICK * number);
        Verdict { name: test.name.clone(), failure: failure(&mut switch, test) }
    });
    verdicts.collect()
}

fn frames(outcome: &Outcome) -> Vec<Departure> {
    outcome.frames.iter().map(|frame| Departure::new(frame.port, &frame.bytes)).collect()
}

/// What makes every port an edge port, and sends every packet through one member.
fn only_member(
    pipeline: &Pipeline,
    member: &MemberName,
    own: &Content,
) -> Result<Content, LinkError> {
    let interface = &pipeline.interface;
    let mut known = Vec::new();
    let mut real = |replicator: Replicator| {
        let place = known.iter().position(|other| *other == replicator).unwrap_or_else(|| {
            known.push(replicator);
            known.len() - 1
        });
        place as u32 + 1
    };
    let mut items = interface.fixtures([], &mut real);
    for (key, setting) in own.iter() {
        interface.member(member)?.translate(key, setting, &mut real, &mut items)?;
    }
    items.extend(interface.steer(TAG, &Hop::new(vec![Step::Run(member.clone())], TAG))?);
    items.push(interface.classify_rest(TAG.into())?);
    Ok(items.into_iter().collect())
}
