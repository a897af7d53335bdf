//! Turns changed objects into groups that can roll out on their own.
//!
//! A change that cannot be made is refused, and the rest is planned again without it. So one broken
//! object holds back only what depends on it, and nothing that is live is broken by a change.

mod compose;
mod conflicts;
mod groups;
mod paths;
mod routes;
mod sites;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use p4weave_linker::interface::Tag;
use p4weave_model::{Config, Object, ObjectId, SwitchName};

pub use self::compose::APART;
use crate::check::check;
use crate::site::Needs;
use crate::{Changes, Codes, FlowId, Group, Ledger, Live, Pipelines, Problem, Record, RolloutId};

/// How the wanted configuration differs from the live one.
#[derive(Clone, Debug, Default)]
pub struct Wish {
    pub objects: BTreeMap<ObjectId, Option<Object>>,
    /// New switches that have not answered. They are left for later, with the routes that cross
    /// them, so that they hold back nothing else.
    pub absent: BTreeSet<SwitchName>,
}

pub struct Plan {
    /// Rollouts under way whose changes are no longer wanted as they are.
    pub superseded: Vec<RolloutId>,
    pub groups: Vec<Arc<Group>>,
    pub rejected: BTreeMap<ObjectId, Problem>,
    /// What is live once everything has flipped.
    pub config: Config,
    /// The ledger at that moment, before anything old is removed.
    pub flipped: Ledger,
    last_tag: u32,
}

impl Wish {
    pub fn between(live: &Config, wanted: &Config) -> Self {
        let objects = live.differences(wanted).map(|id| (id.clone(), wanted.get(&id))).collect();
        Self { objects, absent: BTreeSet::new() }
    }
}

impl Plan {
    /// The records that set it in motion.
    pub fn records(&self) -> Vec<Record> {
        let begin = Record::Begin { groups: self.groups.clone(), last_tag: self.last_tag };
        let aborts = self.superseded.iter().map(|&id| Record::Abort(id, None));
        aborts.chain((!self.groups.is_empty()).then_some(begin)).collect()
    }
}

pub fn plan(ledger: &Ledger, wish: &Wish, pipelines: &Pipelines) -> Plan {
    let absent = wish.absent.iter().cloned();
    let mut rejected: Refusals =
        absent.map(|name| (ObjectId::Switch(name.clone()), Problem::Absent(name))).collect();
    // Each attempt that fails refuses one more object at least, and one with no changes succeeds.
    loop {
        match Draft::new(ledger, wish, &rejected, pipelines).finish() {
            Ok(plan) => return Plan { rejected, ..plan },
            Err(refusals) => rejected.extend(refusals),
        }
    }
}

type Refusals = BTreeMap<ObjectId, Problem>;

/// One attempt at a plan.
struct Draft<'a> {
    ledger: &'a Ledger,
    pipelines: &'a Pipelines,
    wish: &'a Wish,
    /// The objects that differ from the live ones, and have not been refused.
    changed: BTreeSet<ObjectId>,
    /// What would be live, as far as it has been worked out, and how that differs.
    next: Live,
    changes: Changes,
    codes: Codes,
    /// What strategies need of every switch's host, and whether that has changed.
    needs: Needs,
    needs_changed: bool,
    tags: Box<dyn Iterator<Item = Tag> + 'a>,
    last_tag: u32,
    refusals: Refusals,
}

impl<'a> Draft<'a> {
    fn new(ledger: &'a Ledger, wish: &'a Wish, without: &Refusals, cache: &'a Pipelines) -> Self {
        let (mut next, mut changed) = (ledger.live().clone(), BTreeSet::new());
        for (id, object) in &wish.objects {
            if !without.contains_key(id) && next.config.get(id) != *object {
                next.config.set(id, object.clone());
                changed.insert(id.clone());
            }
        }
        Self {
            ledger,
            pipelines: cache,
            wish,
            changed,
            next,
            changes: Changes::default(),
            codes: ledger.codes().clone(),
            needs: Needs::default(),
            needs_changed: false,
            tags: Box::new(ledger.free_tags()),
            last_tag: ledger.last_tag(),
            refusals: Refusals::new(),
        }
    }

    fn finish(mut self) -> Result<Plan, Refusals> {
        let reshaped = self.resolve_sites();
        self.go_on()?;
        let retagged = self.resolve_unclaimed(&reshaped);
        self.go_on()?;
        self.resolve_routes(&reshaped, retagged);
        self.go_on()?;
        self.find_conflicts();
        self.go_on()?;

        let mut groups: BTreeMap<_, _> =
            self.groups(retagged).into_iter().map(|it| (it.objects.clone(), it)).collect();
        let mut superseded = Vec::new();
        for (id, rollout) in self.ledger.open_rollouts() {
            let Group { objects, changes, .. } = &*rollout.group;
            let wanted = objects.iter().all(|id| changes.object(id) == self.next.config.get(id));
            if !wanted || groups.remove(objects).is_none() {
                superseded.push(id);
            }
        }
        let mut plan = Plan {
            superseded,
            groups: groups.into_values().map(Arc::new).collect(),
            rejected: Refusals::new(),
            config: self.next.config.clone(),
            flipped: self.ledger.clone(),
            last_tag: self.last_tag,
        };
        for record in plan.records() {
            plan.flipped.apply(&record);
        }
        let revision = plan.flipped.revision();
        for index in 0..plan.groups.len() as u32 {
            plan.flipped.apply(&Record::Advance(RolloutId(revision, index)));
        }
        for group in &plan.groups {
            for (suspect, problem) in check(self.ledger, &plan.flipped, group, self.pipelines) {
                let named = suspect.filter(|id| self.changed.contains(id));
                self.refuse(named.map_or_else(|| group.objects.clone(), |id| vec![id]), problem);
            }
        }
        self.go_on().map(|()| plan)
    }

    fn go_on(&mut self) -> Result<(), Refusals> {
        if self.refusals.is_empty() { Ok(()) } else { Err(std::mem::take(&mut self.refusals)) }
    }

    /// Refuses those of the suspects that have changed, and says whether there were any.
    fn refuse(&mut self, suspects: impl IntoIterator<Item = ObjectId>, problem: Problem) -> bool {
        let mut culprits: Vec<_> = suspects.into_iter().collect();
        culprits.retain(|id| self.changed.contains(id));
        for id in &culprits {
            if !self.refusals.contains_key(id) {
                for id in self.with_siblings(id) {
                    self.refusals.entry(id).or_insert_with(|| problem.clone());
                }
            }
        }
        !culprits.is_empty()
    }

    /// A change to a composition that is in service reaches all of its switches or none.
    fn with_siblings(&self, id: &ObjectId) -> Vec<ObjectId> {
        let recomposed = |id: &ObjectId| {
            let ObjectId::Switch(name) = id else { return None };
            let old = &self.ledger.live().config.switches.get(name)?.composition;
            let new = &self.next.config.switches.get(name)?.composition;
            new.as_ref().or(old.as_ref()).filter(|_| old != new).map(|it| it.name.clone())
        };
        match recomposed(id) {
            None => vec![id.clone()],
            name => self.changed.iter().filter(|id| recomposed(id) == name).cloned().collect(),
        }
    }

    /// A flow that was live no longer resolves: the fault is with what changed under it.
    fn refuse_for(&mut self, flow: &FlowId, switch: &SwitchName, problem: Problem) -> bool {
        let program = match &problem {
            Problem::AtHop { problem, .. } | Problem::AtSwitch { problem, .. } => {
                match &**problem {
                    Problem::NoProgram { program, .. } => Some(ObjectId::Program(program.clone())),
                    _ => None,
                }
            }
            _ => None,
        };
        let problem = Problem::InUse { flow: flow.clone(), problem: Box::new(problem) };
        self.refuse(program, problem.clone()) || self.refuse_site(switch, problem)
    }

    /// Refuses the change to a switch, or else those to the programs that it links.
    fn refuse_site(&mut self, switch: &SwitchName, problem: Problem) -> bool {
        let programs = self.linked_programs(switch).into_iter().map(ObjectId::Program);
        self.refuse([ObjectId::Switch(switch.clone())], problem.clone())
            || self.refuse(programs, problem)
    }
}
