//! A table's key, packed into words, and the patterns that entries match it with.

use p4weave_ir::{KeySource, Match, MatchKind, Program, Table};
use smallvec::SmallVec;

use super::bits::{self, Words};
use super::phv::{Layout, Phv, Slot};

pub(super) type Key = SmallVec<[u64; 8]>;

/// How a table's key is put together. Narrow fields share a word; no field straddles two unless
/// it is wider than one.
pub(crate) struct KeyShape {
    pub parts: Vec<KeyPart>,
    words: usize,
}

pub(crate) struct KeyPart {
    pub kind: MatchKind,
    source: Slot,
    /// The validity of the source's header.
    valid: u32,
    /// The program's own mask on the field.
    mask: Words,
    /// The first word of the part in the key, and its lowest bit there.
    at: usize,
    shift: u32,
}

/// What an entry requires of one part of the key.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Condition {
    Masked { value: Words, mask: Words },
    Between { low: Words, high: Words },
}

/// What an entry requires of the whole key.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Pattern {
    pub(super) value: Box<[u64]>,
    pub(super) mask: Box<[u64]>,
    /// Those that a mask does not express: the number of the part, and its bounds.
    ranges: Box<[(usize, Words, Words)]>,
}

impl KeyShape {
    pub(super) fn new(program: &Program, layout: &Layout, table: &Table) -> Self {
        let (mut words, mut used) = (0, 64);
        let parts = table.keys.iter().map(|key| {
            let (header, source) = match key.source {
                KeySource::Field(field) => (program.fields[field].header, layout.fields[field]),
                KeySource::Valid(header) => {
                    let at = layout.headers[header].valid;
                    (header, Slot { at, width: 1, signed: false, length: None })
                }
            };
            let count = bits::word_count(source.width);
            if used + source.width.max(1) > 64 {
                (words, used) = (words + count, 0);
            }
            let shift = used;
            used += source.width;
            let mut mask = Words::from_elem(0, count);
            let given = key.mask.as_ref().map(|mask| bits::from_big(mask, source.width));
            bits::store(&mut mask, source.width, &given.unwrap_or(Words::from_elem(!0, count)));
            let valid = layout.headers[header].valid;
            KeyPart { kind: key.kind, source, valid, mask, at: words - count, shift }
        });
        Self { parts: parts.collect(), words }
    }

    /// Whether priorities choose among matching entries. If not, the longest prefix wins.
    pub fn has_priorities(&self) -> bool {
        self.parts.iter().any(|part| matches!(part.kind, MatchKind::Ternary | MatchKind::Range))
    }

    /// The packet's key. Fields of invalid headers count as zero.
    pub(super) fn key(&self, phv: &Phv) -> Key {
        let mut key = Key::from_elem(0, self.words);
        for part in self.parts.iter().filter(|part| phv.word(part.valid) != 0) {
            part.pack(phv.get(part.source), &part.mask, &mut key);
        }
        key
    }

    /// Takes one condition for each part.
    pub fn pattern(&self, conditions: impl IntoIterator<Item = Condition>) -> Pattern {
        let mut values: Box<[u64]> = vec![0; self.words].into();
        let mut masks = values.clone();
        let mut ranges = Vec::new();
        for (index, (part, condition)) in self.parts.iter().zip(conditions).enumerate() {
            let (value, mask) = match condition {
                Condition::Masked { value, mask } => (value, mask),
                Condition::Between { low, high } if low == high => (low, part.ones()),
                Condition::Between { low, high } => {
                    if (Condition::Between { low: low.clone(), high: high.clone() }) != part.any() {
                        ranges.push((index, low, high));
                    }
                    continue;
                }
            };
            let both: Words = mask.iter().zip(&part.mask).map(|(a, b)| a & b).collect();
            part.pack(&value, &both, &mut values);
            part.pack(&mask, &mask, &mut masks);
        }
        Pattern { value: values, mask: masks, ranges: ranges.into() }
    }

    /// The inverse of [`Self::pattern`], for one part.
    pub fn condition(&self, pattern: &Pattern, index: usize) -> Condition {
        let part = &self.parts[index];
        let (value, mask) = (part.unpack(&pattern.value), part.unpack(&pattern.mask));
        if part.kind != MatchKind::Range {
            return Condition::Masked { value, mask };
        }
        match pattern.ranges.iter().find(|range| range.0 == index) {
            Some((_, low, high)) => Condition::Between { low: low.clone(), high: high.clone() },
            None if mask == part.ones() => Condition::Between { low: value.clone(), high: value },
            None => part.any(),
        }
    }

    pub(super) fn matches(&self, pattern: &Pattern, key: &[u64]) -> bool {
        let mut words = key.iter().zip(&pattern.mask).zip(&pattern.value);
        words.all(|((word, mask), value)| word & mask == *value)
            && pattern.ranges.iter().all(|(index, low, high)| {
                let value = self.parts[*index].unpack(key);
                bits::at_most(low, &value) && bits::at_most(&value, high)
            })
    }
}

impl KeyPart {
    pub fn width(&self) -> u32 {
        self.source.width
    }

    fn pack(&self, value: &[u64], mask: &[u64], key: &mut [u64]) {
        for ((place, word), mask) in key[self.at..].iter_mut().zip(value).zip(mask) {
            *place |= (word & mask) << self.shift;
        }
    }

    fn unpack(&self, key: &[u64]) -> Words {
        self.ones()
            .iter()
            .zip(&key[self.at..])
            .map(|(ones, word)| word >> self.shift & ones)
            .collect()
    }

    fn ones(&self) -> Words {
        (0..self.mask.len()).map(|i| bits::ones(bits::bits_in_word(self.width(), i))).collect()
    }

    /// The condition that every value meets.
    pub fn any(&self) -> Condition {
        let zero = Words::from_elem(0, self.mask.len());
        match self.kind {
            MatchKind::Range => Condition::Between { low: zero, high: self.ones() },
            _ => Condition::Masked { value: zero.clone(), mask: zero },
        }
    }

    pub fn exactly(&self, value: Words) -> Condition {
        Condition::Masked { value, mask: self.ones() }
    }

    /// bmv2 counts a prefix from the start of the field's first byte, padding included.
    pub fn prefix_mask(&self, length: u32) -> Words {
        let free = self.width().next_multiple_of(8).saturating_sub(length);
        let ones = self.ones().into_iter().enumerate();
        ones.map(|(index, word)| word & !bits::ones(bits::bits_in_word(free, index))).collect()
    }

    /// The condition of an entry that the program supplies.
    pub(super) fn constant(&self, given: &Match) -> Condition {
        let words = |value| bits::from_big(value, self.width());
        match given {
            Match::Exact(value) => self.exactly(words(value)),
            Match::Lpm { value, length } => {
                Condition::Masked { value: words(value), mask: self.prefix_mask(*length) }
            }
            Match::Ternary(it) => {
                Condition::Masked { value: words(&it.value), mask: words(&it.mask) }
            }
            Match::Range { low, high } => Condition::Between { low: words(low), high: words(high) },
        }
    }
}
