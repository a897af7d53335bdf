//! Which members can run in one pass, and the passes that a chain therefore takes.
//!
//! The pipeline holds its tasks in one fixed order, each behind a bit of a mask. A pass is a set of
//! tasks that agree with that order, read the packet with one parser, and may follow one another.

use std::collections::{BTreeMap, BTreeSet};

use p4weave_model::Step;
use serde::{Deserialize, Serialize};

use crate::{LinkError, MemberName};

/// One way of parsing a packet. Members that share one see the same headers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Dialect(pub(crate) u32);

/// A piece of the pipeline that runs when its bit is set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum Task {
    /// The member's ingress and egress.
    Run,
    /// Set beside `Run`: puts the member's edits aside, and restores the packet.
    Branch,
    /// Makes the edits that were put aside.
    Join,
    /// Updates the member's checksums.
    Seal,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Schedule {
    pub(crate) slots: BTreeMap<MemberName, Slot>,
    /// A parser that leaves every packet as it was, and that fresh packets have already met.
    pub(crate) idle: Option<Dialect>,
    /// The `parallel` steps that were checked, each with the order in which its branches join.
    pub(crate) parallels: Vec<Vec<MemberName>>,
}

/// Where one member stands in the schedule.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Slot {
    /// Its tasks' bits, which rise in the order of the pipeline.
    pub(crate) bits: BTreeMap<Task, u32>,
    pub(crate) dialect: Dialect,
    /// The members that it may follow within a pass.
    pub(crate) follows: BTreeSet<MemberName>,
    /// It may send the packet through itself again.
    pub(crate) loops: bool,
    /// It measures bytes with a counter or a meter.
    pub(crate) measures: bool,
    /// For each wired input, the members that write it.
    pub(crate) inputs: BTreeMap<String, BTreeSet<MemberName>>,
}

/// The tasks of one trip through the pipeline.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Pass {
    pub(crate) tasks: Vec<(MemberName, Task)>,
    pub(crate) dialect: Option<Dialect>,
}

/// A chain, as the switch runs it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    Pass(Pass),
    /// Each of these gets a copy of the packet.
    Copy(Vec<Pass>),
}

impl Schedule {
    pub(crate) fn slot(&self, member: &MemberName) -> Result<&Slot, LinkError> {
        self.slots.get(member).ok_or_else(|| LinkError::UnknownMember(member.clone()))
    }

    pub(crate) fn bit(&self, member: &MemberName, task: Task) -> Option<u32> {
        self.slots.get(member)?.bits.get(&task).copied()
    }

    /// Packs a chain into the fewest passes. Taking all that fits is best, since a part of a pass
    /// is a pass too.
    pub(crate) fn stages(&self, steps: &[Step<MemberName>]) -> Result<Vec<Stage>, LinkError> {
        self.check_inputs(steps)?;
        let mut stages = Vec::new();
        for step in steps {
            match step {
                Step::Run(member) => self.append(&mut stages, member, Task::Run)?,
                Step::Parallel(members) => {
                    let joins = self.joins(members)?;
                    for task in [Task::Branch, Task::Join, Task::Seal] {
                        let mut members: Vec<_> = joins.iter().collect();
                        members.retain(|member| self.bit(member, task).is_some());
                        members.into_iter().try_for_each(|m| self.append(&mut stages, m, task))?;
                    }
                }
                Step::Copy(members) => {
                    let passes = members.iter().map(|member| self.alone(member, Task::Run));
                    stages.push(Stage::Copy(passes.collect::<Result<_, _>>()?));
                }
            }
        }
        Ok(stages)
    }

    fn joins(&self, members: &[MemberName]) -> Result<&[MemberName], LinkError> {
        let same = |known: &&Vec<MemberName>| {
            known.len() == members.len() && members.iter().all(|member| known.contains(member))
        };
        let joins = self.parallels.iter().find(same).map(Vec::as_slice);
        joins.ok_or(LinkError::NotLinked("that parallel step"))
    }

    pub(crate) fn alone(&self, member: &MemberName, task: Task) -> Result<Pass, LinkError> {
        Ok(Pass { tasks: vec![(member.clone(), task)], dialect: Some(self.slot(member)?.dialect) })
    }

    fn append(
        &self,
        stages: &mut Vec<Stage>,
        member: &MemberName,
        task: Task,
    ) -> Result<(), LinkError> {
        let slot = self.slot(member)?;
        match stages.last_mut() {
            Some(Stage::Pass(pass)) if self.fits(pass, member, slot, task) => {
                pass.tasks.push((member.clone(), task));
            }
            _ => stages.push(Stage::Pass(self.alone(member, task)?)),
        }
        Ok(())
    }

    fn fits(&self, pass: &Pass, member: &MemberName, slot: &Slot, task: Task) -> bool {
        let place =
            |member, task| self.bit(member, if task == Task::Branch { Task::Run } else { task });
        pass.dialect == Some(slot.dialect)
            && pass.tasks.iter().all(|(earlier, done)| {
                place(earlier, *done) < place(member, task) && slot.follows.contains(earlier)
            })
    }

    /// A wired input must have a writer earlier in the chain.
    fn check_inputs(&self, steps: &[Step<MemberName>]) -> Result<(), LinkError> {
        let mut earlier = BTreeSet::new();
        for step in steps {
            for member in step.programs() {
                let unwritten = |(_, writers): &(_, &BTreeSet<_>)| writers.is_disjoint(&earlier);
                if let Some((input, _)) = self.slot(member)?.inputs.iter().find(unwritten) {
                    let (member, input) = (member.clone(), input.clone());
                    return Err(LinkError::UnwrittenInput { member, input });
                }
            }
            earlier.extend(step.programs().iter().cloned());
        }
        Ok(())
    }
}
