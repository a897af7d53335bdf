//! The host's tables and their actions, as `interface::schema` describes them.

use std::collections::BTreeMap;

use p4weave_ir::*;

use super::Host;
use super::state::{Errand, Phase};
use crate::build::*;
use crate::interface::schema::{HostAction, SAMPLED_STEP, layer};
use crate::interface::{DropReason, HostTable, Share, Tag};

/// The tables and actions that the host added, for the P4Info.
#[derive(Default)]
pub(crate) struct Declared {
    pub(crate) actions: BTreeMap<HostAction, ActionId>,
    pub(crate) tables: Vec<(TableId, HostTable)>,
    /// The tables that lead from a tenant's groups, and its sessions, to the switch's.
    pub(crate) group_tables: Vec<(TableId, usize)>,
    pub(crate) session_tables: Vec<(TableId, usize)>,
}

/// As many groups or sessions as bmv2 has ids for.
const REPLICATORS: u32 = 1 << 15;

impl Host<'_> {
    fn action(&mut self, action: HostAction) -> ActionId {
        if let Some(&id) = self.declared.actions.get(&action) {
            return id;
        }
        let (params, body) = self.define(action);
        let params =
            params.into_iter().map(|(name, width)| Param { name: name.into(), width }).collect();
        let id = self.program.actions.push(Action { name: action.name().into(), params, body });
        self.declared.actions.insert(action, id);
        id
    }

    fn define(&self, action: HostAction) -> (Vec<(&'static str, u32)>, Vec<Stmt>) {
        let (journey, scratch, flow) = (self.journey, self.scratch, self.flow);
        let param = Expr::Param;
        // Stores each parameter in a field, from which it takes its width.
        let store = |fields: &[(&'static str, FieldId)]| -> (Vec<_>, Vec<_>) {
            let width = |field: FieldId| self.program.fields[field].width;
            (0..)
                .zip(fields)
                .map(|(at, &(name, to))| ((name, width(to)), set(to, param(at))))
                .unzip()
        };
        let weigh = set(journey.weight, add(journey.weight, param(1)));
        match action {
            HostAction::Admit => store(&[("tag", journey.tag)]),
            HostAction::Sample => {
                let random = |to, low: u32, high: u32| {
                    Op::Random { to, low: low.into(), high: high.into() }.into()
                };
                let body = vec![
                    set(journey.tag, param(0)),
                    random(flow.dice, 0, u32::from(Share::WHOLE) - 1),
                    random(journey.sample, 1, u32::MAX),
                    set(journey.sample, lt(flow.dice, param(1)).select(journey.sample, 0)),
                    set(journey.step, ne(journey.sample, 0).select(SAMPLED_STEP, 0)),
                ];
                (vec![("tag", 32), ("share", 16)], body)
            }
            HostAction::Trust => {
                let is_tagged = eq(flow.odd_layers, layer::TAG);
                let tag = set(journey.tag, is_tagged.select(flow.macs, 0));
                (Vec::new(), vec![tag, set(journey.sample, shr(flow.macs, 48))])
            }
            HostAction::Distrust => {
                (Vec::new(), [vec![set(journey.skip, 0)], self.resubmit(Phase::Plain)].concat())
            }
            HostAction::Unclaimed => (Vec::new(), self.discard(DropReason::Unclaimed)),
            HostAction::Run => {
                let (mut params, mut body) = store(&[
                    ("tasks", scratch.tasks),
                    ("flags", scratch.flags),
                    ("dialect", journey.dialect),
                    ("next", journey.next),
                    ("next_dialect", journey.next_dialect),
                    ("resume", journey.resume),
                    ("fixed", journey.fixed),
                    ("link", journey.link),
                    ("off_path", journey.off_path),
                    ("zone", journey.zone),
                ]);
                body.insert(0, set(scratch.reparse, ne(journey.dialect, param(2))));
                body.push(set(journey.member, 0));
                if self.interface.features.shadow {
                    params.push(("next_if_sampled", 8));
                    body.push(set(
                        journey.next,
                        ne(journey.sample, 0).select(param(10), journey.next),
                    ));
                }
                (params, body)
            }
            HostAction::Fork => {
                let (params, mut body) = store(&[
                    ("next", journey.next),
                    ("next_dialect", journey.next_dialect),
                    ("other", scratch.other),
                    ("other_dialect", scratch.other_dialect),
                    ("other_tag", scratch.other_tag),
                    ("flags", scratch.flags),
                ]);
                body.extend([
                    set(scratch.reparse, not(self.is_intact())),
                    set(journey.dialect, 0),
                    set(journey.member, 0),
                    set(scratch.errand, Errand::Again),
                ]);
                (params, body)
            }
            HostAction::Report => (vec![("opcode", 8)], self.punt(param(0))),
            HostAction::Unsteered => (Vec::new(), self.discard(DropReason::Unsteered)),
            HostAction::ToLink => {
                let (tag, on_path) = (self.tag, eq(Standard::EGRESS_PORT, journey.link));
                let body = vec![
                    Op::SetValid(tag.header).into(),
                    set(tag.magic, u32::from(Tag::MAGIC)),
                    set(tag.sample, on_path.clone().select(journey.sample, 0)),
                    set(tag.magic_again, u32::from(Tag::MAGIC)),
                    set(tag.tag, on_path.select(journey.tag, journey.off_path)),
                    set(tag.ether_type, u32::from(Tag::ETHER_TYPE)),
                ];
                (Vec::new(), body)
            }
            HostAction::Forbidden => (Vec::new(), self.discard(DropReason::ForbiddenPort)),
            HostAction::Hold => (vec![("hold", 1)], self.decide_hold(param(0))),
            HostAction::Multicast => (
                vec![("group", 16), ("weight", 8)],
                vec![set(Standard::MCAST_GRP, param(0)), weigh],
            ),
            HostAction::Clone => {
                (vec![("session", 16), ("weight", 8)], vec![set(scratch.session, param(0)), weigh])
            }
            HostAction::ToEdge | HostAction::Skip => Default::default(),
        }
    }

    /// Whether deparsing now would give back the frame that came in.
    pub(super) fn is_intact(&self) -> Expr {
        let unparsed = eq(self.journey.dialect, 0);
        let idle = self.interface.schedule.idle.map(|idle| eq(self.journey.dialect, bit(idle.0)));
        idle.into_iter().fold(unparsed, or)
    }

    /// Adds a table. The last action is its default.
    fn table(
        &mut self,
        name: String,
        size: u32,
        keys: Vec<(&str, FieldId, MatchKind)>,
        actions: &[HostAction],
    ) -> TableId {
        let actions: Vec<_> = actions.iter().map(|&action| self.action(action)).collect();
        let default = actions.last().map(|&action| Call {
            action,
            args: vec![BigUint::ZERO; self.program.actions[action].params.len()],
        });
        let key = |(name, field, kind): (&str, _, _)| Key {
            name: name.into(),
            source: KeySource::Field(field),
            kind,
            mask: None,
        };
        let keys = keys.into_iter().map(key).collect();
        self.program.tables.push(Table { name, keys, actions, default, size, ..Table::default() })
    }

    /// Adds a table of the host, and returns the flow that applies it.
    pub(super) fn apply(&mut self, table: HostTable) -> Flow {
        use {HostAction::*, MatchKind::*};
        let (journey, interface) = (self.journey, self.interface);
        let shadow = interface.features.shadow;
        let (keys, actions) = match table {
            HostTable::Classify => (
                self.classifier_keys(),
                vec![
                    Some(Admit),
                    shadow.then_some(Sample),
                    Some(Trust),
                    Some(Distrust),
                    Some(Unclaimed),
                ],
            ),
            HostTable::Steer => (
                vec![("tag", journey.tag, Exact), ("step", journey.step, Exact)],
                vec![
                    Some(Run),
                    interface.forks.then_some(Fork),
                    shadow.then_some(Report),
                    Some(Unsteered),
                ],
            ),
            HostTable::Deliver => {
                let mut keys =
                    vec![("zone", journey.zone, Ternary), ("port", Standard::EGRESS_PORT, Ternary)];
                keys.extend(shadow.then_some(("next_link", journey.link, Ternary)));
                (keys, vec![Some(ToEdge), Some(ToLink), Some(Forbidden)])
            }
            HostTable::Hold => (Vec::new(), vec![Some(Hold)]),
            HostTable::Fork => (Vec::new(), vec![Some(Multicast)]),
        };
        let actions: Vec<_> = actions.into_iter().flatten().collect();
        let id = self.table(table.name().into(), table.capacity(), keys, &actions);
        self.declared.tables.push((id, table));
        let ends: Vec<_> = actions
            .iter()
            .map(|a| matches!(a, Distrust | Unclaimed | Report | Unsteered))
            .collect();
        if ends.contains(&true) { Flow::Until(id, ends) } else { Flow::Apply(id) }
    }

    /// In the order of `FlowKey`.
    fn classifier_keys(&self) -> Vec<(&'static str, FieldId, MatchKind)> {
        let flow = self.flow;
        let masked = [
            ("ingress_port", Standard::INGRESS_PORT),
            ("odd_layers", flow.odd_layers),
            ("dst_and_src_mac", flow.macs),
            ("vlan", flow.vlan),
            ("ether_type", flow.ether_type),
            ("dscp", flow.dscp),
            ("protocol", flow.protocol),
            ("src_and_dst_ipv4", flow.ipv4_addresses),
            ("src_and_dst_ipv6", flow.ipv6_addresses),
            ("src_port", flow.src_port),
            ("dst_port", flow.dst_port),
        ];
        let mut ranged = vec![("src_port_range", flow.src_port), ("dst_port_range", flow.dst_port)];
        if self.interface.features.split {
            ranged.extend([("flow_share", flow.bucket), ("packet_share", flow.dice)]);
        }
        let masked = masked.into_iter().map(|(name, field)| (name, field, MatchKind::Ternary));
        masked
            .chain(ranged.into_iter().map(|(name, field)| (name, field, MatchKind::Range)))
            .collect()
    }

    /// A table from a tenant's own group or session numbers to the switch's.
    pub(super) fn replicators(
        &mut self,
        guest: &super::Guest<'_>,
        name: &str,
        key: FieldId,
        action: HostAction,
    ) -> TableId {
        let name = format!("host.{name}.{}", guest.tenant.name());
        let table = self.table(
            name,
            REPLICATORS,
            vec![("id", key, MatchKind::Exact)],
            &[action, HostAction::Skip],
        );
        let list = match action {
            HostAction::Multicast => &mut self.declared.group_tables,
            _ => &mut self.declared.session_tables,
        };
        list.push((table, guest.tenant.index()));
        table
    }
}
