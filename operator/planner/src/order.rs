//! The order in which one switch's changes are written.

use std::collections::BTreeMap;

use p4weave_linker::interface::HostTable;
use p4weave_p4runtime::content::{Change, Delta, Key};

/// Splits a delta into stages, to be written one after another, each in its [`Delta::rounds`].
/// `lacks_room` says whether a table has no room for that many entries beside the wanted ones; such
/// a table's deletions go first.
///
/// What a packet may be led to comes before what leads there, and goes after: programs' entries,
/// then steering, then the classifier, and back. That holds on a switch that has lost its state too.
pub fn stages(delta: Delta, lacks_room: impl Fn(u32, usize) -> bool) -> Vec<Delta> {
    let mut leaving = BTreeMap::<u32, usize>::new();
    for (key, change) in delta.iter() {
        if let (Key::Entry(entry), Change::Delete) = (key, change) {
            *leaving.entry(entry.table).or_default() += 1;
        }
    }
    leaving.retain(|&table, &mut count| {
        HostTable::with_id(table).is_none() && lacks_room(table, count)
    });

    let mut stages = BTreeMap::<Stage, Vec<_>>::new();
    for (key, change) in delta {
        let table = key.table();
        let stage = match (table.and_then(HostTable::with_id), &change) {
            (Some(HostTable::Classify), _) => Stage::Classifier,
            (Some(HostTable::Steer), Change::Delete) => Stage::OldSteering,
            (Some(HostTable::Steer), _) => Stage::Steering,
            (None, Change::Delete) if matches!(&key, Key::Entry(it) if leaving.contains_key(&it.table)) => {
                Stage::Room
            }
            (_, Change::Delete) => Stage::OldEntries,
            (_, _) => Stage::Entries,
        };
        stages.entry(stage).or_default().push((key, change));
    }
    stages.into_values().map(Delta::from_iter).collect()
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    Room,
    Entries,
    Steering,
    Classifier,
    OldSteering,
    OldEntries,
}
