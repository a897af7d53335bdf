//! A table's entries, and the search for the best one.
//!
//! Entries are grouped by mask, and each group is a hash table. An exact table has one group and
//! an LPM table one for each length. A search tries the groups in the order of their best entry,
//! and stops once none can improve on what it has found.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hash::Hasher;
use std::time::Duration;

use p4weave_ir::ActionId;
use rustc_hash::{FxHashMap, FxHasher};
use smallvec::SmallVec;

use super::cells::{Count, Marker};
use super::key::{KeyShape, Pattern};

/// An action, and its arguments as words.
#[derive(Clone)]
pub(crate) struct Invocation {
    pub action: ActionId,
    pub args: Box<[u64]>,
}

/// What an entry leads to.
#[derive(Clone)]
pub(crate) enum Target {
    Action(Invocation),
    Member(u32),
    Group(u32),
    /// A group of the entry's own, with each action's weight.
    Choice(Box<[(Invocation, u32)]>),
}

/// What tells an entry from the others of its table.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Identity {
    pub pattern: Pattern,
    /// As in P4Runtime: the highest wins. It is 0 in a table without priorities.
    pub priority: u32,
    /// The length of the LPM field's prefix, which decides where priorities do not.
    pub prefix: u32,
}

#[derive(Clone)]
pub(crate) struct Row {
    pub identity: Identity,
    pub target: Target,
    /// Absent while it is all defaults, as it is for most entries.
    pub extras: Option<Box<Extras>>,
}

#[derive(Clone, Default)]
pub(crate) struct Extras {
    pub notes: Notes,
    pub count: Count,
    pub marker: Option<Marker>,
    pub last_hit: Duration,
}

/// What the controller stores with an entry.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Notes {
    pub metadata: Vec<u8>,
    pub controller_metadata: u64,
    pub idle_timeout: Duration,
}

/// An entry's place. As in bmv2 the lowest free one is taken, and the lower of two breaks a tie.
pub(crate) type Handle = u32;

/// The lower, the better.
type Rank = (Reverse<u32>, Handle);

#[derive(Clone, Default)]
pub(crate) struct Entries {
    rows: Vec<Option<Row>>,
    free: BinaryHeap<Reverse<Handle>>,
    /// Sorted by `best`.
    groups: Vec<MaskGroup>,
    /// The default that the controller set in place of the program's.
    pub default: Option<(Invocation, Notes)>,
}

#[derive(Clone)]
struct MaskGroup {
    mask: Box<[u64]>,
    /// No entry in the group ranks better.
    best: Rank,
    /// By the hash of the masked key. Each is sorted.
    buckets: FxHashMap<u64, SmallVec<[Rank; 2]>>,
}

fn hash(key: &[u64], mask: &[u64]) -> u64 {
    let mut hasher = FxHasher::default();
    key.iter().zip(mask).for_each(|(word, mask)| hasher.write_u64(word & mask));
    hasher.finish()
}

impl Identity {
    fn hash(&self) -> u64 {
        hash(&self.pattern.value, &self.pattern.mask)
    }

    fn precedence(&self, shape: &KeyShape) -> Reverse<u32> {
        Reverse(if shape.has_priorities() { self.priority } else { self.prefix })
    }
}

impl Row {
    pub fn extras_mut(&mut self) -> &mut Extras {
        self.extras.get_or_insert_default()
    }
}

impl Entries {
    pub fn len(&self) -> usize {
        self.rows.len() - self.free.len()
    }

    pub fn rows(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter().flatten()
    }

    pub fn rows_mut(&mut self) -> impl Iterator<Item = &mut Row> {
        self.rows.iter_mut().flatten()
    }

    pub fn row(&self, handle: Handle) -> &Row {
        self.rows[handle as usize].as_ref().expect("a handle outlived its entry")
    }

    pub fn row_mut(&mut self, handle: Handle) -> &mut Row {
        self.rows[handle as usize].as_mut().expect("a handle outlived its entry")
    }

    fn group(&self, identity: &Identity) -> Option<usize> {
        self.groups.iter().position(|group| group.mask == identity.pattern.mask)
    }

    pub fn find(&self, shape: &KeyShape, identity: &Identity) -> Option<Handle> {
        let bucket = self.groups[self.group(identity)?].buckets.get(&identity.hash())?;
        let precedence = identity.precedence(shape);
        let peers = bucket[bucket.partition_point(|rank| rank.0 < precedence)..].iter();
        let mut handles = peers.take_while(|rank| rank.0 == precedence).map(|rank| rank.1);
        handles.find(|&handle| self.row(handle).identity == *identity)
    }

    /// The table must not hold an entry with this identity.
    pub fn insert(&mut self, shape: &KeyShape, row: Row) {
        let handle = self.free.pop().map_or(self.rows.len() as Handle, |free| free.0);
        let rank = (row.identity.precedence(shape), handle);
        let index = self.group(&row.identity).unwrap_or_else(|| {
            let mask = row.identity.pattern.mask.clone();
            self.groups.push(MaskGroup { mask, best: rank, buckets: FxHashMap::default() });
            self.groups.len() - 1
        });
        let group = &mut self.groups[index];
        let bucket = group.buckets.entry(row.identity.hash()).or_default();
        bucket.insert(bucket.partition_point(|other| *other < rank), rank);
        let best = group.best.min(rank);
        group.best = best;
        let place = self.groups[..index].partition_point(|other| other.best < best);
        self.groups[place..=index].rotate_right(1);
        match self.rows.get_mut(handle as usize) {
            Some(free) => *free = Some(row),
            None => self.rows.push(Some(row)),
        }
    }

    pub fn remove(&mut self, handle: Handle) -> Option<Row> {
        let row = self.rows[handle as usize].take()?;
        self.free.push(Reverse(handle));
        let (index, hash) = (self.group(&row.identity)?, row.identity.hash());
        let buckets = &mut self.groups[index].buckets;
        let bucket = buckets.get_mut(&hash)?;
        bucket.retain(|rank| rank.1 != handle);
        if bucket.is_empty() {
            buckets.remove(&hash);
        }
        if buckets.is_empty() {
            self.groups.remove(index);
        }
        Some(row)
    }

    /// The best entry that matches.
    pub(super) fn search(&self, shape: &KeyShape, key: &[u64]) -> Option<Handle> {
        let mut found: Option<Rank> = None;
        for group in &self.groups {
            let improves = |rank: &Rank| found.is_none_or(|found| *rank < found);
            if !improves(&group.best) {
                break;
            }
            let Some(bucket) = group.buckets.get(&hash(key, &group.mask)) else { continue };
            let mut candidates = bucket.iter().copied().take_while(improves);
            let matches = |rank: &Rank| shape.matches(&self.row(rank.1).identity.pattern, key);
            found = candidates.find(matches).or(found);
        }
        found.map(|rank| rank.1)
    }
}
