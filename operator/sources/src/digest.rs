//! Digests as P4Programs and Flux write them.

use std::fmt;
use std::str::FromStr;

use sha2::{Digest as _, Sha256, Sha384, Sha512};

use crate::Error;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Algorithm {
    Sha256,
    Sha384,
    Sha512,
}

/// Written `algorithm:hex`, or as bare hexadecimal for SHA-256.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Digest {
    algorithm: Algorithm,
    value: Vec<u8>,
}

impl Digest {
    /// The digest of `bytes`, by the same algorithm as this one.
    pub(crate) fn of(&self, bytes: &[u8]) -> Self {
        let value = match self.algorithm {
            Algorithm::Sha256 => Sha256::digest(bytes).to_vec(),
            Algorithm::Sha384 => Sha384::digest(bytes).to_vec(),
            Algorithm::Sha512 => Sha512::digest(bytes).to_vec(),
        };
        Self { algorithm: self.algorithm, value }
    }
}

impl FromStr for Digest {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (name, digits) = text.trim().split_once(':').unwrap_or(("sha256", text.trim()));
        let value = hex::decode(digits).unwrap_or_default();
        let algorithm = match (name, value.len()) {
            ("sha256", 32) => Algorithm::Sha256,
            ("sha384", 48) => Algorithm::Sha384,
            ("sha512", 64) => Algorithm::Sha512,
            _ => return Err(Error::BadDigest(text.to_owned())),
        };
        Ok(Self { algorithm, value })
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "sha{}:{}", self.value.len() * 8, hex::encode(&self.value))
    }
}
