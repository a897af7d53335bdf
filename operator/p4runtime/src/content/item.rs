//! One thing that a switch holds: the key that identifies it, and its setting.

use serde::{Deserialize, Serialize};

use super::Bits;

/// A key and a setting of the same kind.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Item {
    pub key: Key,
    pub value: Setting,
}

/// What identifies an item. Ids are those of the pipeline's P4Info.
///
/// Defaults and meter cells always exist on a switch: here they are present when they have been
/// set, and deleting one resets it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Key {
    Entry(EntryKey),
    Default { table: u32 },
    Member { profile: u32, id: u32 },
    Group { profile: u32, id: u32 },
    Meter { meter: u32, index: i64 },
    Multicast { group: u32 },
    Session { session: u32 },
    Digest { digest: u32 },
}

impl Key {
    /// The table of an entry or a default.
    pub fn table(&self) -> Option<u32> {
        match self {
            Key::Entry(EntryKey { table, .. }) | Key::Default { table } => Some(*table),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct EntryKey {
    pub table: u32,
    /// The highest wins. Zero in a table that has only exact and prefix matches.
    pub priority: i32,
    /// By rising field id, without the fields that match anything.
    pub matches: Vec<(u32, Match)>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Match {
    Exact(Bits),
    Lpm { value: Bits, prefix: i32 },
    Ternary { value: Bits, mask: Bits },
    Range { low: Bits, high: Bits },
    Optional(Bits),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Setting {
    /// Of a table entry or a default.
    Entry(Entry),
    Member(Call),
    /// Member ids, rising, with their weights.
    Group {
        members: Vec<(u32, i32)>,
        max_size: i32,
    },
    Meter(Rates),
    Multicast(Vec<Replica>),
    Session {
        replicas: Vec<Replica>,
        class_of_service: u32,
        max_bytes: i32,
    },
    Digest {
        max_timeout_ns: i64,
        max_list_size: i32,
        ack_timeout_ns: i64,
    },
}

impl Setting {
    /// Whether a switch that reads back `held` holds this setting. Equality is too strict, since a
    /// switch may round a meter's rates and reorder an action set.
    pub fn is_met_by(&self, held: &Setting) -> bool {
        match (self, held) {
            (Setting::Entry(wanted), Setting::Entry(held)) => wanted.is_met_by(held),
            (Setting::Meter(wanted), Setting::Meter(held)) => wanted.is_met_by(held),
            _ => self == held,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Entry {
    pub action: TableAction,
    /// The entry's direct meter.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub meter: Option<Box<Rates>>,
    #[serde(default, skip_serializing_if = "is_zero")]
    pub idle_timeout_ns: i64,
    /// Opaque to the switch, which returns it unchanged.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub metadata: Vec<u8>,
}

fn is_zero(value: &i64) -> bool {
    *value == 0
}

impl Entry {
    pub fn new(action: TableAction) -> Self {
        Self { action, meter: None, idle_timeout_ns: 0, metadata: Vec::new() }
    }

    fn is_met_by(&self, held: &Entry) -> bool {
        let same_meter = match (&self.meter, &held.meter) {
            (Some(wanted), Some(held)) => wanted.is_met_by(held),
            (wanted, held) => wanted == held,
        };
        let same_action = match (&self.action, &held.action) {
            (TableAction::Set(wanted), TableAction::Set(held)) => sorted(wanted) == sorted(held),
            (wanted, held) => wanted == held,
        };
        same_meter
            && same_action
            && self.idle_timeout_ns == held.idle_timeout_ns
            && self.metadata == held.metadata
    }
}

fn sorted<T: Ord>(items: &[T]) -> Vec<&T> {
    let mut items: Vec<_> = items.iter().collect();
    items.sort();
    items
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum TableAction {
    Call(Call),
    Member(u32),
    Group(u32),
    /// Actions with their weights. The order is kept, because a selector's choice depends on it.
    Set(Vec<(Call, i32)>),
}

/// An action and its arguments.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Call {
    pub action: u32,
    /// By rising parameter id.
    pub params: Vec<(u32, Bits)>,
}

/// A two-rate, three-colour meter's configuration, in its own units per second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Rates {
    pub cir: i64,
    pub cburst: i64,
    pub pir: i64,
    pub pburst: i64,
}

impl Rates {
    /// bmv2 keeps a rate as a fraction of a unit per microsecond, so it can come back a little off.
    fn is_met_by(&self, held: &Rates) -> bool {
        let close =
            |wanted: i64, held: i64| wanted.abs_diff(held) <= 1 + wanted.unsigned_abs() / 100_000;
        close(self.cir, held.cir)
            && close(self.pir, held.pir)
            && (self.cburst, self.pburst) == (held.cburst, held.pburst)
    }
}

/// Lists of these are kept sorted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Replica {
    pub port: u32,
    pub instance: u32,
}
