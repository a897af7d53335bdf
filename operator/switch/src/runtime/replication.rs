//! Multicast groups and clone sessions. P4Runtime forgets them with each new pipeline, but the
//! data plane does not: one that is inserted again has its old replicas beside the new.

use std::collections::{BTreeMap, BTreeSet};

use p4weave_p4runtime::v1::packet_replication_engine_entry::Type as Kind;
use p4weave_p4runtime::v1::{self, replica::PortKind, update::Type};
use p4weave_p4runtime::{Port, bytestring};
use tonic::Status;

use super::{Result, check_presence};
use crate::engine::replication::{ReplicaSet, Replication, SESSION_GROUPS};

/// How many groups bmv2 holds, sessions included; and how many instance numbers in all of them.
const CAPACITY: usize = 4096;

fn replica_sets(replicas: &[v1::Replica]) -> Result<Vec<ReplicaSet>> {
    let mut sets = BTreeMap::<u16, BTreeSet<u32>>::new();
    for replica in replicas {
        let port = replica.port_kind.as_ref().and_then(|kind| match kind {
            PortKind::EgressPort(port) => Some(*port),
            PortKind::Port(bytes) => bytestring::decode(bytes),
        });
        let port = port.ok_or_else(|| Status::invalid_argument("a replica has no port"))?;
        require!(port <= Port::DROP.into(), unknown, "there is no port {port}");
        let new = sets.entry(replica.instance as u16).or_default().insert(port);
        require!(new, invalid_argument, "a replica is repeated");
    }
    let sets =
        sets.into_iter().map(|(instance, ports)| ReplicaSet { instance, ports, orphan: false });
    Ok(sets.collect())
}

fn kind_of(entry: &v1::PacketReplicationEngineEntry) -> Result<&Kind> {
    entry.r#type.as_ref().ok_or_else(|| Status::invalid_argument("name a group or a session"))
}

impl Replication {
    pub fn forget(&mut self) {
        self.known.clear();
        self.groups.values_mut().flatten().for_each(|set| set.orphan = true);
    }

    pub(super) fn write(&mut self, kind: Type, entry: &v1::PacketReplicationEngineEntry) -> Result {
        match kind_of(entry)? {
            Kind::MulticastGroupEntry(group) => {
                let id = group.multicast_group_id;
                require!(id != 0, invalid_argument, "0 is not the id of a group");
                require!(id < SESSION_GROUPS, out_of_range, "the id {id} is too high");
                self.write_group(kind, id, &group.replicas)
            }
            Kind::CloneSessionEntry(session) => {
                let id = session.session_id;
                require!((1..SESSION_GROUPS).contains(&id), invalid_argument, "no session is {id}");
                if kind != Type::Delete {
                    require!(session.class_of_service == 0, unimplemented, "clones have no class");
                    require!(session.packet_length_bytes == 0, unknown, "clones cannot be cut");
                }
                self.write_group(kind, SESSION_GROUPS + id, &session.replicas)?;
                if kind == Type::Delete {
                    self.sessions.remove(&id)
                } else {
                    self.sessions.insert(id)
                };
                Ok(())
            }
        }
    }

    fn write_group(&mut self, kind: Type, id: u32, replicas: &[v1::Replica]) -> Result {
        check_presence(kind, self.known.contains(&id), "group or session")?;
        if kind == Type::Delete {
            self.known.remove(&id);
            self.groups.remove(&id);
            return Ok(());
        }
        let sets = replica_sets(replicas)?;
        let stays = |group: u32, set: &ReplicaSet| group != id || set.orphan;
        let held =
            self.groups.iter().map(|(&group, it)| it.iter().filter(|it| stays(group, it)).count());
        let room = held.sum::<usize>() + sets.len() <= CAPACITY
            && (kind == Type::Modify || self.groups.len() < CAPACITY);
        require!(room, unknown, "there is no room for more groups");
        let group = self.groups.entry(id).or_default();
        group.retain(|set| set.orphan);
        group.extend(sets);
        self.known.insert(id);
        Ok(())
    }

    pub(super) fn read(
        &self,
        request: &v1::PacketReplicationEngineEntry,
        out: &mut Vec<v1::Entity>,
    ) -> Result {
        let (base, wanted) = match kind_of(request)? {
            Kind::MulticastGroupEntry(group) => (0, group.multicast_group_id),
            Kind::CloneSessionEntry(session) => (SESSION_GROUPS, session.session_id),
        };
        require!(wanted < SESSION_GROUPS, out_of_range, "the id {wanted} is too high");
        require!(wanted == 0 || self.known.contains(&(base + wanted)), not_found, "no such id");
        let ids = self.known.range(base..base + SESSION_GROUPS).map(|id| id - base);
        for id in ids.filter(|&id| wanted == 0 || wanted == id) {
            let sets = self.groups[&(base + id)].iter().filter(|set| !set.orphan);
            let replicas = sets.flat_map(|set| {
                set.ports.iter().map(|&port| v1::Replica {
                    instance: set.instance.into(),
                    port_kind: Some(PortKind::EgressPort(port)),
                })
            });
            let replicas = replicas.collect();
            let kind = if base == 0 {
                let group = v1::MulticastGroupEntry::default();
                Kind::MulticastGroupEntry(v1::MulticastGroupEntry {
                    multicast_group_id: id,
                    replicas,
                    ..group
                })
            } else {
                Kind::CloneSessionEntry(v1::CloneSessionEntry {
                    session_id: id,
                    replicas,
                    ..<_>::default()
                })
            };
            out.push(v1::PacketReplicationEngineEntry { r#type: Some(kind) }.into());
        }
        Ok(())
    }
}
