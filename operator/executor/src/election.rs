//! Election ids, which let a switch tell a leader from the one that it deposed.

use p4weave_p4runtime::v1;

/// One spell of leadership, counted from 1. A later leader has a higher term.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Term(pub u64);

/// The term, then a mark that tells our ids from other controllers', then a count of connections.
///
/// Each connection outbids the one before it, so a request that was given up on cannot take effect
/// after the work has moved on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ElectionId(u128);

/// "p4".
const MARK: u16 = 0x7034;

impl ElectionId {
    pub fn first(term: Term) -> Self {
        ElectionId(u128::from(term.0) << 64 | u128::from(MARK) << 48)
    }

    /// The least of our ids that beats this one, whoever made it.
    pub fn outbid(self) -> Self {
        match self.term() {
            Some(_) => ElectionId(self.0 + 1),
            None => Self::first(Term(self.high().saturating_add(1))),
        }
    }

    /// `None` for the id of some other kind of controller.
    pub fn term(self) -> Option<Term> {
        ((self.0 >> 48) as u16 == MARK).then_some(Term(self.high()))
    }

    fn high(self) -> u64 {
        (self.0 >> 64) as u64
    }
}

impl From<ElectionId> for v1::Uint128 {
    fn from(id: ElectionId) -> Self {
        id.0.into()
    }
}

impl From<v1::Uint128> for ElectionId {
    fn from(id: v1::Uint128) -> Self {
        ElectionId(id.into())
    }
}
