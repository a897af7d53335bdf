//! How much of a shared switch's memory one program may claim. bmv2 allocates every table and array
//! in full when it loads a pipeline, so one that is too large would take all tenants down.

use super::Result;
use crate::*;

const MAX_ENTRIES: u64 = 1 << 22;
const MAX_CELLS: u64 = 1 << 24;
const MAX_REGISTER_BYTES: u64 = 1 << 30;

/// A limit on one tenant's program, and not on a pipeline of many.
pub fn check_footprint(program: &Program) -> Result {
    let tables = program.tables.values().map(|it| (&it.name, it.size.into()));
    within("table entries", tables, MAX_ENTRIES)?;
    let registers =
        || program.registers.values().map(|it| (&it.name, u64::from(it.size), it.width));
    let counters = program.counters.values().filter_map(|it| match it.cells {
        CounterCells::Indexed(size) => Some((&it.name, size.into())),
        CounterCells::Direct(_) => None,
    });
    let meters = program.meters.values().filter_map(|it| match it.cells {
        MeterCells::Indexed(size) => Some((&it.name, size.into())),
        MeterCells::Direct { .. } => None,
    });
    let cells = registers().map(|(name, size, _)| (name, size)).chain(counters).chain(meters);
    within("register, counter and meter cells", cells, MAX_CELLS)?;
    let bytes = registers().map(|(name, size, width)| (name, size * u64::from(width.div_ceil(8))));
    within("bytes of registers", bytes, MAX_REGISTER_BYTES)
}

fn within<'a>(what: &str, parts: impl Iterator<Item = (&'a String, u64)>, limit: u64) -> Result {
    let parts: Vec<_> = parts.collect();
    let total = parts.iter().fold(0u64, |total, part| total.saturating_add(part.1));
    let Some((name, most)) = parts.iter().max_by_key(|part| part.1) else { return Ok(()) };
    ensure!(total <= limit, "it has {total} {what}, {most} in `{name}`; the limit is {limit}");
    Ok(())
}
