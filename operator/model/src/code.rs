//! One version of a program: everything about it that a pipeline depends on.

use std::collections::BTreeMap;
use std::sync::Arc;

use p4weave_ir::Compiled;
use serde::{Deserialize, Serialize};

use crate::{Digest, Port};

/// Two are equal when their digests are.
#[derive(Debug)]
pub struct Code {
    compiled: Arc<Compiled>,
    interface: Interface,
    digest: Digest,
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
#[error("the compiled program cannot be stored and read back: {0}")]
pub struct UnstorableCode(String);

impl Code {
    pub fn new(compiled: &Compiled, interface: Interface) -> Result<Self, UnstorableCode> {
        let digest = Digest::of([format!("{compiled:?}{interface:?}").as_bytes()]);
        Ok(Self { compiled: Arc::new(compiled.clone()), interface, digest })
    }

    pub fn compiled(&self) -> &Arc<Compiled> {
        &self.compiled
    }

    pub fn interface(&self) -> &Interface {
        &self.interface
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
