//! Decides which members may follow one another in a pass, and in what order the pipeline has them.

use std::collections::{BTreeMap, BTreeSet};

use p4weave_model::Step;

use crate::analysis::Effect;
use crate::host::Placement;
use crate::interface::schedule::{Schedule, Slot, Stage, Task};
use crate::sharing::Sharing;
use crate::tenant::{Tenant, position};
use crate::wires::Input;
use crate::{ChainReport, LinkError, MemberName, Split};

pub(crate) struct Fusion<'a> {
    pub(crate) tenants: &'a [Tenant<'a>],
    pub(crate) sharing: &'a Sharing,
    pub(crate) enabled: bool,
    /// The chains, over the tenants' positions. A parallel step is in the order of its joins.
    pub(crate) chains: &'a [Vec<Step<usize>>],
}

impl Fusion<'_> {
    fn parallels(&self) -> impl Iterator<Item = &Vec<usize>> {
        self.chains.iter().flatten().filter_map(|step| match step {
            Step::Parallel(branches) => Some(branches),
            _ => None,
        })
    }

    fn branches(&self, tenant: usize) -> bool {
        self.parallels().any(|branches| branches.contains(&tenant))
    }

    pub(crate) fn placement(&self, tenant: usize) -> Placement {
        if self.branches(tenant) || self.ends_pass(tenant).is_none() {
            Placement::Inline
        } else {
            Placement::Queued
        }
    }

    /// Why nothing can follow this tenant in a pass.
    fn ends_pass(&self, index: usize) -> Option<String> {
        let tenant = &self.tenants[index];
        let unshared = || self.sharing.refusal(index).map(String::from);
        match self.enabled {
            true => Some(format!(
                "{} ends its pass: {}",
                tenant.name(),
                tenant.traits.needs_egress().or_else(unshared)?
            )),
            false => Some("fusion is turned off".into()),
        }
    }

    /// Why `second` needs a pass of its own after `first`, wherever they stand in the pipeline.
    fn obstacle(&self, first: usize, second: usize) -> Option<String> {
        let (p, q) = (&self.tenants[first], &self.tenants[second]);
        let (a, b) = (p.name(), q.name());
        self.ends_pass(first).or_else(|| {
            if let Some(cause) = self.sharing.refusal(second) {
                Some(format!("{b} has a parser of its own: {cause}"))
            } else if self.sharing.dialect(first) != self.sharing.dialect(second) {
                Some(format!("{a} and {b} parse some packets differently"))
            } else if q.traits.all.does(Effect::Resubmit) {
                Some(format!("{b} resubmits, which would undo the work of {a}"))
            } else if p.traits.all.does(Effect::Reshape)
                && q.traits.egress.reads.contains(&p4weave_ir::Standard::PACKET_LENGTH)
            {
                Some(format!(
                    "{a} makes headers valid, which changes the length that the egress of {b} reads"
                ))
            } else {
                let field = p.program.field_name(self.sharing.reparsed_for(p, second)?);
                Some(format!("{a} writes {field}, on which the parser of {b} depends"))
            }
        })
    }

    /// Every task, in an order that agrees with as many neighbours in the chains as it can.
    fn order(&self) -> Vec<(usize, Task)> {
        let mut after = BTreeMap::<(usize, Task), BTreeSet<_>>::new();
        for tenant in 0..self.tenants.len() {
            after.entry((tenant, Task::Run)).or_default();
        }
        for chain in self.chains {
            let tasks: Vec<_> = chain.iter().flat_map(|step| self.tasks(step)).collect();
            tasks.iter().for_each(|&task| _ = after.entry(task).or_default());
            for pair in
                tasks.windows(2).filter(|pair| self.obstacle(pair[0].0, pair[1].0).is_none())
            {
                if !reaches(&after, pair[0], pair[1]) {
                    after.entry(pair[1]).or_default().insert(pair[0]);
                }
            }
        }
        let mut order = Vec::new();
        let mut waiting: Vec<_> = after.keys().copied().collect();
        waiting.sort_by_key(|&(tenant, task)| (task, tenant));
        while let Some(ready) =
            waiting.iter().position(|task| after[task].iter().all(|t| order.contains(t)))
        {
            order.push(waiting.remove(ready));
        }
        order
    }

    fn tasks(&self, step: &Step<usize>) -> Vec<(usize, Task)> {
        let kinds: &[Task] = match step {
            Step::Parallel(_) => &[Task::Run, Task::Join, Task::Seal],
            Step::Run(_) | Step::Copy(_) => &[Task::Run],
        };
        let tasks = kinds
            .iter()
            .flat_map(|&task| step.programs().iter().map(move |&tenant| (tenant, task)));
        tasks
            .filter(|&(tenant, task)| {
                task != Task::Seal || !self.tenants[tenant].program.updated.is_empty()
            })
            .collect()
    }

    pub(crate) fn schedule(&self, inputs: &[Input]) -> Schedule {
        let name = |tenant: usize| self.tenants[tenant].name().clone();
        let all = || 0..self.tenants.len();
        let slot = |index: usize| {
            let traits = &self.tenants[index].traits;
            let wired = inputs.iter().filter(|input| input.to.0 == index);
            Slot {
                bits: BTreeMap::new(),
                dialect: self.sharing.dialect(index),
                follows: all()
                    .filter(|&first| self.obstacle(first, index).is_none())
                    .map(name)
                    .collect(),
                loops: traits.loops(),
                measures: traits.measures,
                inputs: wired
                    .map(|i| (i.name.clone(), i.from.iter().map(|from| name(from.0)).collect()))
                    .collect(),
            }
        };
        let mut slots: Vec<_> = all().map(slot).collect();
        let branches =
            all().filter(|&tenant| self.branches(tenant)).map(|tenant| (tenant, Task::Branch));
        for (bit, (tenant, task)) in (0..).zip(self.order().into_iter().chain(branches)) {
            slots[tenant].bits.insert(task, bit);
        }
        let parallels: BTreeSet<_> =
            self.parallels().map(|all| all.iter().copied().map(name).collect()).collect();
        let intact = |&tenant: &usize| {
            let Tenant { traits, program, .. } = &self.tenants[tenant];
            let edits = traits
                .parser
                .writes
                .keys()
                .any(|&f| !program.headers[program.fields[f].header].metadata);
            traits.lossless && !edits && !traits.parser.does(Effect::Reshape)
        };
        Schedule {
            slots: all().map(name).zip(slots).collect(),
            idle: self.speculated().filter(intact).map(|tenant| self.sharing.dialect(tenant)),
            parallels: parallels.into_iter().collect(),
        }
    }

    /// The tenant whose parser is tried on every fresh packet: the first of the first chain.
    pub(crate) fn speculated(&self) -> Option<usize> {
        let openers =
            self.chains.iter().filter_map(|chain| chain.first()?.programs().first().copied());
        let mut candidates = openers.chain(0..self.tenants.len());
        candidates.find(|&tenant| self.enabled && self.tenants[tenant].traits.may_speculate())
    }

    pub(crate) fn report(
        &self,
        schedule: &Schedule,
        steps: &[Step<MemberName>],
    ) -> Result<ChainReport, LinkError> {
        let stages = schedule.stages(steps)?;
        let guessed = self.speculated().map(|tenant| self.sharing.dialect(tenant));
        let classifies = match stages.first() {
            Some(Stage::Pass(pass)) => pass.dialect != guessed,
            _ => guessed != schedule.idle,
        };
        let cost = |stage: &Stage| if let Stage::Copy(copies) = stage { copies.len() } else { 1 };
        let passes =
            (stages.iter().map(cost).sum::<usize>().max(1) + usize::from(classifies)) as u32;
        let mut splits = Vec::new();
        for pair in stages.windows(2) {
            let [Stage::Pass(done), Stage::Pass(next)] = pair else { continue };
            let (Some((after, _)), Some((before, _))) = (done.tasks.last(), next.tasks.first())
            else {
                continue;
            };
            let second = position(self.tenants, before)?;
            let mut earlier =
                done.tasks.iter().rev().filter_map(|(name, _)| position(self.tenants, name).ok());
            let reason = earlier.find_map(|first| self.obstacle(first, second));
            let reason = reason
                .unwrap_or_else(|| format!("{before} does not come after {after} in the pipeline"));
            splits.push(Split { after: after.clone(), before: before.clone(), reason });
        }
        let passes_before = 1 + steps.iter().map(|step| step.programs().len() as u32).sum::<u32>();
        Ok(ChainReport { steps: steps.to_vec(), passes_before, passes, splits })
    }
}

/// Whether `from` is `to`, or must already come after it.
fn reaches<T: Ord + Copy>(after: &BTreeMap<T, BTreeSet<T>>, from: T, to: T) -> bool {
    let (mut seen, mut work) = (BTreeSet::new(), vec![from]);
    while let Some(task) = work.pop() {
        if seen.insert(task) {
            work.extend(after.get(&task).into_iter().flatten());
        }
    }
    seen.contains(&to)
}
