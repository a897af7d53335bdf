//! What is linked into a switch, and the named orders in which it may run.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{Alias, ChainName, ObjectKey};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Composition {
    pub name: String,
    /// A program that the fabric does not have is left out of the pipeline, and holds back only
    /// what runs it.
    pub programs: BTreeMap<Alias, Linked>,
    /// These run first on every tenant's route.
    pub required: Vec<Alias>,
    pub chains: BTreeMap<ChainName, Vec<Step<Alias>>>,
    /// Without one, packets that no route claims are dropped.
    pub default_chain: Option<ChainName>,
    pub wires: Vec<Wire>,
    pub options: LinkOptions,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Linked {
    pub program: ObjectKey,
    /// Every tenant's routes may run it.
    pub shared: bool,
}

/// One step of a chain, over some way of naming programs.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Step<P> {
    Run(P),
    /// All read the packet as it came, and their edits are combined.
    Parallel(Vec<P>),
    /// Each gets a copy, which goes on as a packet of its own.
    Copy(Vec<P>),
}

impl<P> Step<P> {
    pub fn programs(&self) -> &[P] {
        match self {
            Step::Run(program) => std::slice::from_ref(program),
            Step::Parallel(programs) | Step::Copy(programs) => programs,
        }
    }

    /// The same step, with its programs named another way.
    pub fn try_map<Q, E>(&self, mut name: impl FnMut(&P) -> Result<Q, E>) -> Result<Step<Q>, E> {
        Ok(match self {
            Step::Run(program) => Step::Run(name(program)?),
            Step::Parallel(all) => Step::Parallel(all.iter().map(name).collect::<Result<_, _>>()?),
            Step::Copy(all) => Step::Copy(all.iter().map(name).collect::<Result<_, _>>()?),
        })
    }
}

/// Joins an output of one program to an input of another.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Wire {
    pub from: (Alias, String),
    pub to: (Alias, String),
}

/// The linker's optimisations.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct LinkOptions {
    pub parser_sharing: bool,
    pub fusion: bool,
    pub table_sharing: bool,
    /// In thousandths. At 1000 a shared table holds all of its members' entries, and at 0 only as
    /// many as the largest of them.
    pub sharing_factor: u32,
    /// The hardware that the pipeline must fit.
    pub profile: Option<crate::TargetProfile>,
}

impl Default for LinkOptions {
    fn default() -> Self {
        Self {
            parser_sharing: true,
            fusion: true,
            table_sharing: true,
            sharing_factor: 1000,
            profile: None,
        }
    }
}
