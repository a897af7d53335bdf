//! Carries counters to a new pipeline. A version that goes hands its counts to the one that stays,
//! so the sum over a program's versions never falls.

use std::collections::BTreeMap;

use p4weave_linker::interface::{HostCounter, MemberInterface};
use p4weave_p4runtime::P4Info;
use p4weave_p4runtime::content::{Content, Key};
use p4weave_p4runtime::v1::{self, entity::Entity as Kind, update::Type};
use p4weave_planner::Rendering;
use serde::{Deserialize, Serialize};

use crate::Device;
use crate::error::Result;
use crate::survey::{id, name};

/// A cell of the new pipeline, with its packets and bytes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Count(Cell, i64, i64);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Cell {
    Indexed(u32, i64),
    Direct(Key),
}

/// Where the old pipeline's counters, tables and member numbers are in the new one.
#[derive(Default)]
struct Heirs {
    ids: BTreeMap<u32, u32>,
    numbers: BTreeMap<i64, i64>,
}

impl Device {
    /// It must be called before the new pipeline is staged, which hides the old one's counters.
    pub(super) async fn read_counters(
        &self,
        old: &Rendering,
        new: &Rendering,
    ) -> Result<Vec<Count>> {
        let (heirs, p4info) = (heirs(old, new), &old.pipeline.compiled.p4info);
        let is_host = |counter| HostCounter::ALL.iter().any(|host| host.id() == counter);
        let indexed = p4info.counters.iter().map(|counter| id(&counter.preamble));
        let indexed =
            indexed.filter(|counter| is_host(*counter) || heirs.ids.contains_key(counter));
        let direct = p4info.direct_counters.iter().map(|counter| counter.direct_table_id);
        let direct = direct.filter(|table| heirs.ids.contains_key(table)).map(|table_id| {
            let table_entry = Some(v1::TableEntry { table_id, ..Default::default() });
            v1::DirectCounterEntry { table_entry, data: None }.into()
        });
        let indexed =
            indexed.map(|counter_id| v1::CounterEntry { counter_id, ..<_>::default() }.into());

        let inherit = |entity: v1::Entity| match entity.entity? {
            Kind::CounterEntry(v1::CounterEntry { counter_id: counter, index, data }) => {
                let cell = match index?.index {
                    index if counter == HostCounter::Drops.id() => Cell::Indexed(counter, index),
                    index if is_host(counter) => {
                        Cell::Indexed(counter, *heirs.numbers.get(&index)?)
                    }
                    index => Cell::Indexed(*heirs.ids.get(&counter)?, index),
                };
                Some((cell, data?))
            }
            Kind::DirectCounterEntry(v1::DirectCounterEntry { table_entry, data }) => {
                let entry = table_entry?;
                let entry = v1::TableEntry { table_id: *heirs.ids.get(&entry.table_id)?, ..entry };
                Some((Cell::Direct(Key::try_from(&entry).ok()?), data?))
            }
            _ => None,
        };
        let mut sums = BTreeMap::<_, (i64, i64)>::new();
        let entities = self.read(indexed.chain(direct).collect(), true).await?;
        for (cell, data) in entities.into_iter().filter_map(inherit) {
            if data != v1::CounterData::default() {
                let (packets, bytes) = sums.entry(cell).or_default();
                *packets = packets.wrapping_add(data.packet_count);
                *bytes = bytes.wrapping_add(data.byte_count);
            }
        }
        Ok(sums.into_iter().map(|(cell, (packets, bytes))| Count(cell, packets, bytes)).collect())
    }

    /// A cell that the new pipeline refuses, as one past the end of a shorter array, is let go.
    pub(super) async fn write_counters(&self, counts: &[Count], content: &Content) -> Result<()> {
        let update = |Count(cell, packet_count, byte_count): &Count| {
            let data =
                Some(v1::CounterData { packet_count: *packet_count, byte_count: *byte_count });
            let entity: v1::Entity = match cell {
                &Cell::Indexed(counter_id, index) => {
                    v1::CounterEntry { counter_id, index: Some(v1::Index { index }), data }.into()
                }
                Cell::Direct(key @ Key::Entry(entry)) if content.contains(key) => {
                    v1::DirectCounterEntry { table_entry: Some(entry.into()), data }.into()
                }
                Cell::Direct(_) => return None,
            };
            Some(v1::Update::new(Type::Modify, entity))
        };
        for counts in counts.chunks(1000) {
            self.write(counts.iter().filter_map(update).collect()).await?;
        }
        Ok(())
    }
}

/// A member, its state key and its own P4Info.
fn members(of: &Rendering) -> Vec<(&MemberInterface, &str, &P4Info)> {
    let layout = &of.layout;
    let describe = |member| {
        let name = MemberInterface::name(member);
        let instance = layout.blueprints().iter().rev().find_map(|it| it.members.get(name))?;
        let code = layout.fittings.codes.get(&instance.code)?;
        Some((member, instance.state.as_str(), &code.compiled().p4info))
    };
    of.pipeline.interface.members().filter_map(describe).collect()
}

fn heirs(old: &Rendering, new: &Rendering) -> Heirs {
    let (mut heirs, successors) = (Heirs::default(), members(new));
    for (member, state, p4info) in members(old) {
        let itself = successors.iter().find(|(it, ..)| it.name() == member.name());
        let heir = itself.or_else(|| successors.iter().find(|(_, key, _)| *key == state));
        let Some((heir, _, heirs_p4info)) = heir else { continue };
        heirs.numbers.insert(member.number().into(), heir.number().into());
        let theirs: BTreeMap<_, _> = counted(heirs_p4info).collect();
        heirs.ids.extend(counted(p4info).filter_map(|(name, own)| {
            Some((member.linked_id(own)?, heir.linked_id(*theirs.get(&name)?)?))
        }));
    }
    heirs
}

/// Each counter's name and whether it is direct, with its id, or its table's.
fn counted(p4info: &P4Info) -> impl Iterator<Item = ((&str, bool), u32)> {
    let indexed = p4info.counters.iter().map(|it| ((name(&it.preamble), false), id(&it.preamble)));
    let direct = p4info.direct_counters.iter();
    indexed.chain(direct.map(|it| ((name(&it.preamble), true), it.direct_table_id)))
}
