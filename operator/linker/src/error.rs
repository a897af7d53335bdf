//! Why a request cannot be linked, or a hop or an entry cannot be put into a pipeline.

use crate::MemberName;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum LinkError {
    #[error("two programs are linked as {0}")]
    DuplicateMember(MemberName),
    #[error("{0} is not linked into the switch")]
    UnknownMember(MemberName),
    #[error("{member} cannot be linked: {cause}")]
    Unlinkable { member: MemberName, cause: String },
    #[error("{member} cannot be a branch of a parallel step: {cause}")]
    NotParallel { member: MemberName, cause: String },
    #[error("{first} and {second} cannot run in parallel: {cause}")]
    Conflict { first: MemberName, second: MemberName, cause: String },
    #[error("the wire from {from} to {to} is wrong: {cause}")]
    Wire { from: String, to: String, cause: String },
    #[error("{member} reads its input {input} before any program that is wired to it has run")]
    UnwrittenInput { member: MemberName, input: String },
    #[error("by our estimate the pipeline does not fit {profile}: {cause}")]
    DoesNotFit { profile: String, cause: String },
    #[error("the pipeline was linked without {0}")]
    NotLinked(&'static str),
    #[error("a hop may take {limit} steps at most")]
    TooManySteps { limit: u32 },
    #[error("its ranges need more than {limit} classifier entries; use prefixes or masks")]
    FlowTooWide { limit: usize },
    #[error("{member} has no {kind} with the id {id}")]
    UnknownId { member: MemberName, kind: &'static str, id: u32 },
    #[error("the linker produced a malformed pipeline, which is a fault in p4weave: {0}")]
    Internal(String),
}

impl LinkError {
    /// The member to leave out so that the others can be linked, if one alone is at fault.
    pub fn culprit(&self) -> Option<&MemberName> {
        match self {
            Self::Unlinkable { member, .. } | Self::NotParallel { member, .. } => Some(member),
            _ => None,
        }
    }
}
