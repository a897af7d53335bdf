//! P4Runtime's byte strings: unsigned big-endian integers of any length.
//!
//! A server accepts leading zeros, but answers in the *canonical* form, which has none (zero is one
//! zero byte). Values must be canonical before they are compared.

/// `bytes` without leading zeros.
pub fn canonical(bytes: &[u8]) -> Vec<u8> {
    match significant(bytes) {
        [] => vec![0],
        digits => digits.to_vec(),
    }
}

/// The canonical form of `value`.
pub fn encode(value: impl Into<u128>) -> Vec<u8> {
    canonical(&value.into().to_be_bytes())
}

/// The value of `bytes`, if a `T` can hold it.
pub fn decode<T: TryFrom<u128>>(bytes: &[u8]) -> Option<T> {
    let digits = padded(bytes, u128::BITS)?;
    u128::from_be_bytes(digits.try_into().ok()?).try_into().ok()
}

/// How many bits the value needs.
pub fn bit_length(bytes: &[u8]) -> usize {
    let digits = significant(bytes);
    digits.first().map_or(0, |first| digits.len() * 8 - first.leading_zeros() as usize)
}

/// The value in exactly as many bytes as a field of `width` bits takes, if it fits that field.
pub fn padded(bytes: &[u8], width: u32) -> Option<Vec<u8>> {
    if bit_length(bytes) > width as usize {
        return None;
    }
    let digits = significant(bytes);
    let mut result = vec![0; width.div_ceil(8) as usize - digits.len()];
    result.extend_from_slice(digits);
    Some(result)
}

fn significant(bytes: &[u8]) -> &[u8] {
    &bytes[bytes.iter().take_while(|&&byte| byte == 0).count()..]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zero_is_one_byte() {
        assert_eq!(canonical(&[]), [0]);
        assert_eq!(encode(0u8), [0]);
        assert_eq!(canonical(&[0, 0, 1, 0]), [1, 0]);
    }

    #[test]
    fn a_value_must_fit_its_width() {
        assert_eq!(padded(&[0, 0, 1, 255], 9), Some(vec![1, 255]));
        assert_eq!(padded(&[7], 9), Some(vec![0, 7]));
        assert_eq!(padded(&[2, 0], 9), None);
        assert_eq!(decode::<u8>(&[0, 255]), Some(255));
        assert_eq!(decode::<u8>(&[1, 0]), None);
    }
}
