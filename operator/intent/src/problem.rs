//! What keeps an object from being used as it stands.

use p4weave_api::Fault;

/// The worst sorts first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    /// It cannot be used until it, its source or the bounds on it change.
    Invalid,
    /// It refers to something that is not there, or not yet.
    Missing,
    /// It works, but probably not as meant.
    Warning,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Problem {
    pub severity: Severity,
    /// One word, for a condition or an event.
    pub reason: &'static str,
    /// Its path starts at the top of the object.
    pub fault: Fault,
    /// The compiler's full report, with the source underlined.
    pub detail: Option<String>,
}

impl Problem {
    /// A fault whose path starts within the spec.
    pub(crate) fn new(severity: Severity, reason: &'static str, fault: Fault) -> Self {
        Self { severity, reason, fault: fault.at("spec"), detail: None }
    }

    pub(crate) fn refused(reason: &'static str, fault: Fault) -> Self {
        Self::new(Severity::Invalid, reason, fault)
    }

    pub(crate) fn missing(fault: Fault) -> Self {
        Self::new(Severity::Missing, "DependencyNotFound", fault)
    }

    /// The fault of an object that could not be decoded.
    pub(crate) fn undecodable(fault: &Fault) -> Self {
        Self { fault: fault.clone(), ..Fault::new("").into() }
    }
}

impl From<Fault> for Problem {
    fn from(fault: Fault) -> Self {
        Self::refused("Invalid", fault)
    }
}
