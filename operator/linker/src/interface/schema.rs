//! The host's tables and actions: the one description that both the pipeline and its entries use.
//!
//! Their ids are the same in every pipeline. A key's or a parameter's id is its position, from 1.

use p4weave_p4runtime::config::p4_ids::Prefix;
use p4weave_p4runtime::content::{
    Bits, Call, Entry, EntryKey, Item, Key, Match, Setting, TableAction,
};

/// Below this, the low bits of a P4Runtime id belong to the host.
pub(crate) const HOST_IDS: u32 = 256;

pub(crate) const fn host_id(prefix: Prefix, number: u32) -> u32 {
    (prefix as u32) << 24 | (number + 1)
}

/// A table of the host. A pipeline has only those that its members need.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum HostTable {
    /// From a flow at an edge port to its tag.
    Classify,
    /// From a tag and a step to the work of one pass.
    Steer,
    /// From an output port to how a packet leaves by it.
    Deliver,
    /// Whether stateful members' packets are held until the controller says otherwise.
    Hold,
    /// The multicast group that makes two packets of one.
    Fork,
}

impl HostTable {
    pub const ALL: [Self; 5] = [Self::Classify, Self::Steer, Self::Deliver, Self::Hold, Self::Fork];

    pub fn id(self) -> u32 {
        host_id(Prefix::Table, self as u32)
    }

    pub fn with_id(id: u32) -> Option<Self> {
        Self::ALL.into_iter().find(|table| table.id() == id)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Classify => "host.classify",
            Self::Steer => "host.steer",
            Self::Deliver => "host.deliver",
            Self::Hold => "host.hold",
            Self::Fork => "host.fork_group",
        }
    }

    /// How many entries it holds.
    pub fn capacity(self) -> u32 {
        match self {
            Self::Classify => 1 << 18,
            Self::Steer => 1 << 20,
            Self::Deliver => 1 << 15,
            Self::Hold | Self::Fork => 1,
        }
    }

    /// An entry. `matches` has the ids of the keys.
    pub(crate) fn entry(self, priority: i32, mut matches: Vec<(u32, Match)>, call: Call) -> Item {
        matches.sort_by_key(|&(id, _)| id);
        item(Key::Entry(EntryKey { table: self.id(), priority, matches }), call)
    }

    pub(crate) fn default(self, call: Call) -> Item {
        item(Key::Default { table: self.id() }, call)
    }
}

/// An entry of a table whose keys are all exact.
pub(crate) fn exact(table: u32, values: &[u32], call: Call) -> Item {
    let matches = (1..).zip(values.iter().map(|&value| Match::Exact(bits(value)))).collect();
    item(Key::Entry(EntryKey { table, priority: 0, matches }), call)
}

fn item(key: Key, call: Call) -> Item {
    Item { key, value: Setting::Entry(Entry::new(TableAction::Call(call))) }
}

pub(crate) fn bits(value: impl Into<u128>) -> Bits {
    Bits::from(value.into())
}

/// A ternary match on all `width` bits.
pub(crate) fn equal(value: impl Into<u128>, width: u32) -> Match {
    Match::Ternary { value: bits(value), mask: bits(u128::MAX >> (128 - width)) }
}

macro_rules! actions {
    ($($(#[$doc:meta])* $variant:ident $name:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub(crate) enum HostAction { $($(#[$doc])* $variant),* }

        impl HostAction {
            pub(crate) fn name(self) -> &'static str {
                match self { $(Self::$variant => concat!("host.", $name)),* }
            }
        }
    };
}

actions! {
    /// `(tag)`
    Admit "admit";
    /// `(tag, share)`: admits, and samples that share of the packets.
    Sample "sample";
    /// Takes the tag that the packet came with.
    Trust "trust";
    /// Classifies again, with what looked like a tag as ordinary bytes.
    Distrust "distrust";
    Unclaimed "unclaimed";
    /// `(tasks, flags, dialect, next, next_dialect, resume, fixed, link, off_path, zone)`, and with
    /// shadowing the next step of a sampled packet.
    Run "run";
    /// `(next, next_dialect, other, other_dialect, other_tag, flags)`
    Fork "fork";
    /// `(opcode)`
    Report "report";
    Unsteered "unsteered";
    ToEdge "to_edge";
    ToLink "to_link";
    Forbidden "forbidden";
    /// `(hold)`
    Hold "set_hold";
    /// `(group, weight)`
    Multicast "multicast";
    /// `(session, weight)`
    Clone "clone";
    Skip "skip";
}

impl HostAction {
    pub(crate) fn id(self) -> u32 {
        host_id(Prefix::Action, self as u32)
    }

    pub(crate) fn call(self, params: impl IntoIterator<Item = Bits>) -> Call {
        Call { action: self.id(), params: (1..).zip(params).collect() }
    }
}

/// The keys of [`HostTable::Classify`]. The last two exist only with `Features::split`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FlowKey {
    Port = 1,
    /// The [`layer`] bits in which a frame differs from the usual.
    OddLayers,
    Macs,
    Vlan,
    EtherType,
    Dscp,
    Protocol,
    Ipv4Addresses,
    Ipv6Addresses,
    SrcPort,
    DstPort,
    SrcPortRange,
    DstPortRange,
    Bucket,
    Dice,
}

/// The headers that the host found in a frame. A match on a field also requires its layer.
pub(crate) mod layer {
    pub(crate) const ETHERNET: u32 = 1;
    pub(crate) const VLAN: u32 = 2;
    pub(crate) const IP: u32 = 4;
    pub(crate) const IPV4: u32 = 8;
    pub(crate) const IPV6: u32 = 16;
    pub(crate) const PORTS: u32 = 32;
    /// What follows a tag is not looked at, so beside this bit the others mean nothing.
    pub(crate) const TAG: u32 = 64;
    /// A frame of these layers costs the parser no store.
    pub(crate) const USUAL: u32 = ETHERNET | IP | IPV4 | PORTS;
}

/// The classifier's match on frames that have all of these layers.
pub(crate) fn with_layers(layers: u32) -> (u32, Match) {
    let (value, mask) = (bits(layers & !layer::USUAL), bits(layers));
    (FlowKey::OddLayers as u32, Match::Ternary { value, mask })
}

/// The bits of a pass's `flags`.
pub(crate) mod flag {
    /// The hop runs a member whose packets are held while its registers move.
    pub(crate) const HOLDS: u32 = 1;
    /// A member measures bytes, so the switch must have received the frame without its prefix.
    pub(crate) const BARE: u32 = 2;
}

/// The step at which a sampled packet starts.
pub(crate) const SAMPLED_STEP: u32 = 255;
/// As the next step: there is none. No step leads back to the first.
pub(crate) const LAST_STEP: u32 = 0;
