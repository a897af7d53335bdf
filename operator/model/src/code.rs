//! One version of a program: everything about it that a pipeline depends on.

use std::collections::BTreeMap;
use std::sync::Arc;

use p4weave_ir::{Compiled, Invalid, bmv2, check_footprint};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::{Digest, Port};

/// Two are equal when their digests are.
#[derive(Debug)]
pub struct Code {
    /// Always read from `stored`, so that a replica that loads it links the very same pipeline.
    compiled: Arc<Compiled>,
    /// As the compiler made it. It is not stored, so that a new comment makes no new version.
    with_lines: Option<Compiled>,
    stored: Stored,
    digest: Digest,
}

#[derive(Debug, Serialize, Deserialize)]
struct Stored {
    json: String,
    p4info: String,
    interface: Interface,
}

/// How a program meets the switch and its neighbours.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Interface {
    /// The number by which the program means its controller.
    pub cpu_port: Option<Port>,
    /// Metadata fields that wires may write, and read, by the names that wires use.
    pub inputs: BTreeMap<String, String>,
    pub outputs: BTreeMap<String, String>,
    /// Its packets are not held while its registers move, so updates of that moment are lost.
    pub decline_hold: bool,
    /// Its registers may restart from zero on a switch that has no CPU port to carry them through.
    pub allow_state_loss: bool,
}

#[derive(Debug, thiserror::Error)]
#[error("the compiled program is not valid: {0}")]
pub struct UnstorableCode(#[from] Invalid);

impl Code {
    pub fn new(compiled: &Compiled, interface: Interface) -> Result<Self, UnstorableCode> {
        compiled.verify()?;
        check_footprint(&compiled.program)?;
        let (json, p4info) = (bmv2::write(&compiled.program), compiled.p4info.to_text());
        let code = Self::load(Stored { json, p4info, interface })?;
        Ok(Self { with_lines: Some(compiled.clone()), ..code })
    }

    fn load(stored: Stored) -> Result<Self, UnstorableCode> {
        let compiled = Arc::new(Compiled::from_p4c(&stored.json, &stored.p4info)?);
        let interface = serde_json::json!(stored.interface).to_string();
        let digest = Digest::of([&stored.json, &stored.p4info, &interface].map(String::as_bytes));
        Ok(Self { compiled, with_lines: None, stored, digest })
    }

    pub fn compiled(&self) -> &Arc<Compiled> {
        &self.compiled
    }

    /// The same program with its source lines, where those are known. It is for messages only.
    pub fn with_lines(&self) -> &Compiled {
        self.with_lines.as_ref().unwrap_or(&self.compiled)
    }

    pub fn interface(&self) -> &Interface {
        &self.stored.interface
    }

    pub fn digest(&self) -> Digest {
        self.digest
    }
}

impl PartialEq for Code {
    fn eq(&self, other: &Self) -> bool {
        self.digest == other.digest
    }
}

impl Eq for Code {}

impl Serialize for Code {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.stored.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Code {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::load(Stored::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}
