//! Counters and meters, direct or indexed.

use std::ops::Range;

use p4weave_p4runtime::v1::{self, update::Type};
use tonic::Status;

use super::schema::TableSchema;
use super::{Instance, Result, Target};
use crate::Executable;
use crate::engine::cells::{Bucket, Count, Marker};
use crate::engine::table::Extras;

impl From<v1::CounterData> for Count {
    fn from(data: v1::CounterData) -> Self {
        Self { packets: data.packet_count.cast_unsigned(), bytes: data.byte_count.cast_unsigned() }
    }
}

impl From<&Marker> for v1::MeterConfig {
    fn from(Marker { committed, peak }: &Marker) -> Self {
        let (cir, pir) = (committed.rate.cast_signed(), peak.rate.cast_signed());
        Self { cir, cburst: committed.burst.into(), pir, pburst: peak.burst.into(), eburst: 0 }
    }
}

impl From<Count> for v1::CounterData {
    fn from(count: Count) -> Self {
        Self { packet_count: count.packets.cast_signed(), byte_count: count.bytes.cast_signed() }
    }
}

/// No configuration, or one that is -1 throughout, resets a meter.
pub(super) fn marker(config: Option<v1::MeterConfig>) -> Result<Option<Marker>> {
    let Some(v1::MeterConfig { cir, cburst, pir, pburst, .. }) = config else { return Ok(None) };
    let values = [cir, cburst, pir, pburst];
    require!(values.iter().all(|&value| value >= -1), invalid_argument, "a rate is negative");
    require!(cburst.max(pburst) <= u32::MAX.into(), unimplemented, "a burst is too large");
    require!(cir.cast_unsigned() <= pir.cast_unsigned(), unknown, "the peak rate is the lower");
    let bucket = |rate: i64, burst: i64| Bucket::full(rate.cast_unsigned(), burst as u32);
    let marker = Marker { committed: bucket(cir, cburst), peak: bucket(pir, pburst) };
    Ok((values != [-1; 4]).then_some(marker))
}

impl Executable {
    pub(super) fn require_counter(&self, table: &TableSchema) -> Result {
        require!(self.code.tables[table.id].counted, invalid_argument, "the table is not counted");
        Ok(())
    }

    pub(super) fn require_meter(&self, table: &TableSchema) -> Result {
        let metered = self.code.tables[table.id].meter.is_some();
        require!(metered, invalid_argument, "the table has no direct meter");
        Ok(())
    }

    fn table_of<'a>(
        &self,
        entry: &'a Option<v1::TableEntry>,
    ) -> Result<(&TableSchema, &'a v1::TableEntry)> {
        let entry = entry.as_ref().ok_or_else(|| Status::invalid_argument("name an entry"))?;
        require!(entry.table_id != 0, unimplemented, "name a table");
        require!(!entry.is_default_action, unknown, "a default has no counter and no meter");
        Ok((self.schema.tables.get(entry.table_id)?, entry))
    }
}

/// The cell that a request names, or else every one.
fn cells(index: Option<v1::Index>, size: u32) -> Result<Range<u32>> {
    let Some(v1::Index { index }) = index else { return Ok(0..size) };
    require!(index >= 0, invalid_argument, "an index cannot be negative");
    require!(index < size.into(), unknown, "the array has only {size} cells");
    Ok(index as u32..index as u32 + 1)
}

fn cell(index: Option<v1::Index>, size: u32) -> Result<u32> {
    require!(index.is_some(), unimplemented, "a write must name one cell");
    Ok(cells(index, size)?.start)
}

/// Deleting a counter's cell clears it.
fn count(kind: Type, data: Option<v1::CounterData>) -> Result<Count> {
    require!(kind != Type::Insert, invalid_argument, "a counter cannot be inserted");
    Ok(data.filter(|_| kind == Type::Modify).unwrap_or_default().into())
}

fn configured(kind: Type, config: Option<v1::MeterConfig>) -> Result<Option<Marker>> {
    require!(kind == Type::Modify, invalid_argument, "a meter can only be modified");
    marker(config)
}

impl Target<'_> {
    pub(super) fn write_counter(&mut self, kind: Type, given: &v1::CounterEntry) -> Result {
        let &(id, size) = self.executable.schema.counters.get(given.counter_id)?;
        self.state.cells.counters.insert((id, cell(given.index, size)?), count(kind, given.data)?);
        Ok(())
    }

    pub(super) fn write_meter(&mut self, kind: Type, given: &v1::MeterEntry) -> Result {
        let &(id, size) = self.executable.schema.meters.get(given.meter_id)?;
        let cell = (id, cell(given.index, size)?);
        match configured(kind, given.config)? {
            Some(marker) => self.state.cells.meters.insert(cell, marker),
            None => self.state.cells.meters.remove(&cell),
        };
        Ok(())
    }

    fn extras_of(&mut self, table: &TableSchema, entry: &v1::TableEntry) -> Result<&mut Extras> {
        let identity = self.executable.identity(table, entry)?;
        let entries = self.state.tables.entries_mut(table.id);
        let handle = entries.find(&self.executable.code.tables[table.id].shape, &identity);
        let handle = handle.ok_or_else(|| Status::invalid_argument("there is no such entry"))?;
        Ok(entries.row_mut(handle).extras_mut())
    }

    pub(super) fn write_direct_counter(
        &mut self,
        kind: Type,
        it: &v1::DirectCounterEntry,
    ) -> Result {
        let (table, entry) = self.executable.table_of(&it.table_entry)?;
        self.executable.require_counter(table)?;
        self.extras_of(table, entry)?.count = count(kind, it.data)?;
        Ok(())
    }

    pub(super) fn write_direct_meter(&mut self, kind: Type, it: &v1::DirectMeterEntry) -> Result {
        let (table, entry) = self.executable.table_of(&it.table_entry)?;
        self.executable.require_meter(table)?;
        self.extras_of(table, entry)?.marker = configured(kind, it.config)?;
        Ok(())
    }
}

impl Instance {
    pub(super) fn read_counters(&self, it: &v1::CounterEntry, out: &mut Vec<v1::Entity>) -> Result {
        for (counter_id, &(id, size)) in self.executable.schema.counters.select(it.counter_id)? {
            for cell in cells(it.index, size)? {
                let count = self.state.cells.counters.get(&(id, cell)).copied().unwrap_or_default();
                let (index, data) = (Some(v1::Index { index: cell.into() }), Some(count.into()));
                out.push(v1::CounterEntry { counter_id, index, data }.into());
            }
        }
        Ok(())
    }

    pub(super) fn read_meters(&self, it: &v1::MeterEntry, out: &mut Vec<v1::Entity>) -> Result {
        for (meter_id, &(id, size)) in self.executable.schema.meters.select(it.meter_id)? {
            for cell in cells(it.index, size)? {
                let config = self.state.cells.meters.get(&(id, cell)).map(Into::into);
                let index = Some(v1::Index { index: cell.into() });
                out.push(v1::MeterEntry { meter_id, index, config, counter_data: None }.into());
            }
        }
        Ok(())
    }

    /// Each entry that a request names, with its counter and meter.
    fn resources(
        &self,
        table: &TableSchema,
        request: &v1::TableEntry,
    ) -> Result<impl Iterator<Item = (Option<v1::TableEntry>, Option<&Extras>)>> {
        let rows = self.rows(table, request)?;
        let found = request.r#match.is_empty() || !rows.is_empty();
        require!(found, invalid_argument, "there is no such entry");
        Ok(rows.into_iter().map(|row| {
            (
                Some(self.executable.key(request.table_id, table, &row.identity)),
                row.extras.as_deref(),
            )
        }))
    }

    pub(super) fn read_direct_counters(
        &self,
        request: &v1::DirectCounterEntry,
        out: &mut Vec<v1::Entity>,
    ) -> Result {
        let (table, request) = self.executable.table_of(&request.table_entry)?;
        self.executable.require_counter(table)?;
        for (table_entry, extras) in self.resources(table, request)? {
            let data = Some(extras.map(|it| it.count).unwrap_or_default().into());
            out.push(v1::DirectCounterEntry { table_entry, data }.into());
        }
        Ok(())
    }

    pub(super) fn read_direct_meters(
        &self,
        request: &v1::DirectMeterEntry,
        out: &mut Vec<v1::Entity>,
    ) -> Result {
        let (table, request) = self.executable.table_of(&request.table_entry)?;
        self.executable.require_meter(table)?;
        for (table_entry, extras) in self.resources(table, request)? {
            let config = extras.and_then(|it| it.marker.as_ref()).map(Into::into);
            out.push(v1::DirectMeterEntry { table_entry, config, counter_data: None }.into());
        }
        Ok(())
    }
}
