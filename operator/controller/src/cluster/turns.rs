//! A queue of several lanes, which are served in turn.

use std::collections::{BTreeMap, VecDeque};

pub struct Turns<L, T> {
    /// None is empty.
    lanes: BTreeMap<L, VecDeque<T>>,
    next: VecDeque<L>,
}

impl<L, T> Default for Turns<L, T> {
    fn default() -> Self {
        Self { lanes: BTreeMap::new(), next: VecDeque::new() }
    }
}

impl<L: Ord + Clone, T> Turns<L, T> {
    pub fn push(&mut self, lane: L, item: T) {
        if !self.lanes.contains_key(&lane) {
            self.next.push_back(lane.clone());
        }
        self.lanes.entry(lane).or_default().push_back(item);
    }

    pub fn pop(&mut self) -> Option<T> {
        let (lane, mut items) = self.lanes.remove_entry(&self.next.pop_front()?)?;
        let item = items.pop_front();
        if !items.is_empty() {
            self.next.push_back(lane.clone());
            self.lanes.insert(lane, items);
        }
        item
    }

    pub fn waiting(&self, lane: &L) -> usize {
        self.lanes.get(lane).map_or(0, VecDeque::len)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_lane_holds_back_no_other() {
        let mut turns = Turns::default();
        for (lane, item) in [('a', 1), ('a', 2), ('a', 3), ('b', 4), ('c', 5), ('b', 6)] {
            turns.push(lane, item);
        }
        assert_eq!(turns.waiting(&'a'), 3);
        assert_eq!(Vec::from_iter(std::iter::from_fn(|| turns.pop())), [1, 4, 5, 2, 6, 3]);
    }
}
