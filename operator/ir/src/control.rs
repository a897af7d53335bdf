//! Controls, and the tables and actions that they apply.

use cranelift_entity::PrimaryMap;
use num_bigint::BigUint;

use crate::{ActionId, Calculation, Expr, FieldId, HeaderId, Masked, NodeId, ProfileId};
use crate::{Stmt, TableId};

/// An acyclic graph. Each table is applied by at most one node of one control. Wherever a
/// successor is `None`, the control ends.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Control {
    pub entry: Option<NodeId>,
    pub nodes: PrimaryMap<NodeId, Node>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Node {
    Apply { table: TableId, next: Next },
    Branch { condition: Expr, then: Option<NodeId>, otherwise: Option<NodeId> },
    Run { body: Vec<Stmt>, next: Option<NodeId> },
}

/// Where control goes after a table.
#[derive(Clone, Debug, PartialEq)]
pub enum Next {
    Always(Option<NodeId>),
    Hit {
        hit: Option<NodeId>,
        miss: Option<NodeId>,
    },
    /// By the action that ran, in the order of [`Table::actions`]. `none` is for a miss in a table
    /// that has no default action.
    Action {
        cases: Vec<Option<NodeId>>,
        none: Option<NodeId>,
    },
}

impl Node {
    /// Every outgoing edge, those that end the control included.
    pub fn successors(&self) -> Vec<Option<NodeId>> {
        match self {
            Self::Run { next, .. } | Self::Apply { next: Next::Always(next), .. } => vec![*next],
            Self::Branch { then: a, otherwise: b, .. }
            | Self::Apply { next: Next::Hit { hit: a, miss: b }, .. } => vec![*a, *b],
            Self::Apply { next: Next::Action { cases, none }, .. } => {
                cases.iter().chain([none]).copied().collect()
            }
        }
    }

    /// The same edges as [`Node::successors`], to redirect.
    pub fn successors_mut(&mut self) -> Vec<&mut Option<NodeId>> {
        match self {
            Self::Run { next, .. } | Self::Apply { next: Next::Always(next), .. } => vec![next],
            Self::Branch { then: a, otherwise: b, .. }
            | Self::Apply { next: Next::Hit { hit: a, miss: b }, .. } => vec![a, b],
            Self::Apply { next: Next::Action { cases, none }, .. } => {
                cases.iter_mut().chain([none]).collect()
            }
        }
    }
}

impl Control {
    /// The nodes that the entry reaches, each before its successors.
    pub fn order(&self) -> Vec<NodeId> {
        let mut seen = cranelift_entity::EntitySet::new();
        let mut order = Vec::new();
        let mut work: Vec<_> = self.entry.map(|entry| (entry, false)).into_iter().collect();
        while let Some((node, finished)) = work.pop() {
            if finished {
                order.push(node);
            } else if seen.insert(node) {
                work.push((node, true));
                work.extend(
                    self.nodes[node].successors().into_iter().flatten().map(|n| (n, false)),
                );
            }
        }
        order.reverse();
        order
    }
}

/// Several actions may share a name, and so a P4Runtime id, but not within one table.
#[derive(Clone, Debug, PartialEq)]
pub struct Action {
    pub name: String,
    pub params: Vec<Param>,
    pub body: Vec<Stmt>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Param {
    pub name: String,
    pub width: u32,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    pub name: String,
    pub keys: Vec<Key>,
    pub actions: Vec<ActionId>,
    /// What runs on a miss. A table with a profile has none.
    pub default: Option<Call>,
    /// Whether the control plane must leave the default alone.
    pub const_default: bool,
    /// Entries that the program itself supplies. bmv2 lets nobody write to a table that has some.
    pub entries: Vec<Entry>,
    pub size: u32,
    pub profile: Option<ProfileId>,
    pub idle_timeout: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Key {
    pub name: String,
    pub source: KeySource,
    pub kind: MatchKind,
    /// Applied to the field before it is matched.
    pub mask: Option<BigUint>,
}

/// What a key matches on. A field of an invalid header matches as 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum KeySource {
    Field(FieldId),
    Valid(HeaderId),
}

impl From<FieldId> for KeySource {
    fn from(field: FieldId) -> Self {
        Self::Field(field)
    }
}

impl From<KeySource> for Expr {
    fn from(source: KeySource) -> Self {
        match source {
            KeySource::Field(field) => Self::Field(field),
            KeySource::Valid(header) => Self::Valid(header),
        }
    }
}

/// P4's `optional` is `Ternary` here; only P4Info tells them apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum MatchKind {
    Exact,
    Lpm,
    Ternary,
    Range,
}

/// An action with its arguments.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Call {
    pub action: ActionId,
    pub args: Vec<BigUint>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    /// One for each key, of that key's kind.
    pub matches: Vec<Match>,
    pub call: Call,
    /// The lowest wins, as in bmv2's JSON. It matters only with ternary or range keys.
    pub priority: u32,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Match {
    Exact(BigUint),
    Lpm { value: BigUint, length: u32 },
    Ternary(Masked),
    Range { low: BigUint, high: BigUint },
}

/// An action profile; with `selector`, an action selector.
#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    pub name: String,
    pub size: u32,
    pub selector: Option<Calculation>,
}
