//! The rates of meters.

use p4weave_api::{self as api, Fault, Locate, refuse};
use p4weave_p4runtime::P4Info;
use p4weave_p4runtime::config::{Meter, Object};
use p4weave_p4runtime::content::{Item, Key, Rates, Setting};

use super::names::resolve;

/// The most cells that one item may set by leaving out its index.
const MAX_CELLS: i64 = 65_536;

pub fn cells(p4info: &P4Info, spec: &api::Meter) -> Result<Vec<Item>, Fault> {
    let meter = resolve("meter", &spec.meter, p4info.meters.iter(), Meter::name).at("meter")?;
    let (name, size) = (meter.name(), meter.size);
    let value = Setting::Meter(rates(&spec.rates).at("rates")?);
    let indexes = match spec.index.map(i64::from) {
        Some(index) if index < size => index..index + 1,
        Some(index) => refuse!(at "index", "{name} has {size} cells, so there is no cell {index}"),
        None if size <= MAX_CELLS => 0..size,
        None => refuse!("{name} has over {MAX_CELLS} cells, so each needs its `index`"),
    };
    let cell = |index| Item { key: Key::Meter { meter: meter.id(), index }, value: value.clone() };
    Ok(indexes.map(cell).collect())
}

pub fn rates(spec: &api::MeterRates) -> Result<Rates, Fault> {
    if spec.pir < spec.cir {
        refuse!(at "pir", "the peak rate {} is below the committed rate {}", spec.pir, spec.cir);
    }
    let bounded = |field: &str, value: u64, most: u64| {
        if value > most {
            refuse!(at field, "{value} is above the limit of {most}");
        }
        Ok(value.cast_signed())
    };
    let (rate, burst) = (i64::MAX.cast_unsigned(), u64::from(u32::MAX - 1));
    Ok(Rates {
        cir: bounded("cir", spec.cir, rate)?,
        cburst: bounded("cburst", spec.cburst, burst)?,
        pir: bounded("pir", spec.pir, rate)?,
        pburst: bounded("pburst", spec.pburst, burst)?,
    })
}
