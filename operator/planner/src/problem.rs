//! Why a change is refused before anything is written.

use p4weave_linker::LinkError;
use p4weave_linker::interface::Tag;
use p4weave_model::{Alias, ChainName, ObjectKey, Port, Route, SwitchName};

use crate::FlowId;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Problem {
    /// `hop` counts from 0, like the path's index in a manifest.
    #[error("spec.path[{hop}] ({switch}): {problem}")]
    AtHop { hop: usize, switch: SwitchName, problem: Box<Problem> },
    #[error("on switch {switch}: {problem}")]
    AtSwitch { switch: SwitchName, problem: Box<Problem> },
    #[error("{flow} depends on it, and would break: {problem}")]
    InUse { flow: FlowId, problem: Box<Problem> },

    #[error("the path is empty")]
    EmptyPath,
    #[error("the priority is above {}", Route::MAX_PRIORITY)]
    Priority,
    #[error("the fabric has no such switch")]
    NoSwitch,
    #[error("switch {0} has not been reached yet")]
    Absent(SwitchName),
    #[error("the path comes to this switch twice, which is a loop")]
    Loop,
    #[error("there is no link to {0}")]
    NoLink(SwitchName),
    #[error("port {0} is not a link to {1}")]
    WrongLink(Port, SwitchName),
    #[error("the last hop has no program and no egressPort, which is a black hole")]
    NoWayOut,
    #[error("port {port} leads to {peer}, where nothing takes the packets, which is a black hole")]
    BlackHole { port: Port, peer: SwitchName },
    #[error("port {0} is not an edge port")]
    NotAnEdge(Port),
    #[error("port {0} is not one of the tenant's ports")]
    ForeignPort(Port),
    #[error("none of the tenant's ports on this switch matches")]
    NoPort,
    #[error("no program is linked as {0}")]
    NoAlias(Alias),
    #[error("{alias} is P4Program {program}, which is missing or has been refused")]
    NoProgram { alias: Alias, program: ObjectKey },
    #[error("{0} belongs to another namespace, and is not shared")]
    NotShared(Alias),
    #[error("its composition has no chain {0}")]
    NoChain(ChainName),
    #[error(
        "it is shadowed at {switch} by {by}, which has a higher priority and takes every packet"
    )]
    Shadowed { switch: SwitchName, by: FlowId },
    #[error("at {switch} it overlaps {with}, which has the same priority; raise one of them")]
    Ambiguous { switch: SwitchName, with: FlowId },

    #[error(transparent)]
    Link(#[from] LinkError),
    #[error("table {table} has room for {size} entries, and needs {entries}")]
    Overfull { table: String, size: u64, entries: usize },
    #[error("it has room for {0} multicast groups and clone sessions")]
    TooManyReplicators(usize),
    #[error(
        "on one switch a program may have {groups} multicast groups and clone sessions, with \
         {nodes} instances among them"
    )]
    TooManyReplicas { groups: usize, nodes: usize },
    #[error(
        "a new pipeline would reset the registers of {0}; give the switch a cpuPort, or set \
         state.allowLoss on the program"
    )]
    StateLoss(ObjectKey),
    #[error("a shadow needs the switch to have a cpuPort")]
    ShadowWithoutCpu,
    #[error("tag {0} would have two meanings, which is a fault in p4weave")]
    TagReused(Tag),
}

impl Problem {
    pub(crate) fn at(self, switch: &SwitchName) -> Self {
        Self::AtSwitch { switch: switch.clone(), problem: Box::new(self) }
    }

    /// The switch that must answer for the problem to go away, if that is all it takes.
    pub fn waits_for(&self) -> Option<&SwitchName> {
        match self {
            Self::Absent(switch) => Some(switch),
            Self::AtHop { problem, .. }
            | Self::AtSwitch { problem, .. }
            | Self::InUse { problem, .. } => problem.waits_for(),
            _ => None,
        }
    }
}
