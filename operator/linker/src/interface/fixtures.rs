//! The entries that follow from a switch's ports, and those that give out its replication ids.

use p4weave_model::Port;
use p4weave_p4runtime::content::{Item, Key, Replica, Setting};
use serde::{Deserialize, Serialize};

use super::schema::{FlowKey, HostAction, HostTable, bits, equal, layer, with_layers};
use super::{Interface, MAX_PRIORITY};
use crate::MemberName;

/// The edge ports that a hop's packets may leave by.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(transparent)]
pub struct Zone(pub u16);

impl Zone {
    /// Every edge port. Any other zone has the ports that [`Interface::permit`] gives it.
    pub const ANYWHERE: Self = Self(0);
    /// No edge port and no controller: only the hop's link to the next one.
    pub const SHADOW: Self = Self(u16::MAX);
}

/// A multicast group or clone session that needs an id on the switch, from 1 to 32767.
///
/// bmv2 keeps groups alive but out of reach after a change of pipeline, so a new pipeline needs
/// group ids that the switch has not seen.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Replicator {
    pub kind: ReplicatorKind,
    /// With none, it is the host's.
    pub member: Option<MemberName>,
    /// What its owner calls it.
    pub id: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum ReplicatorKind {
    Group,
    Session,
}

/// The priorities of [`HostTable::Deliver`], lowest first.
#[derive(Clone, Copy)]
enum Rule {
    Edge = 1,
    Link,
    Shadow,
    ShadowOnPath,
    Cpu,
}

impl Interface {
    /// What the switch holds whatever its routes are. `real` gives out replication ids.
    pub fn fixtures(
        &self,
        links: impl IntoIterator<Item = Port>,
        mut real: impl FnMut(Replicator) -> u32,
    ) -> Vec<Item> {
        let forged = vec![with_layers(layer::TAG)];
        let mut items = vec![
            HostTable::Classify.entry(MAX_PRIORITY + 1, forged, HostAction::Distrust.call([])),
            deliver(Rule::Edge, Some(Zone::ANYWHERE), None, HostAction::ToEdge),
        ];
        items.extend(links.into_iter().flat_map(|port| self.link(port)));
        items.extend(
            self.cpu_port.map(|cpu| deliver(Rule::Cpu, None, Some(cpu), HostAction::Forbidden)),
        );
        if self.features.shadow {
            items.push(deliver(Rule::Shadow, Some(Zone::SHADOW), None, HostAction::Forbidden));
        }
        if self.forks {
            let group = real(Replicator { kind: ReplicatorKind::Group, member: None, id: 0 });
            let replicas = [0, 1].map(|instance| Replica { port: 0, instance }).into();
            items.push(Item { key: Key::Multicast { group }, value: Setting::Multicast(replicas) });
            let call = HostAction::Multicast.call([bits(group), bits(1u8)]);
            items.push(HostTable::Fork.default(call));
        }
        items
    }

    /// Makes `port` a fabric link: what enters by it must have a tag, and what leaves gets one.
    fn link(&self, port: Port) -> Vec<Item> {
        let entering = vec![(FlowKey::Port as u32, equal(port, Port::WIDTH))];
        let mut items = vec![
            HostTable::Classify.entry(MAX_PRIORITY + 2, entering, HostAction::Trust.call([])),
            deliver(Rule::Link, None, Some(port), HostAction::ToLink),
        ];
        if self.features.shadow {
            let port = equal(port, Port::WIDTH);
            let on_path = vec![(1, equal(Zone::SHADOW.0, 16)), (2, port.clone()), (3, port)];
            let call = HostAction::ToLink.call([]);
            items.push(HostTable::Deliver.entry(Rule::ShadowOnPath as i32, on_path, call));
        }
        items
    }

    /// Lets the packets of `zone` leave by an edge port.
    pub fn permit(&self, zone: Zone, port: Port) -> Item {
        deliver(Rule::Edge, Some(zone), Some(port), HostAction::ToEdge)
    }

    /// Makes a pipeline hold stateful members' packets from its first instant, until it gets
    /// [`Command::Release`](super::Command::Release). A pipeline that holds nobody's has no such item.
    pub fn hold_from_the_start(&self) -> Option<Item> {
        self.holds().then(|| HostTable::Hold.default(HostAction::Hold.call([bits(1u8)])))
    }

    /// Whether the pipeline can hold any member's packets.
    pub fn holds(&self) -> bool {
        self.cpu_port.is_some() && self.members().any(|member| member.held)
    }
}

fn deliver(rule: Rule, zone: Option<Zone>, port: Option<Port>, action: HostAction) -> Item {
    let zone = zone.map(|zone| (1, equal(zone.0, 16)));
    let port = port.map(|port| (2, equal(port, Port::WIDTH)));
    HostTable::Deliver.entry(rule as i32, zone.into_iter().chain(port).collect(), action.call([]))
}
