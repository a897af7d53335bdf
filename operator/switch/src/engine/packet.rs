//! A packet inside the switch: its bytes, its headers, and what bmv2 keeps beside them.

use p4weave_ir::{DigestId, FieldListId, MAX_GROWTH};

use super::phv::Phv;

pub(super) struct Packet {
    pub phv: Phv,
    /// As the parser received them.
    pub bytes: Vec<u8>,
    /// How many of them the parser consumed.
    pub parsed: usize,
    pub origin: Origin,
    /// The `packet_length` that egress will see. Only `setValid` and `setInvalid` adjust it.
    pub length: u64,
    pub truncate_to: usize,
    pub requests: Requests,
}

/// What every copy of a packet inherits.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    /// Where it was received, whatever `ingress_port` says by now.
    pub port: u32,
    /// What counters and meters charge: its length when it was received or last recirculated.
    pub charged_bytes: u64,
    /// The size of bmv2's buffer, which is fixed when the packet is received.
    pub capacity: usize,
}

/// What the program has asked for. A copy starts with none of it.
#[derive(Default)]
pub(super) struct Requests {
    pub exit: bool,
    pub digest: Option<DigestId>,
    pub clone: Option<(u16, Keep)>,
    pub resubmit: Option<Keep>,
    pub recirculate: Option<Keep>,
}

/// The metadata that a copy keeps.
pub(super) type Keep = Option<FieldListId>;

impl Origin {
    pub fn new(port: u32, length: usize) -> Self {
        Self { port, charged_bytes: length as u64, capacity: length + MAX_GROWTH as usize }
    }
}

impl Packet {
    pub fn new(phv: Phv, bytes: Vec<u8>, origin: Origin) -> Self {
        let length = bytes.len() as u64;
        let requests = Requests::default();
        Self { phv, bytes, parsed: 0, origin, length, truncate_to: usize::MAX, requests }
    }

    pub fn payload(&self) -> &[u8] {
        &self.bytes[self.parsed..]
    }
}
