//! Counters, which only the real switch has. The mirror says which cells a request means, in the
//! program's own ids, and each linked version's counts are added to them.

use std::collections::BTreeMap;

use p4weave_linker::interface::MemberInterface;
use p4weave_p4runtime::content::Key;
use p4weave_p4runtime::v1::{self, entity::Entity, update::Type};
use tonic::Status;

use crate::seat::{Seat, unreachable};

/// Up to this many cells are read one by one. For more, their whole arrays and tables are.
const SINGLY: usize = 64;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Cell {
    Indexed { counter: u32, index: i64 },
    Direct(Key),
}

/// The cell that an entity speaks of, and its place for the counts.
fn cell(entity: &mut v1::Entity) -> Option<(Cell, &mut Option<v1::CounterData>)> {
    let direct = |entry: &v1::TableEntry| Key::try_from(entry).ok().map(Cell::Direct);
    Some(match entity.entity.as_mut()? {
        Entity::CounterEntry(it) => {
            (Cell::Indexed { counter: it.counter_id, index: it.index?.index }, &mut it.data)
        }
        Entity::DirectCounterEntry(it) => (direct(it.table_entry.as_ref()?)?, &mut it.data),
        Entity::TableEntry(it) if it.counter_data.is_some() => (direct(it)?, &mut it.counter_data),
        _ => return None,
    })
}

impl Cell {
    /// The same cell in the pipeline's ids, if this version of the program has it.
    fn linked(&self, member: &MemberInterface) -> Option<Self> {
        let mut cell = self.clone();
        let id = match &mut cell {
            Self::Indexed { counter, .. } => counter,
            Self::Direct(Key::Entry(entry)) => &mut entry.table,
            Self::Direct(_) => return None,
        };
        *id = member.linked_id(*id)?;
        Some(cell)
    }

    /// With `whole`, it stands for all cells of its array or table.
    fn entity(&self, whole: bool, data: Option<v1::CounterData>) -> v1::Entity {
        match self {
            &Self::Indexed { counter, index } => {
                let index = (!whole).then_some(v1::Index { index });
                v1::CounterEntry { counter_id: counter, index, data }.into()
            }
            Self::Direct(key) => {
                let table_entry = Some(match key {
                    Key::Entry(entry) if !whole => entry.into(),
                    _ => v1::TableEntry { table_id: key.table().unwrap_or(0), ..<_>::default() },
                });
                v1::DirectCounterEntry { table_entry, data }.into()
            }
        }
    }
}

impl Seat {
    pub async fn read(&self, request: &v1::ReadRequest) -> Result<v1::ReadResponse, Status> {
        let mut response = self.mirror().await?.read(request).await?;
        let mut cells: Vec<_> = response.entities.iter_mut().filter_map(cell).collect();
        if cells.is_empty() {
            return Ok(response);
        }
        cells.iter_mut().for_each(|(_, data)| **data = Some(<_>::default()));
        let (access, members) = (self.access().await?, self.standing()?.members);
        let rendering = access.rendering().await.ok_or_else(unreachable)?;
        let whole = cells.len() > SINGLY;
        for (position, name) in members.iter().enumerate() {
            let Ok(member) = rendering.pipeline.interface.member(name) else { continue };
            let linked = cells.iter().filter_map(|(cell, _)| cell.linked(member));
            let mut wanted: Vec<_> = linked.map(|cell| cell.entity(whole, None)).collect();
            wanted.dedup();
            let mut found = match access.device.read(wanted, whole).await {
                Ok(found) => found,
                // Another version may lack the cell.
                Err(_) if position > 0 => continue,
                Err(_) => return Err(unreachable()),
            };
            let found: BTreeMap<_, _> = found.iter_mut().filter_map(cell).collect();
            for (cell, sum) in &mut cells {
                let part = cell.linked(member).and_then(|cell| **found.get(&cell)?);
                if let (Some(sum), Some(part)) = (sum.as_mut(), part) {
                    sum.packet_count = sum.packet_count.wrapping_add(part.packet_count);
                    sum.byte_count = sum.byte_count.wrapping_add(part.byte_count);
                }
            }
        }
        Ok(response)
    }

    /// Sets the version in charge to the counts that were written, and any other to zero.
    pub async fn write_counters(
        &self,
        accepted: impl Iterator<Item = &v1::Update>,
    ) -> Result<(), Status> {
        let cells = accepted.filter_map(|update| {
            let (mut entity, deleted) = (update.entity.clone()?, update.r#type() == Type::Delete);
            let gone = deleted && matches!(entity.entity, Some(Entity::TableEntry(_)));
            let (cell, data) = cell(&mut entity).filter(|_| !gone)?;
            Some((cell, data.filter(|_| !deleted)))
        });
        let cells: Vec<_> = cells.collect();
        if cells.is_empty() {
            return Ok(());
        }
        let (access, members) = (self.access().await?, self.standing()?.members);
        let rendering = access.rendering().await.ok_or_else(unreachable)?;
        for (position, name) in members.iter().enumerate() {
            let Ok(member) = rendering.pipeline.interface.member(name) else { continue };
            let updates = cells.iter().filter_map(|(cell, data)| {
                let data = data.filter(|_| position == 0).unwrap_or_default();
                Some(v1::Update::new(Type::Modify, cell.linked(member)?.entity(false, Some(data))))
            });
            let refusals =
                access.device.write(updates.collect()).await.map_err(|_| unreachable())?;
            if position == 0 && !refusals.is_empty() {
                return Err(Status::unknown("the switch refused to set a counter"));
            }
        }
        Ok(())
    }
}
