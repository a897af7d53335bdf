//! What a program's own controller may do through the gateway, and how it is recognised.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use crate::{Digest, SwitchName};

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Grant {
    /// The full names of the tables that it owns.
    pub tables: BTreeSet<String>,
    /// What it calls switches. One that is not here goes by its own device id.
    pub devices: BTreeMap<SwitchName, u64>,
    /// The digest of its bearer token.
    pub token: Option<Digest>,
    /// Its certificate and key, in PEM. The key proves that the certificate is not another's.
    pub identity: Option<(Vec<u8>, Vec<u8>)>,
    /// What its tenant's quota of table entries leaves for all of that tenant's controllers.
    pub spare_entries: Option<u64>,
    /// Whether it is in the fabric's own namespace, and so may send as unclaimed traffic does.
    pub trusted: bool,
}

impl Grant {
    /// Space around a token is not part of it, since files end in a newline.
    pub fn digest(token: &[u8]) -> Digest {
        Digest::of([token.trim_ascii()])
    }
}

impl fmt::Debug for Grant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Grant").field("tables", &self.tables).finish_non_exhaustive()
    }
}
