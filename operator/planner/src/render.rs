//! The entries that a layout means on one pipeline.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use p4weave_linker::interface::{Hop, HostTable, Replicator, ReplicatorKind, Tag, Zone};
use p4weave_linker::{LinkError, MemberName, Pipeline};
use p4weave_model::{Entries, ObjectKey, Port, differing_keys};
use p4weave_p4runtime::content::{Content, Delta, Item, Key};
use serde::{Deserialize, Serialize};

use crate::flow::Exits;
use crate::{Layout, Pipelines, Selector};

/// One half of the ids of multicast groups and clone sessions. bmv2 keeps a pipeline's groups
/// alive after it has gone, so each pipeline takes the half that the one before it did not.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Bank(pub bool);

impl Bank {
    /// A bank has this many ids for the specs' groups, as many for controllers', then the host's.
    pub(crate) const NUMBERS: u16 = 8000;
    const HOST: u16 = 2 * Self::NUMBERS + 1;

    pub fn other(self) -> Self {
        Self(!self.0)
    }

    fn id(self, number: u16) -> u32 {
        u32::from(number) + u32::from(self.0) * u32::from(Self::HOST)
    }
}

/// The part of a layout that an entry comes from.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    /// The pipeline itself, and its ports.
    Pipeline,
    Member(MemberName),
    Zone(BTreeSet<Port>),
    Steering(Tag),
    Classifier(Selector),
    /// A classifier rule that is to go.
    OldClassifier,
}

/// A layout on a pipeline, which may be an earlier one than the layout wants. What that pipeline
/// cannot run is left out: no packet can have been sent to it yet.
#[derive(Clone)]
pub struct Rendering {
    pub layout: Layout,
    pub pipeline: Arc<Pipeline>,
    pub bank: Bank,
}

impl Rendering {
    /// The layout on the pipeline that it wants.
    pub fn new(layout: &Layout, bank: Bank, pipelines: &Pipelines) -> Result<Self, LinkError> {
        let pipeline = pipelines.link(&layout.fittings.blueprint, &layout.fittings.codes)?;
        Ok(Self { layout: layout.clone(), pipeline, bank })
    }

    pub fn content(&self) -> Content {
        self.parts().flat_map(|part| self.items(&part)).collect()
    }

    /// What turns `earlier`'s content into this one's, in time proportional to the difference.
    /// Both must be on one pipeline.
    pub fn delta_from(&self, earlier: &Rendering) -> Delta {
        let (old, new) = (&earlier.layout, &self.layout);
        let mut parts = Vec::new();
        parts.extend(differing_keys(&old.zones, &new.zones).cloned().map(Part::Zone));
        parts.extend(differing_keys(&old.steering, &new.steering).copied().map(Part::Steering));
        parts.extend(
            differing_keys(&old.classifier, &new.classifier).cloned().map(Part::Classifier),
        );
        if !Arc::ptr_eq(&old.fittings, &new.fittings) || !Arc::ptr_eq(&old.owned, &new.owned) {
            let changed = |name: &&MemberName| {
                let [old, new] = [old, new].map(|it| it.fittings.entries.get(*name));
                old != new || earlier.owned(name) != self.owned(name)
            };
            parts.push(Part::Pipeline);
            parts.extend(self.members().filter(changed).cloned().map(Part::Member));
        }
        let content = |of: &Self| parts.iter().flat_map(|part| of.items(part)).collect::<Content>();
        content(earlier).into_diff(content(self))
    }

    /// The parts that these keys come from.
    pub fn owners(&self, keys: &BTreeSet<Key>) -> Vec<Part> {
        let owns = |part: &Part| self.items(part).iter().any(|item| keys.contains(&item.key));
        let mut owners: Vec<_> = self.parts().filter(owns).collect();
        let classifier = keys.iter().any(|key| key.table() == Some(HostTable::Classify.id()));
        if classifier && owners.is_empty() {
            owners.push(Part::OldClassifier);
        }
        owners
    }

    /// The switch's id for a multicast group or clone session.
    pub fn real_id(&self, replicator: &Replicator) -> u32 {
        let key = match replicator.kind {
            ReplicatorKind::Group => Key::Multicast { group: replicator.id },
            ReplicatorKind::Session => Key::Session { session: replicator.id },
        };
        let program = replicator.member.as_ref().and_then(|name| self.program(name));
        let owned = program.and_then(|it| self.layout.owned.replicators.get(&(it.clone(), key)));
        let number = owned.map(|number| Bank::NUMBERS + number);
        self.bank
            .id(number.or(self.layout.memory.replicators.get(replicator)).unwrap_or(Bank::HOST))
    }

    fn program(&self, member: &MemberName) -> Option<&ObjectKey> {
        Some(&self.layout.fittings.blueprint.members.get(member)?.program)
    }

    fn owned(&self, member: &MemberName) -> Option<&Arc<Content>> {
        self.layout.owned.of(self.program(member)?)
    }

    fn members(&self) -> impl Iterator<Item = &MemberName> {
        self.pipeline.interface.members().map(|member| member.name())
    }

    fn parts(&self) -> impl Iterator<Item = Part> {
        let layout = &self.layout;
        std::iter::once(Part::Pipeline)
            .chain(self.members().cloned().map(Part::Member))
            .chain(layout.zones.keys().cloned().map(Part::Zone))
            .chain(layout.tags().map(Part::Steering))
            .chain(layout.classifier.keys().cloned().map(Part::Classifier))
    }

    pub fn items(&self, part: &Part) -> Vec<Item> {
        self.try_items(part).unwrap_or_default()
    }

    pub(crate) fn try_items(&self, part: &Part) -> Result<Vec<Item>, LinkError> {
        let (layout, interface) = (&self.layout, &self.pipeline.interface);
        let mut real = |replicator| self.real_id(&replicator);
        Ok(match part {
            Part::Pipeline => interface.fixtures(layout.fittings.links.keys().copied(), real),
            Part::Member(name) => {
                let (member, mut items) = (interface.member(name)?, Vec::new());
                let layers = layout.fittings.entries.get(name).map_or(&[][..], Vec::as_slice);
                for (key, setting) in self.merge(name, layers).iter() {
                    member.translate(key, setting, &mut real, &mut items)?;
                }
                // A version that lacks a controller's table does without its entries.
                for (key, setting) in self.owned(name).iter().flat_map(|content| content.iter()) {
                    let _ = member.translate(key, setting, &mut real, &mut items);
                }
                items
            }
            Part::Zone(ports) if layout.zones.contains_key(ports) => {
                ports.iter().map(|&port| interface.permit(self.zone(ports), port)).collect()
            }
            Part::Steering(tag) => {
                let Some((_, leg)) = layout.steering(*tag) else { return Ok(Vec::new()) };
                let hop = Hop {
                    steps: leg.steps.clone(),
                    fixed: leg.fixed,
                    next_link: leg.next_link,
                    off_path: leg.off_path.unwrap_or(*tag),
                    zone: match &leg.exits {
                        Exits::Any => Zone::ANYWHERE,
                        Exits::Only(ports) => self.zone(ports),
                        Exits::None => Zone::SHADOW,
                    },
                    shadow: leg.shadow,
                    report: leg.report,
                };
                interface.steer(*tag, &hop)?
            }
            Part::Classifier(selector) => {
                match (layout.classifier.get(selector), selector.priority) {
                    (None, _) => Vec::new(),
                    (Some((verdict, _)), 0) => vec![interface.classify_rest(*verdict)?],
                    (Some((verdict, _)), priority) => interface.classify(
                        priority as i32,
                        &selector.flow,
                        selector.share(),
                        *verdict,
                    )?,
                }
            }
            Part::Zone(_) | Part::OldClassifier => Vec::new(),
        })
    }

    fn zone(&self, ports: &BTreeSet<Port>) -> Zone {
        let place = self.layout.memory.zones.iter().position(|known| known == ports);
        place.and_then(|place| u16::try_from(place + 1).ok()).map_or(Zone::SHADOW, Zone)
    }

    /// The newest entries, with the older ones beside them in every table that has room for all.
    fn merge<'a>(
        &self,
        name: &MemberName,
        layers: &'a [Arc<Entries>],
    ) -> std::borrow::Cow<'a, Content> {
        let switch = &self.layout.name;
        let Some((newest, older)) = layers.split_last() else { return Default::default() };
        let newest = newest.on(switch);
        let older: Vec<_> = older.iter().map(|entries| entries.on(switch)).collect();
        let gone = older.iter().flat_map(|it| it.iter()).filter(|(key, _)| !newest.contains(key));
        let mut spare: Content =
            gone.map(|(key, value)| Item { key: key.clone(), value: value.clone() }).collect();
        if spare.is_empty() {
            return newest;
        }
        let counts = count_entries(spare.keys().chain(newest.keys()));
        let member = self.pipeline.interface.member(name).ok();
        let has_room = |(&table, &count): (&u32, &usize)| {
            let linked = member?.linked_id(table)?;
            let share = member?.share_of(linked).map(|share| share as usize);
            let size = share.or(self.table_size(linked))?;
            (count <= size).then_some(table)
        };
        let roomy: BTreeSet<_> = counts.iter().filter_map(has_room).collect();
        spare.retain(|key, _| !matches!(key, Key::Entry(entry) if !roomy.contains(&entry.table)));
        spare.extend(newest.into_owned());
        std::borrow::Cow::Owned(spare)
    }

    /// Whether a member's table is too small for `more` entries beside those that it should hold.
    pub fn lacks_room(&self, table: u32, more: usize) -> bool {
        let owners = self.pipeline.interface.members().filter(|it| it.writes_to(table));
        let items = owners.flat_map(|member| self.items(&Part::Member(member.name().clone())));
        let wanted =
            items.filter(|it| matches!(&it.key, Key::Entry(entry) if entry.table == table));
        // Entries of a split table may have a piece in common.
        let wanted: BTreeSet<_> = wanted.map(|item| item.key).collect();
        self.table_size(table).is_some_and(|size| wanted.len() + more > size)
    }

    pub(crate) fn table_size(&self, id: u32) -> Option<usize> {
        let mut tables = self.pipeline.compiled.p4info.tables.iter();
        let table = tables.find(|table| table.preamble.as_ref().is_some_and(|it| it.id == id))?;
        usize::try_from(table.size).ok()
    }
}

/// The number of entries in each table.
pub(crate) fn count_entries<'a>(keys: impl Iterator<Item = &'a Key>) -> BTreeMap<u32, usize> {
    let mut counts = BTreeMap::new();
    for key in keys {
        if let Key::Entry(entry) = key {
            *counts.entry(entry.table).or_default() += 1;
        }
    }
    counts
}
