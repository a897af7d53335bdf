//! What can go wrong with a switch.

use std::collections::BTreeSet;
use std::fmt;
use std::time::Duration;

use p4weave_p4runtime::P4Info;
use p4weave_p4runtime::content::{Key, Match};
use tonic::{Code, Status};

pub type Result<T, E = Fault> = std::result::Result<T, E>;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Fault {
    #[error("unreachable: {0}")]
    Unreachable(String),
    #[error("no answer to {call} within {}", humantime::format_duration(*.after))]
    Timeout { call: &'static str, after: Duration },
    #[error("cannot be dialled: {0}")]
    BadEndpoint(String),
    #[error("another controller is primary")]
    NotPrimary,
    #[error("a later leader (term {term}) has taken over")]
    Deposed { term: u64 },
    #[error("has no pipeline; it may have restarted")]
    NoPipeline,
    #[error("refused {call}: {} ({code:?})", .status.message())]
    Refused { call: &'static str, code: Code, status: Status },
    #[error("rejected {0}")]
    Rejected(Culprits),
    #[error("does not hold what was written: {0}")]
    NotApplied(Culprits),
    #[error("was given another pipeline meanwhile")]
    Overtaken,
    #[error("has no address yet")]
    NoAddress,
    #[error("its pipeline cannot be linked: {0}")]
    Unlinkable(String),
    #[error("cannot record its change of pipeline: {0}")]
    Journal(String),
    #[error("failed on its CPU port: {0}")]
    InBand(&'static str),
}

impl Fault {
    pub(crate) fn from_status(call: &'static str, status: &Status) -> Self {
        // A status that the switch sent has no source; one made from a broken connection has.
        let broken = std::error::Error::source(status).is_some();
        match status.code() {
            Code::PermissionDenied => Fault::NotPrimary,
            Code::FailedPrecondition => Fault::NoPipeline,
            Code::Unavailable | Code::Cancelled | Code::DeadlineExceeded => {
                Fault::Unreachable(root_cause(status))
            }
            _ if broken => Fault::Unreachable(root_cause(status)),
            code => Fault::Refused { call, code, status: status.clone() },
        }
    }

    pub(crate) fn is_refusal(&self, wanted: Code) -> bool {
        matches!(self, Fault::Refused { code, .. } if *code == wanted)
    }
}

/// The innermost error says what happened; those around it say only "transport error".
fn root_cause(status: &Status) -> String {
    let causes = std::iter::successors(std::error::Error::source(status), |error| error.source());
    causes.last().map_or_else(|| status.message().to_owned(), ToString::to_string)
}

/// Entries that are not as they should be, with the first few of them in words.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Culprits {
    pub(crate) keys: BTreeSet<Key>,
    words: Vec<String>,
}

impl Culprits {
    const SHOWN: usize = 3;

    pub(crate) fn new<W: fmt::Display>(
        p4info: &P4Info,
        all: impl IntoIterator<Item = (Key, W)>,
    ) -> Option<Self> {
        let mut culprits = Self { keys: BTreeSet::new(), words: Vec::new() };
        for (key, what) in all {
            if culprits.words.len() < Self::SHOWN {
                culprits.words.push(format!("{}: {what}", describe(p4info, &key)));
            }
            culprits.keys.insert(key);
        }
        (!culprits.keys.is_empty()).then_some(culprits)
    }
}

impl fmt::Display for Culprits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.words.join("; "))?;
        match self.keys.len().saturating_sub(self.words.len()) {
            0 => Ok(()),
            rest => write!(f, "; and {rest} more"),
        }
    }
}

fn describe(p4info: &P4Info, key: &Key) -> String {
    let table = |id: u32| {
        let mut preambles = p4info.tables.iter().filter_map(|table| table.preamble.as_ref());
        preambles.find(|it| it.id == id).map_or_else(|| id.to_string(), |it| it.name.clone())
    };
    let value = |(_, field): &(u32, Match)| match field {
        Match::Exact(value) | Match::Optional(value) => value.to_string(),
        Match::Lpm { value, prefix } => format!("{value}/{prefix}"),
        Match::Ternary { value, mask } => format!("{value}&&&{mask}"),
        Match::Range { low, high } => format!("{low}..{high}"),
    };
    match key {
        Key::Entry(entry) => {
            let values: Vec<_> = entry.matches.iter().map(value).collect();
            format!("entry [{}] of {}", values.join(", "), table(entry.table))
        }
        Key::Default { table: id } => format!("the default of {}", table(*id)),
        Key::Member { id, .. } => format!("action profile member {id}"),
        Key::Group { id, .. } => format!("action profile group {id}"),
        Key::Meter { index, .. } => format!("meter cell {index}"),
        Key::Multicast { group } => format!("multicast group {group}"),
        Key::Session { session } => format!("clone session {session}"),
        Key::Digest { digest } => format!("digest {digest}"),
    }
}
