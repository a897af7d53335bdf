//! The match and priority of a table entry, in the one spelling that a switch reads back.

use std::collections::BTreeMap;

use num_bigint::BigUint;
use num_traits::Zero;
use p4weave_api::{self as api, Fault, Locate, refuse};
use p4weave_p4runtime::config::match_field::{self, MatchType};
use p4weave_p4runtime::config::{MatchField, Object, Table};
use p4weave_p4runtime::content::{Bits, EntryKey, Match};

use super::names::resolve;
use crate::value;

pub fn entry_key(table: &Table, entry: &api::Entry) -> Result<EntryKey, Fault> {
    if table.match_fields.is_empty() {
        refuse!("{} has no key, so it takes only `default: true`", table.name());
    }
    let mut matches = BTreeMap::new();
    for (name, text) in &entry.matches {
        let mut add = || {
            let field = resolve("key field", name, table.match_fields.iter(), |f| &f.name)?;
            if matches.insert(field.id, field_match(field, text.as_str())?).is_some() {
                refuse!("{} is matched twice", field.name);
            }
            Ok(())
        };
        add().at(name.as_str()).at("match")?;
    }
    let mut exact = table.match_fields.iter().filter(|field| kind(field) == MatchType::Exact);
    if let Some(missing) = exact.find(|field| !matches.contains_key(&field.id)) {
        refuse!(at "match", "the exact key {} needs a value", missing.name);
    }
    Ok(EntryKey {
        table: table.id(),
        priority: priority(table, entry.priority).at("priority")?,
        matches: matches.into_iter().filter_map(|(id, set)| Some((id, set?))).collect(),
    })
}

fn priority(table: &Table, written: Option<i32>) -> Result<i32, Fault> {
    let overlaps = |field| !matches!(kind(field), MatchType::Exact | MatchType::Lpm);
    match (table.match_fields.iter().any(overlaps), written) {
        (true, None) => Ok(1),
        (true, Some(priority @ 1..)) => Ok(priority),
        (true, Some(_)) => refuse!("a priority is at least 1"),
        (false, None | Some(0)) => Ok(0),
        (false, Some(_)) => refuse!(
            "{} has no ternary, range or optional key, so its entries take no priority",
            table.name()
        ),
    }
}

fn kind(field: &MatchField) -> MatchType {
    match field.r#match {
        Some(match_field::Match::MatchType(kind)) => {
            MatchType::try_from(kind).unwrap_or(MatchType::Unspecified)
        }
        _ => MatchType::Unspecified,
    }
}

pub fn bits(value: &BigUint) -> Bits {
    Bits::new(&value.to_bytes_be())
}

/// The width of a field or parameter. P4Info gives none for a type that is translated to a string.
pub fn width(bitwidth: i32) -> Result<u32, Fault> {
    match u32::try_from(bitwidth) {
        Ok(width @ 1..=0x10_0000) => Ok(width),
        _ => refuse!("the P4Info gives it no usable width; bmv2 does not translate types"),
    }
}

/// None for a match that every value meets, which P4Runtime leaves out.
fn field_match(field: &MatchField, text: &str) -> Result<Option<Match>, Fault> {
    let width = width(field.bitwidth)?;
    let pattern = value::pattern(text, width)?;
    let single = || pattern.range(width).filter(|(low, high)| low == high).map(|(low, _)| low);
    let is_any = pattern.masked(width).is_some_and(|(_, mask)| mask.is_zero());
    let (found, takes) = match kind(field) {
        MatchType::Exact => (single().map(|value| Match::Exact(bits(&value))), "one value"),
        MatchType::Unspecified => refuse!("{} has a match kind that bmv2 lacks", field.name),
        _ if is_any => return Ok(None),
        MatchType::Optional => (single().map(|value| Match::Optional(bits(&value))), "one value"),
        MatchType::Lpm => {
            let lpm = |(value, length): (_, u32)| Match::Lpm {
                value: bits(&value),
                prefix: length.cast_signed(),
            };
            (pattern.prefix(width).map(lpm), "value/length")
        }
        MatchType::Ternary => {
            let ternary = |(value, mask)| Match::Ternary { value: bits(&value), mask: bits(&mask) };
            (pattern.masked(width).map(ternary), "value&&&mask or value/length")
        }
        MatchType::Range => {
            let range = pattern.range(width);
            (
                range.map(|(low, high)| Match::Range { low: bits(&low), high: bits(&high) }),
                "low..high",
            )
        }
    };
    let kind = format!("{:?}", kind(field)).to_lowercase();
    found.map(Some).ok_or_else(|| Fault::new(format!("this {kind} key takes {takes}, not {text}")))
}
