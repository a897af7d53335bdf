//! What the linker is given, and what it gives back.

use std::fmt;
use std::sync::Arc;

use p4weave_ir::Compiled;
use p4weave_model::{Code, Digest, LinkOptions, Port, Step};
use serde::{Deserialize, Serialize};

use crate::packing::pack;
use crate::{Interface, Report};

/// Everything that a pipeline depends on. Equal requests give identical pipelines.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Request {
    pub members: Vec<Member>,
    /// Orders to make cheap, the most important first. Any other order of members can run too,
    /// but a `parallel` or `copy` step only if it is here.
    pub chains: Vec<Vec<Step<MemberName>>>,
    pub wires: Vec<MemberWire>,
    /// The switch's own. Without one the pipeline has no in-band control channel.
    pub cpu_port: Option<Port>,
    pub features: Features,
    pub options: LinkOptions,
    pub host: HostVersion,
}

/// One version of one program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Member {
    /// Unique in the request. The member's names and ids in the pipeline derive from it.
    pub name: MemberName,
    pub code: Arc<Code>,
    /// Members with one key share the registers that have the same name and shape.
    pub state: String,
}

/// What a pipeline calls one of its members.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct MemberName(Arc<str>);

/// Carries an output of one member to an input of another.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct MemberWire {
    pub from: (MemberName, String),
    pub to: (MemberName, String),
}

/// Parts of the host that cost time on every packet, and so are linked only when needed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Features {
    /// The classifier can match a share of the traffic.
    pub split: bool,
    /// Packets can be sampled, copied to a second tag and reported. It needs a CPU port.
    pub shadow: bool,
}

/// A linked pipeline.
#[derive(Clone, Debug)]
pub struct Pipeline {
    pub compiled: Compiled,
    pub interface: Interface,
    pub report: Report,
    /// It is for a compiler of hardware, which allocates fields better by itself.
    pub(crate) is_for_hardware: bool,
}

impl Pipeline {
    /// The JSON that a switch is given.
    pub fn device_config(&self) -> String {
        let packed = (!self.is_for_hardware).then(|| {
            let mut program = self.compiled.program.clone();
            pack(&mut program, self.interface.members.len());
            program
        });
        // Packing nests expressions deeper, which may take one past the limit.
        let packed = packed.filter(|program| p4weave_ir::verify(program).is_ok());
        p4weave_ir::bmv2::write(packed.as_ref().unwrap_or(&self.compiled.program))
    }
}

/// Rises whenever the same request would link to another pipeline.
///
/// A request for an earlier one gives today's pipeline under the id that it had then. That is enough
/// to fetch the registers and counters of a switch that an earlier release set up, since every
/// version numbers those alike and speaks the same in-band protocol. Its entries may differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct HostVersion(u32);

impl HostVersion {
    pub const CURRENT: Self = Self(2);

    pub fn earlier(self) -> impl Iterator<Item = Self> {
        (1..self.0).map(Self)
    }
}

impl Default for HostVersion {
    fn default() -> Self {
        Self::CURRENT
    }
}

impl Request {
    /// Identifies the pipeline that this links to, without linking it.
    pub fn digest(&self) -> Digest {
        let members: Vec<_> =
            self.members.iter().map(|m| (&m.name, m.code.digest(), &m.state)).collect();
        let Self { chains, wires, cpu_port, features, options, host, .. } = self;
        let parts = (host, members, chains, wires, cpu_port, features, options);
        Digest::of([serde_json::to_vec(&parts).unwrap_or_default().as_slice()])
    }
}

impl Member {
    /// A member that shares its registers with no other.
    pub fn new(name: &str, code: Arc<Code>) -> Self {
        Self { name: name.into(), code, state: name.into() }
    }
}

impl MemberName {
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl From<&str> for MemberName {
    fn from(name: &str) -> Self {
        Self(name.into())
    }
}

impl From<String> for MemberName {
    fn from(name: String) -> Self {
        Self(name.into())
    }
}

impl fmt::Display for MemberName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.0, f)
    }
}
