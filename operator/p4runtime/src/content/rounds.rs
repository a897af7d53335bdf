//! The order in which changes may reach a switch that is forwarding.
//!
//! A P4Runtime batch is neither atomic nor ordered. So changes go in rounds: within one, any order
//! and any subset is safe, and the next begins only when it is complete.

use std::cmp::Reverse;

use super::{Change, Delta, EntryKey, Key, Match};

pub type Round<'a> = Vec<(&'a Key, &'a Change)>;

/// Two priority levels share a round only if neither is larger than this, which bounds the work
/// of comparing their entries in pairs.
const MERGE_LIMIT: usize = 256;

impl Delta {
    /// Nothing is referred to before it exists, or deleted while it is referred to. Entries that
    /// overlap are written by falling priority and deleted by rising priority, so that in each
    /// table a packet hits either the entry that it hit before, or the one that it will hit after.
    pub fn rounds(&self) -> Vec<Round<'_>> {
        let [mut leaves, mut groups, mut entries] = [(); 3].map(|()| Round::new());
        let [mut old_entries, mut old_groups, mut old_leaves] = [(); 3].map(|()| Round::new());
        for (key, change) in self.iter() {
            let round = match (key, change) {
                (Key::Entry(_) | Key::Default { .. }, Change::Delete) => &mut old_entries,
                (Key::Entry(_) | Key::Default { .. }, _) => &mut entries,
                (Key::Group { .. }, Change::Delete) => &mut old_groups,
                (Key::Group { .. }, _) => &mut groups,
                (_, Change::Delete) => &mut old_leaves,
                (_, _) => &mut leaves,
            };
            round.push((key, change));
        }
        entries.sort_by_key(|(key, _)| Reverse(rank(key)));
        old_entries.sort_by_key(|(key, _)| rank(key));

        let mut rounds = vec![leaves, groups];
        rounds.extend(by_rank(&entries));
        rounds.extend(by_rank(&old_entries));
        rounds.extend([old_groups, old_leaves]);
        rounds.retain(|round| !round.is_empty());
        rounds
    }
}

/// Which of two overlapping entries wins: by priority, then by prefix length. A default loses.
fn rank(key: &Key) -> Option<(i32, i32)> {
    let Key::Entry(entry) = key else { return None };
    let prefix = entry.matches.iter().find_map(|(_, field)| match field {
        Match::Lpm { prefix, .. } if entry.priority == 0 => Some(*prefix),
        _ => None,
    });
    Some((entry.priority, prefix.unwrap_or(0)))
}

/// One round for each rank, except that neighbours in which nothing overlaps go together.
fn by_rank<'a>(sorted: &[(&'a Key, &'a Change)]) -> Vec<Round<'a>> {
    let independent = |a: &[(&Key, &Change)], b: &[(&Key, &Change)]| {
        a.len().max(b.len()) <= MERGE_LIMIT
            && !a.iter().any(|(a, _)| b.iter().any(|(b, _)| may_overlap(a, b)))
    };
    let mut rounds: Vec<Round> = Vec::new();
    for level in sorted.chunk_by(|(a, _), (b, _)| rank(a) == rank(b)) {
        match rounds.last_mut() {
            Some(round) if independent(round, level) => round.extend(level),
            _ => rounds.push(level.to_vec()),
        }
    }
    rounds
}

fn may_overlap(a: &Key, b: &Key) -> bool {
    match (a, b) {
        _ if a.table() != b.table() => false,
        (Key::Entry(a), Key::Entry(b)) => !entries_are_disjoint(a, b),
        _ => true,
    }
}

fn entries_are_disjoint(a: &EntryKey, b: &EntryKey) -> bool {
    a.matches.iter().any(|(id, ours)| {
        b.matches.iter().any(|(other, theirs)| id == other && fields_are_disjoint(ours, theirs))
    })
}

fn fields_are_disjoint(a: &Match, b: &Match) -> bool {
    use Match::*;
    match (a, b) {
        (Exact(a), Exact(b)) | (Optional(a), Optional(b)) => a != b,
        // Prefixes of unequal length cannot be compared without the field's width.
        (Lpm { value: a, prefix: m }, Lpm { value: b, prefix: n }) => m == n && a != b,
        (Range { low: a, high: b }, Range { low: c, high: d }) => b < c || d < a,
        (Ternary { value: a, mask: m }, Ternary { value: b, mask: n }) => {
            let values = a.upwards().zip(b.upwards());
            let masks = m.upwards().zip(n.upwards()).take(m.as_bytes().len());
            values.zip(masks).any(|((a, b), (m, n))| (a ^ b) & m & n != 0)
        }
        _ => false,
    }
}
