//! A member's entries in a table that it shares with others.
//!
//! The first key says whose an entry is. A member's default is an entry too, which matches all of
//! that member's packets and loses to every other. One item stays one entry, so writes stay atomic.

use p4weave_ir::BigUint;
use p4weave_p4runtime::content::{Bits, EntryKey, Key, Match};
use serde::{Deserialize, Serialize};

use crate::build::ones;

pub(crate) const PROGRAM_BITS: u32 = 16;

/// The bits before keys of this width in a [`Form::Prefix`]. bmv2 gets a prefix right only in a
/// field of whole bytes.
pub(crate) fn marker_bits(keys: u32) -> u32 {
    8 - keys % 8
}

/// How the members' keys follow the program's number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Form {
    /// As they are. No member can change its default.
    Exact,
    /// As one prefix: a one, the exact keys, then the `lpm` key if there is one.
    Prefix,
    /// Each as a ternary key or a range, with priorities one higher.
    Ranked,
}

/// One member's place in a shared table.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Seat {
    pub(crate) form: Form,
    pub(crate) program: u32,
    /// The ids and widths of the member's own keys, in the shared table's order.
    pub(crate) fields: Vec<(u32, u32)>,
    pub(crate) capacity: u32,
}

fn number(bits: &Bits) -> BigUint {
    BigUint::from_bytes_be(bits.as_bytes())
}

fn bits(number: BigUint) -> Bits {
    Bits::new(&number.to_bytes_be())
}

impl Seat {
    /// The key in the shared table of one of the member's entries, or of its default.
    pub(crate) fn key(&self, table: u32, own: &Key) -> Key {
        let mut matches = vec![(1, Match::Exact(bits(self.program.into())))];
        let mut priority = i32::from(self.form == Form::Ranked);
        if let Key::Entry(own) = own {
            let given =
                |id: u32| own.matches.iter().find(|(field, _)| *field == id).map(|(_, it)| it);
            let given = self.fields.iter().map(|&(id, width)| (given(id), width));
            priority = priority.saturating_add(own.priority);
            match self.form {
                Form::Prefix => matches.push((2, prefix(given))),
                form => matches.extend((2..).zip(given).filter_map(|(id, (given, width))| {
                    Some((
                        id,
                        if form == Form::Ranked { masked(given?, width) } else { given?.clone() },
                    ))
                })),
            }
        }
        Key::Entry(EntryKey { table, priority, matches })
    }
}

fn prefix<'a>(keys: impl Iterator<Item = (Option<&'a Match>, u32)> + Clone) -> Match {
    let marker = marker_bits(keys.clone().map(|(_, width)| width).sum()) as i32;
    let (value, prefix) =
        keys.fold((BigUint::from(1u8), marker), |(joined, length), (given, width)| match given {
            Some(Match::Exact(value)) => (joined << width | number(value), length + width as i32),
            Some(Match::Lpm { value, prefix }) => {
                (joined << width | number(value), length + prefix)
            }
            _ => (joined << width, length),
        });
    Match::Lpm { value: bits(value), prefix }
}

fn masked(given: &Match, width: u32) -> Match {
    let (value, length) = match given {
        Match::Exact(value) | Match::Optional(value) => (value, width),
        Match::Lpm { value, prefix } => (value, (*prefix as u32).min(width)),
        Match::Ternary { .. } | Match::Range { .. } => return given.clone(),
    };
    Match::Ternary { value: value.clone(), mask: bits(ones(length) << (width - length)) }
}
