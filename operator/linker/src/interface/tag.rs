//! The tag, and the prefix that carries it over a fabric link.
//!
//! The prefix looks like an Ethernet header, so that it crosses veth pairs and VXLAN, and it stands
//! before the whole frame, so that the frame may have any length and any format.

use std::fmt;
use std::num::NonZeroU32;

use serde::{Deserialize, Serialize};

/// What a fabric link adds to a frame.
pub const TAG_BYTES: u32 = 14;

/// Names one configuration of one route.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Tag(pub NonZeroU32);

impl Tag {
    /// Opens both addresses, and makes them unicast and locally administered.
    pub(crate) const MAGIC: u16 = 0x0234;
    /// IEEE 802's first local experimental EtherType.
    pub(crate) const ETHER_TYPE: u16 = 0x88b5;

    /// Zero is no tag: it is what an untagged frame on a link has, and nothing steers it.
    pub fn new(value: u32) -> Option<Self> {
        NonZeroU32::new(value).map(Self)
    }

    pub fn get(self) -> u32 {
        self.0.get()
    }

    /// `frame` as it crosses a link under this tag.
    pub fn wrap(self, frame: &[u8]) -> Vec<u8> {
        let (magic, ether_type) = (Self::MAGIC.to_be_bytes(), Self::ETHER_TYPE.to_be_bytes());
        [&magic[..], &[0; 4], &magic, &self.get().to_be_bytes(), &ether_type, frame].concat()
    }

    /// The tag and the frame in what crosses a link.
    pub fn unwrap(bytes: &[u8]) -> Option<(Self, &[u8])> {
        let (prefix, frame) = bytes.split_first_chunk::<{ TAG_BYTES as usize }>()?;
        let [m0, m1, .., t0, t1, t2, t3, e0, e1] = *prefix;
        let marked =
            [m0, m1] == Self::MAGIC.to_be_bytes() && [e0, e1] == Self::ETHER_TYPE.to_be_bytes();
        Self::new(u32::from_be_bytes([t0, t1, t2, t3])).filter(|_| marked).map(|tag| (tag, frame))
    }
}

impl fmt::Display for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
