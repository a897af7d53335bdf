//! Values as little-endian runs of 64-bit words, and their big-endian form on the wire.

use p4weave_ir::BigUint;
use smallvec::SmallVec;

/// A value of any width. Up to 128 bits need no allocation.
pub(crate) type Words = SmallVec<[u64; 2]>;

/// How many words hold `width` bits. A value of no bits still has one.
pub(crate) fn word_count(width: u32) -> usize {
    width.div_ceil(64).max(1) as usize
}

/// The word whose lowest `width` bits are set.
pub(crate) fn ones(width: u32) -> u64 {
    if width >= 64 { u64::MAX } else { (1 << width) - 1 }
}

/// How many bits of a value of `width` bits lie in its word number `index`.
pub(crate) fn bits_in_word(width: u32, index: usize) -> u32 {
    width.saturating_sub(64 * index as u32).min(64)
}

/// Stores `value` in `to`, cut or extended with zeros to `width` bits.
pub(crate) fn store(to: &mut [u64], width: u32, value: &[u64]) {
    for (index, word) in to.iter_mut().enumerate() {
        *word = value.get(index).copied().unwrap_or(0) & ones(bits_in_word(width, index));
    }
}

pub(crate) fn from_big(value: &BigUint, width: u32) -> Words {
    let mut words = Words::from_elem(0, word_count(width));
    store(&mut words, width, &value.to_u64_digits());
    words
}

pub(crate) fn to_big(words: &[u64]) -> BigUint {
    BigUint::new(words.iter().flat_map(|&word| [word as u32, (word >> 32) as u32]).collect())
}

/// Reads a big-endian number, unless it needs more than `width` bits.
pub(crate) fn from_bytes(bytes: &[u8], width: u32) -> Option<Words> {
    let mut words = Words::from_elem(0, word_count(width));
    for (index, chunk) in bytes.rchunks(8).enumerate() {
        let word = chunk.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
        if word & !ones(bits_in_word(width, index)) != 0 {
            return None;
        }
        if let Some(place) = words.get_mut(index) {
            *place = word;
        }
    }
    Some(words)
}

/// The shortest big-endian form, which for zero is one byte.
pub(crate) fn to_bytes(words: &[u64]) -> Vec<u8> {
    let bytes = words.iter().rev().flat_map(|word| word.to_be_bytes());
    let shortest: Vec<u8> = bytes.skip_while(|&byte| byte == 0).collect();
    if shortest.is_empty() { vec![0] } else { shortest }
}

/// Compares two values of one width.
pub(crate) fn at_most(left: &[u64], right: &[u64]) -> bool {
    left.iter().rev().le(right.iter().rev())
}

/// Reads `width` bits, `offset` bits into `bytes`. Past the end it reads zeros.
pub(crate) fn read(bytes: &[u8], offset: usize, width: u32, to: &mut [u64]) {
    if let [word] = to {
        *word = read_word(bytes, offset, width);
        return;
    }
    let mut end = offset + width as usize;
    for (index, word) in to.iter_mut().enumerate() {
        let bits = bits_in_word(width, index);
        end -= bits as usize;
        *word = read_word(bytes, end, bits);
    }
}

fn read_word(bytes: &[u8], offset: usize, width: u32) -> u64 {
    let rest = bytes.get(offset / 8..).unwrap_or_default();
    let window = rest.first_chunk().copied().unwrap_or_else(|| {
        let mut padded = [0; 16];
        padded[..rest.len()].copy_from_slice(rest);
        padded
    });
    (u128::from_be_bytes(window) << (offset % 8)).unbounded_shr(128 - width) as u64
}

/// Appends values to a string of bytes, with no padding between them.
pub(crate) struct BitWriter<'a> {
    bytes: &'a mut Vec<u8>,
    pending: u128,
    pending_bits: u32,
}

impl<'a> BitWriter<'a> {
    pub fn new(bytes: &'a mut Vec<u8>) -> Self {
        Self { bytes, pending: 0, pending_bits: 0 }
    }

    /// `value` must have no bit set above `width`.
    pub fn push(&mut self, value: &[u64], width: u32) {
        for (index, &word) in value.iter().enumerate().rev() {
            let bits = bits_in_word(width, index);
            self.pending = self.pending << bits | u128::from(word);
            self.pending_bits += bits;
            if self.pending_bits >= 64 {
                self.pending_bits -= 64;
                self.bytes.extend(((self.pending >> self.pending_bits) as u64).to_be_bytes());
            }
        }
    }

    /// Pads the last byte with zeros.
    pub fn finish(self) {
        let last = (self.pending << (64 - self.pending_bits)) as u64;
        self.bytes.extend(&last.to_be_bytes()[..self.pending_bits.div_ceil(8) as usize]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_of_any_width_and_alignment_are_read_as_written() {
        let mut random = fastrand::Rng::with_seed(1);
        let values: Vec<(Words, u32)> = (0..200)
            .map(|width| {
                let noise: Vec<u8> = (0..32).map(|_| random.u8(..)).collect();
                (from_big(&BigUint::from_bytes_be(&noise), width), width)
            })
            .collect();
        let mut bytes = Vec::new();
        let mut writer = BitWriter::new(&mut bytes);
        values.iter().for_each(|(value, width)| writer.push(value, *width));
        writer.finish();

        let mut offset = 0;
        for (value, width) in &values {
            let mut found = Words::from_elem(u64::MAX, value.len());
            read(&bytes, offset, *width, &mut found);
            assert_eq!(&found, value, "{width} bits");
            assert_eq!(from_bytes(&to_bytes(value), *width).as_ref(), Some(value));
            offset += *width as usize;
        }
        assert_eq!(bytes.len(), offset.div_ceil(8));
    }

    #[test]
    fn leading_zeros_fit_any_width_and_set_bits_do_not() {
        assert_eq!(from_bytes(&[0; 20], 1).unwrap()[..], [0]);
        assert_eq!(from_bytes(&[0, 1, 255], 9).unwrap()[..], [511]);
        assert_eq!(from_bytes(&[2, 0], 9), None);
        assert_eq!(from_bytes(&[1, 0, 0, 0, 0, 0, 0, 0, 0], 64), None);
    }
}
