//! Steering entries: what one switch does with one tag, pass by pass.

use p4weave_model::{Port, Step};
use p4weave_p4runtime::content::{Bits, Call, Item};
use serde::{Deserialize, Serialize};

use super::schedule::{Dialect, Pass, Stage, Task};
use super::schema::{HostAction, HostTable, LAST_STEP, SAMPLED_STEP, bits, exact, flag};
use super::{Interface, Opcode, Tag, Zone};
use crate::{LinkError, MemberName};

/// What one switch does with the packets of one tag.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Hop {
    pub steps: Vec<Step<MemberName>>,
    /// Replaces each program's unicast choice. With neither this nor a program, the port is 0.
    pub fixed: Option<Port>,
    /// The link to the route's next switch. Only a packet that leaves by it keeps its tag.
    pub next_link: Option<Port>,
    /// The tag of a packet that leaves by any other link. A default tag names itself.
    pub off_path: Tag,
    pub zone: Zone,
    /// On a first hop: a packet that the classifier sampled is reported as it came, and a copy of it
    /// is steered under this tag. That tag's hops should be in [`Zone::SHADOW`].
    pub shadow: Option<Tag>,
    /// Sampled packets are reported after the programs have run.
    pub report: bool,
}

impl Hop {
    /// A hop that runs `steps` and lets them choose any port.
    pub fn new(steps: Vec<Step<MemberName>>, off_path: Tag) -> Self {
        let zone = Zone::ANYWHERE;
        Self { steps, fixed: None, next_link: None, off_path, zone, shadow: None, report: false }
    }
}

/// Where a packet goes after a pass: a step, and the parser that the step needs.
#[derive(Clone, Copy)]
struct Target(u32, Option<Dialect>);

impl Target {
    fn params(self) -> [Bits; 2] {
        [bits(self.0), set_of(self.1.map(|dialect| dialect.0))]
    }
}

/// Numbers the steps of one hop and writes their entries.
struct Steps<'a> {
    interface: &'a Interface,
    tag: Tag,
    hop: &'a Hop,
    holds: bool,
    /// Where sampled packets go in place of leaving.
    reporting: Option<Target>,
    used: u32,
    items: Vec<Item>,
}

impl Interface {
    /// The entries that steer `tag` through `hop`.
    pub fn steer(&self, tag: Tag, hop: &Hop) -> Result<Vec<Item>, LinkError> {
        if (hop.shadow.is_some() || hop.report) && !self.features.shadow {
            return Err(LinkError::NotLinked("shadowing"));
        }
        let mut stages = self.schedule.stages(&hop.steps)?;
        stages.retain(|stage| !matches!(stage, Stage::Copy(passes) if passes.is_empty()));
        if stages.is_empty() {
            stages.push(Stage::Pass(self.idle()));
        }
        let mut members = hop.steps.iter().flat_map(Step::programs);
        let held = members.any(|name| self.members.get(name).is_some_and(|member| member.held));
        let holds = held && self.holds();
        let items = Vec::new();
        let mut steps = Steps { interface: self, tag, hop, holds, reporting: None, used: 0, items };
        steps.reporting = hop.report.then(|| steps.report_output()).transpose()?;

        let mut next = Target(LAST_STEP, None);
        for (index, stage) in stages.iter().enumerate().rev() {
            let step = if index == 0 { 0 } else { steps.number()? };
            next = match stage {
                Stage::Pass(pass) => steps.pass(step, pass, next)?,
                Stage::Copy(passes) => steps.copies(step, passes, next)?,
            };
        }
        if let Some(shadow) = hop.shadow {
            let (input, both) = (steps.number()?, steps.number()?);
            let input = steps.report(input, Opcode::SampledInput);
            let both = steps.fork(both, next, next, shadow)?;
            steps.fork(SAMPLED_STEP, both, input, tag)?;
        }
        Ok(steps.items)
    }

    /// Whether `steps` can run on this pipeline.
    pub fn check(&self, steps: &[Step<MemberName>]) -> Result<(), LinkError> {
        let tag = Tag(std::num::NonZeroU32::MIN);
        self.steer(tag, &Hop::new(steps.to_vec(), tag)).map(drop)
    }

    fn idle(&self) -> Pass {
        Pass { tasks: Vec::new(), dialect: self.schedule.idle }
    }
}

impl Steps<'_> {
    fn number(&mut self) -> Result<u32, LinkError> {
        self.used += 1;
        let limit = SAMPLED_STEP;
        if self.used < limit { Ok(self.used) } else { Err(LinkError::TooManySteps { limit }) }
    }

    fn add(&mut self, step: u32, call: Call) {
        self.items.push(exact(HostTable::Steer.id(), &[self.tag.get(), step], call));
    }

    fn pass(&mut self, step: u32, pass: &Pass, next: Target) -> Result<Target, LinkError> {
        let schedule = &self.interface.schedule;
        // A member that loops comes last in its pass, and must come back without the others.
        let resume = match pass.tasks.as_slice() {
            [_, .., (last, Task::Run)] if schedule.slot(last)?.loops => {
                let resume = self.number()?;
                self.pass(resume, &schedule.alone(last, Task::Run)?, next)?.0
            }
            _ => step,
        };
        let mut mask = Vec::new();
        let mut flags = if self.holds { flag::HOLDS } else { 0 };
        for (member, task) in &pass.tasks {
            mask.extend(schedule.bit(member, *task));
            mask.extend(schedule.bit(member, Task::Run).filter(|_| *task == Task::Branch));
            flags |= if schedule.slot(member)?.measures { flag::BARE } else { 0 };
        }
        let port = |port: Option<Port>| bits(port.unwrap_or(Port::DROP));
        let [next_step, next_dialect] = next.params();
        let mut params = vec![
            set_of(mask),
            bits(flags),
            set_of(pass.dialect.map(|dialect| dialect.0)),
            next_step,
            next_dialect,
            bits(resume),
            port(self.hop.fixed),
            port(self.hop.next_link),
            bits(self.hop.off_path.get()),
            bits(self.hop.zone.0),
        ];
        if self.interface.features.shadow {
            let sampled = self.reporting.filter(|_| next.0 == LAST_STEP);
            params.push(bits(sampled.unwrap_or(next).0));
        }
        self.add(step, HostAction::Run.call(params));
        Ok(Target(step, pass.dialect))
    }

    /// The host forks in two, so each copy but the last is split off in turn.
    fn copies(&mut self, step: u32, passes: &[Pass], next: Target) -> Result<Target, LinkError> {
        match passes {
            [] => Ok(next),
            [only] => self.pass(step, only, next),
            [first, rest @ ..] => {
                let (one, others) = (self.number()?, self.number()?);
                let (one, others) =
                    (self.pass(one, first, next)?, self.copies(others, rest, next)?);
                self.fork(step, one, others, self.tag)
            }
        }
    }

    fn fork(
        &mut self,
        step: u32,
        one: Target,
        other: Target,
        other_tag: Tag,
    ) -> Result<Target, LinkError> {
        if !self.interface.forks {
            return Err(LinkError::NotLinked("a copy step"));
        }
        let flags = if self.holds && step != SAMPLED_STEP { flag::HOLDS } else { 0 };
        let rest = [other_tag.get(), flags].map(bits);
        self.add(step, HostAction::Fork.call([one.params(), other.params(), rest].concat()));
        Ok(Target(step, None))
    }

    fn report(&mut self, step: u32, opcode: Opcode) -> Target {
        self.add(step, HostAction::Report.call([bits(opcode as u8)]));
        Target(step, None)
    }

    /// Steps that send one copy to the controller, and let the other leave.
    fn report_output(&mut self) -> Result<Target, LinkError> {
        let (fork, leave, report) = (self.number()?, self.number()?, self.number()?);
        let report = self.report(report, Opcode::SampledOutput);
        let leave = self.pass(leave, &Pass::default(), Target(LAST_STEP, None))?;
        self.fork(fork, leave, report, self.tag)
    }
}

/// The value that has just these bits set.
fn set_of(members: impl IntoIterator<Item = u32>) -> Bits {
    let mut value = p4weave_ir::BigUint::ZERO;
    members.into_iter().for_each(|bit| value.set_bit(bit.into(), true));
    Bits::new(&value.to_bytes_be())
}
