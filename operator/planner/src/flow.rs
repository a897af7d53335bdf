//! A route, or the traffic that no route claims, with its names resolved and its tags given.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::sync::Arc;

use p4weave_linker::MemberName;
use p4weave_linker::interface::{Share, Tag, Verdict};
use p4weave_model::{FlowMatch, ObjectKey, Port, Step, SwitchName};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(from = "Option<ObjectKey>", into = "Option<ObjectKey>")]
pub enum FlowId {
    Unclaimed,
    Route(ObjectKey),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Flow {
    pub entrances: Vec<Entrance>,
    /// The path through the versions in charge, then any through a second version.
    pub paths: Vec<Path>,
    /// The program whose second version that is.
    pub trial: Option<ObjectKey>,
}

/// One rule of one classifier. Writing these is what moves traffic.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Entrance {
    pub switch: SwitchName,
    pub selector: Selector,
    pub verdict: Verdict,
}

/// The packets that a classifier rule takes.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Selector {
    /// Zero is the classifier's default, and routes have the even numbers above. A canary's rule
    /// stands one above the rule that it takes its share from.
    pub priority: u32,
    pub flow: FlowMatch,
    /// A share of those packets: whether it is drawn by flow, and its size.
    pub share: Option<(bool, u16)>,
}

/// What one tag means. A tag never changes its meaning on a switch while it is in use.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Path {
    pub tag: Tag,
    pub legs: Legs,
}

pub type Legs = Vec<(SwitchName, Arc<Leg>)>;

/// What one switch does with the packets of one tag.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
pub struct Leg {
    pub steps: Vec<Step<MemberName>>,
    pub fixed: Option<Port>,
    pub next_link: Option<Port>,
    /// The tag of packets that leave by another link. With none, they keep theirs.
    pub off_path: Option<Tag>,
    pub exits: Exits,
    /// The tag under which copies of sampled packets run.
    pub shadow: Option<Tag>,
    /// Sampled packets are reported to the controller after this hop.
    pub report: bool,
}

/// The edge ports that packets may leave by.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Exits {
    #[default]
    Any,
    Only(BTreeSet<Port>),
    /// These are a shadow's copies.
    None,
}

impl Flow {
    /// Every leg, with its tag and its switch.
    pub fn legs(&self) -> impl Iterator<Item = (Tag, &SwitchName, &Arc<Leg>)> {
        let paths = self.paths.iter();
        paths.flat_map(|path| path.legs.iter().map(|(switch, leg)| (path.tag, switch, leg)))
    }

    /// The legs that `other` does not have under the same tag.
    pub(crate) fn legs_beyond<'a>(
        &'a self,
        other: Option<&'a Flow>,
    ) -> impl Iterator<Item = (&'a SwitchName, &'a Arc<Leg>)> {
        let theirs = other.into_iter().flat_map(Flow::legs);
        let theirs: BTreeMap<_, _> = theirs.map(|(tag, at, leg)| ((tag, at), leg)).collect();
        let ours = self.legs().filter(move |(tag, at, leg)| theirs.get(&(*tag, at)) != Some(leg));
        ours.map(|(_, switch, leg)| (switch, leg))
    }

    /// The entrances that `other` does not have.
    pub(crate) fn entrances_beyond<'a>(
        &'a self,
        other: Option<&'a Flow>,
    ) -> impl Iterator<Item = &'a Entrance> {
        let theirs: std::collections::HashSet<_> =
            other.into_iter().flat_map(|flow| &flow.entrances).collect();
        self.entrances.iter().filter(move |entrance| !theirs.contains(entrance))
    }
}

impl Leg {
    pub fn members(&self) -> impl Iterator<Item = &MemberName> {
        self.steps.iter().flat_map(Step::programs)
    }
}

impl Selector {
    pub(crate) fn of_route(priority: u32, flow: FlowMatch) -> Self {
        Self { priority: 2 * priority + 2, flow, share: None }
    }

    /// Whether it is a route's own rule, not a canary's or the default.
    pub(crate) fn is_route(&self) -> bool {
        self.priority > 0 && self.priority.is_multiple_of(2)
    }

    pub(crate) fn share(&self) -> Option<Share> {
        let (by_flow, part) = self.share?;
        Some(if by_flow { Share::Flows(part) } else { Share::Packets(part) })
    }
}

impl From<Option<ObjectKey>> for FlowId {
    fn from(key: Option<ObjectKey>) -> Self {
        key.map_or(Self::Unclaimed, Self::Route)
    }
}

impl From<FlowId> for Option<ObjectKey> {
    fn from(id: FlowId) -> Self {
        match id {
            FlowId::Unclaimed => None,
            FlowId::Route(key) => Some(key),
        }
    }
}

impl fmt::Display for FlowId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            FlowId::Unclaimed => f.write_str("the default chain"),
            FlowId::Route(key) => write!(f, "FlowRoute {key}"),
        }
    }
}
