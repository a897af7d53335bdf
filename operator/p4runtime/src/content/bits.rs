//! An unsigned value of any width, in P4Runtime's shortest form.

use std::cmp::Ordering;
use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use smallvec::SmallVec;

/// Big-endian bytes with no leading zeros; zero itself is one byte. Ordered as numbers are.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Bits(SmallVec<[u8; 16]>);

impl Bits {
    pub fn new(bytes: &[u8]) -> Self {
        match bytes.iter().position(|&byte| byte != 0) {
            Some(first) => Self(SmallVec::from_slice(&bytes[first..])),
            None => Self(SmallVec::from_slice(&[0])),
        }
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn is_zero(&self) -> bool {
        self.as_bytes() == [0]
    }

    /// The bytes from the least significant up, then zeros without end.
    pub(super) fn upwards(&self) -> impl Iterator<Item = u8> + '_ {
        self.0.iter().rev().copied().chain(std::iter::repeat(0))
    }
}

impl From<u128> for Bits {
    fn from(value: u128) -> Self {
        Self::new(&value.to_be_bytes())
    }
}

impl Ord for Bits {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.0.len(), self.as_bytes()).cmp(&(other.0.len(), other.as_bytes()))
    }
}

impl PartialOrd for Bits {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Bits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.as_bytes() {
            [byte] => write!(f, "{byte}"),
            bytes => write!(f, "0x{}", hex::encode(bytes)),
        }
    }
}

impl fmt::Debug for Bits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Serialize for Bits {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&hex::encode(&self.0))
    }
}

impl<'de> Deserialize<'de> for Bits {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let bytes = hex::decode(String::deserialize(deserializer)?).map_err(de::Error::custom)?;
        Ok(Self::new(&bytes))
    }
}
