//! The durable state of a fabric, as a fold of [`Record`]s.
//!
//! A switch's layout is the union of what the live configuration and every rollout claim on it,
//! except for its classifier, which has only the rules of the side that traffic should take.

mod changes;
mod fitting;
mod record;
mod snapshot;

use std::collections::BTreeSet;
use std::sync::Arc;

use p4weave_linker::interface::Tag;
use p4weave_model::{OrdMap, OrdSet, SwitchName};

pub use changes::{Changes, Live};
pub use record::{Failure, Group, Phase, Pin, Record, Rollout, RolloutId};

use crate::layout::count_down;
use crate::{Codes, Flow, FlowId, Layout, Owned, Path, Version};

/// It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Ledger {
    revision: u64,
    live: Live,
    rollouts: OrdMap<RolloutId, Rollout>,
    failures: Vec<Arc<Failure>>,
    pin: Option<Arc<Pin>>,
    last_tag: u32,
    codes: Codes,
    layouts: OrdMap<SwitchName, Layout>,
    /// How many flows, live or in a rollout, have each tag.
    tags: OrdMap<Tag, usize>,
    /// The rollouts that claim sites or programs.
    structural: OrdSet<RolloutId>,
    version: Version,
}

/// The switches whose layouts a record has changed.
pub(crate) type Touched = BTreeSet<SwitchName>;

impl Default for Ledger {
    fn default() -> Self {
        Self::starting_at(Tag(std::num::NonZeroU32::MIN))
    }
}

impl Ledger {
    /// An empty fabric, whose tags count up from `tag`.
    pub fn starting_at(tag: Tag) -> Self {
        let mut ledger = Self::blank(tag.get());
        let unclaimed = Flow { paths: vec![Path { tag, legs: Vec::new() }], ..Flow::default() };
        ledger.live.flows.insert(FlowId::Unclaimed, Arc::new(unclaimed));
        ledger.tags.insert(tag, 1);
        ledger
    }

    fn blank(last_tag: u32) -> Self {
        Self {
            revision: 0,
            live: Live::default(),
            rollouts: OrdMap::new(),
            failures: Vec::new(),
            pin: None,
            last_tag,
            codes: Codes::new(),
            layouts: OrdMap::new(),
            tags: OrdMap::new(),
            structural: OrdSet::new(),
            version: Version::default(),
        }
    }

    /// The number of the newest revision, or 0.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    pub fn live(&self) -> &Live {
        &self.live
    }

    pub fn rollouts(&self) -> &OrdMap<RolloutId, Rollout> {
        &self.rollouts
    }

    /// The rollouts that are not live yet.
    pub fn open_rollouts(&self) -> impl Iterator<Item = (RolloutId, &Rollout)> {
        self.rollouts.iter().filter(|(_, it)| it.phase.is_open()).map(|(id, it)| (*id, it))
    }

    pub fn failures(&self) -> &[Arc<Failure>] {
        &self.failures
    }

    pub fn pin(&self) -> Option<&Pin> {
        self.pin.as_deref()
    }

    /// One for every switch that is live, or that a rollout has yet to fill or to empty.
    pub fn layouts(&self) -> &OrdMap<SwitchName, Layout> {
        &self.layouts
    }

    pub(crate) fn codes(&self) -> &Codes {
        &self.codes
    }

    /// The tags that are free, in the order in which to use them. They wrap around.
    pub(crate) fn free_tags(&self) -> impl Iterator<Item = Tag> {
        let order = (self.last_tag..=u32::MAX).skip(1).chain(1..=self.last_tag);
        order.filter_map(Tag::new).filter(|tag| !self.tags.contains_key(tag))
    }

    pub(crate) fn last_tag(&self) -> u32 {
        self.last_tag
    }

    pub(crate) fn is_reserved(&self, tag: Tag) -> bool {
        self.tags.contains_key(&tag)
    }

    /// A record to store in place of one that is about to be applied. It has the same effect, and
    /// leaves out the entries of versions that are live already, such as a standby's.
    pub fn abridge(&self, record: &Record) -> Record {
        let Record::Begin { groups, last_tag } = record else { return record.clone() };
        let groups =
            groups.iter().map(|group| self.live.with_known_entries(group, |_| Arc::default()));
        Record::Begin { groups: groups.collect(), last_tag: *last_tag }
    }

    /// The ledger once every rollout has run to its end.
    pub fn completed(&self) -> Self {
        let mut ledger = self.clone();
        while let Some(&(id, _)) = ledger.rollouts.get_min() {
            ledger.apply(&Record::Advance(id));
        }
        ledger
    }

    /// Replaces what controllers own on a switch. That is no record, and is not stored here.
    pub fn own(&mut self, switch: &SwitchName, owned: Arc<Owned>) -> Option<Version> {
        let layout = self.layouts.get_mut(switch)?;
        self.version.0 += 1;
        (layout.owned, layout.version) = (owned, self.version);
        Some(self.version)
    }

    /// Returns the switches whose layouts have changed.
    pub fn apply(&mut self, record: &Record) -> BTreeSet<SwitchName> {
        let mut touched = Touched::new();
        match record {
            Record::Begin { groups, last_tag } => {
                self.revision += 1;
                self.last_tag = *last_tag;
                if groups.iter().any(|group| !group.changes.programs.is_empty()) {
                    self.prune_codes();
                }
                for (index, group) in (0..).zip(groups) {
                    let group = self.live.with_known_entries(group, Arc::clone);
                    let rollout = Rollout { phase: Phase::Installing, group };
                    self.admit(RolloutId(self.revision, index), rollout, &mut touched);
                }
            }
            Record::Advance(id) => self.advance(*id, &mut touched),
            Record::Abort(id, cause) => self.abort(*id, cause.as_ref(), &mut touched),
            Record::Settle(switch) => self.settle(switch),
            Record::Forgive(objects) => {
                self.failures.retain(|it| !objects.iter().any(|id| it.objects.contains_key(id)));
            }
            Record::Fail(failure) => self.failures.push(failure.clone()),
            Record::Pin(pin) => self.pin = pin.clone(),
        }
        self.version.0 += 1;
        for switch in &touched {
            if let Some(layout) = self.layouts.get_mut(switch) {
                layout.version = self.version;
            }
        }
        touched
    }

    fn admit(&mut self, id: RolloutId, rollout: Rollout, touched: &mut Touched) {
        let (phase, group) = (rollout.phase, rollout.group.clone());
        self.rollouts.insert(id, rollout);
        self.reserve(&group.changes);
        if phase < Phase::Removing {
            if group.changes.is_structural() {
                self.structural.insert(id);
            }
            self.claim(&group.changes, touched);
        }
    }

    fn advance(&mut self, id: RolloutId, touched: &mut Touched) {
        let Some(Rollout { phase, group }) = self.rollouts.get(&id).cloned() else { return };
        match phase {
            Phase::Installing => {
                self.rollouts.insert(id, Rollout { phase: Phase::Flipping, group: group.clone() });
                self.point(&group.changes, true, touched);
            }
            Phase::Flipping => {
                // The two sides trade places, and both are still claimed.
                let changes = self.live.exchange(&group.changes);
                let (objects, flips) = (group.objects.clone(), group.flips.clone());
                let group = Arc::new(Group { objects, changes, installs: <_>::default(), flips });
                self.rollouts.insert(id, Rollout { phase: Phase::Draining, group });
            }
            Phase::Draining => self.retire(id, group, touched),
            Phase::Removing => {
                self.rollouts.remove(&id);
                let paths = group.changes.present_flows().flat_map(|(_, flow)| &flow.paths);
                paths.for_each(|path| count_down(&mut self.tags, &path.tag));
                group.changes.sites.keys().for_each(|switch| self.forget_if_gone(switch));
            }
        }
    }

    fn abort(&mut self, id: RolloutId, cause: Option<&String>, touched: &mut Touched) {
        let Some(Rollout { phase, group }) = self.rollouts.get(&id).cloned() else { return };
        match phase {
            // No flip was decided, so no packet has these tags.
            Phase::Installing => self.retire(id, group.clone(), touched),
            Phase::Flipping => {
                self.rollouts.insert(id, Rollout { phase: Phase::Draining, group: group.clone() });
                self.point(&group.changes, false, touched);
                self.refit(&group.changes, touched);
            }
            Phase::Draining | Phase::Removing => return,
        }
        if let Some(cause) = cause.cloned() {
            let objects = group.objects.iter().map(|id| (id.clone(), group.changes.object(id)));
            self.failures.push(Arc::new(Failure {
                revision: id.0,
                objects: objects.collect(),
                cause,
            }));
        }
    }

    fn retire(&mut self, id: RolloutId, group: Arc<Group>, touched: &mut Touched) {
        self.rollouts.insert(id, Rollout { phase: Phase::Removing, group: group.clone() });
        self.structural.remove(&id);
        for (tag, switch, leg) in group.changes.present_flows().flat_map(|(_, flow)| flow.legs()) {
            self.edit(switch, touched, |layout| layout.release(tag, leg));
        }
        self.refit(&group.changes, touched);
    }

    fn reserve(&mut self, changes: &Changes) {
        for path in changes.present_flows().flat_map(|(_, flow)| &flow.paths) {
            *self.tags.entry(path.tag).or_default() += 1;
        }
    }

    fn claim(&mut self, changes: &Changes, touched: &mut Touched) {
        for (_, code, _) in changes.programs.values().flatten().flat_map(|it| it.iter()) {
            self.codes.insert(code.digest(), code.clone());
        }
        self.refit(changes, touched);
        for (id, flow) in changes.present_flows() {
            for (tag, switch, leg) in flow.legs() {
                self.edit(switch, touched, |layout| layout.claim(tag, id, leg));
            }
        }
    }

    /// Points classifiers at the changed flows, or back at the live ones.
    fn point(&mut self, changes: &Changes, forward: bool, touched: &mut Touched) {
        let sides = |(id, new): (&FlowId, &Option<Arc<Flow>>)| {
            let (old, new) = (self.live.flows.get(id).cloned(), new.clone());
            if forward { (id.clone(), old, new) } else { (id.clone(), new, old) }
        };
        let sides: Vec<_> = changes.flows.iter().map(sides).collect();
        // One flow may take over the rule of another, so all go before any comes.
        for (_, from, to) in &sides {
            for gone in from.iter().flat_map(|from| from.entrances_beyond(to.as_deref())) {
                self.edit(&gone.switch, touched, |it| drop(it.classifier.remove(&gone.selector)));
            }
        }
        for (id, from, to) in &sides {
            if let Some(to) = to {
                self.open(id, to, from.as_deref(), touched);
            }
        }
    }

    fn open(&mut self, id: &FlowId, flow: &Flow, before: Option<&Flow>, touched: &mut Touched) {
        for new in flow.entrances_beyond(before) {
            self.edit(&new.switch, touched, |layout| {
                layout.classifier.insert(new.selector.clone(), (new.verdict, id.clone()));
            });
        }
    }

    fn edit(&mut self, switch: &SwitchName, touched: &mut Touched, edit: impl FnOnce(&mut Layout)) {
        if let Some(layout) = self.layouts.get_mut(switch) {
            edit(layout);
            touched.insert(switch.clone());
        }
    }
}
