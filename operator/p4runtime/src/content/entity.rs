//! Conversions between items and P4Runtime's entities.

use super::{Bits, Call, Entry, EntryKey, Item, Key, Match, Rates, Replica, Setting, TableAction};
use crate::bytestring;
use crate::v1::{
    self, entity::Entity as Kind, field_match, field_match::FieldMatchType,
    packet_replication_engine_entry::Type as Replication, replica::PortKind, table_action,
};

/// Why an entity is not an [`Item`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NotContent {
    #[error("the entity is not of a kind that configures a switch")]
    Kind,
    #[error("the entity has no {0}")]
    Missing(&'static str),
    #[error("field {0} has a match of an unknown kind")]
    MatchKind(u32),
}

use NotContent::Missing;

impl TryFrom<&v1::Entity> for Key {
    type Error = NotContent;

    fn try_from(entity: &v1::Entity) -> Result<Self, NotContent> {
        Ok(match entity.entity.as_ref().ok_or(NotContent::Kind)? {
            Kind::TableEntry(entry) => entry.try_into()?,
            Kind::ActionProfileMember(member) => {
                Key::Member { profile: member.action_profile_id, id: member.member_id }
            }
            Kind::ActionProfileGroup(group) => {
                Key::Group { profile: group.action_profile_id, id: group.group_id }
            }
            Kind::MeterEntry(cell) => Key::Meter {
                meter: cell.meter_id,
                index: cell.index.ok_or(Missing("index"))?.index,
            },
            Kind::PacketReplicationEngineEntry(entry) => {
                match entry.r#type.as_ref().ok_or(NotContent::Kind)? {
                    Replication::MulticastGroupEntry(group) => {
                        Key::Multicast { group: group.multicast_group_id }
                    }
                    Replication::CloneSessionEntry(session) => {
                        Key::Session { session: session.session_id }
                    }
                }
            }
            Kind::DigestEntry(digest) => Key::Digest { digest: digest.digest_id },
            _ => return Err(NotContent::Kind),
        })
    }
}

impl TryFrom<&v1::TableEntry> for Key {
    type Error = NotContent;

    fn try_from(entry: &v1::TableEntry) -> Result<Self, NotContent> {
        if entry.is_default_action {
            return Ok(Key::Default { table: entry.table_id });
        }
        let mut matches = Vec::with_capacity(entry.r#match.len());
        for field in &entry.r#match {
            matches.extend(read_match(field)?.map(|kind| (field.field_id, kind)));
        }
        matches.sort_unstable();
        Ok(Key::Entry(EntryKey { table: entry.table_id, priority: entry.priority, matches }))
    }
}

impl TryFrom<&v1::Entity> for Item {
    type Error = NotContent;

    fn try_from(entity: &v1::Entity) -> Result<Self, NotContent> {
        let key = Key::try_from(entity)?;
        let value = match entity.entity.as_ref().ok_or(NotContent::Kind)? {
            Kind::TableEntry(entry) => Setting::Entry(Entry {
                action: read_action(entry.action.as_ref())?,
                meter: entry.meter_config.map(|config| Box::new(config.into())),
                idle_timeout_ns: entry.idle_timeout_ns,
                metadata: entry.metadata.clone(),
            }),
            Kind::ActionProfileMember(member) => {
                Setting::Member(read_call(member.action.as_ref())?)
            }
            Kind::ActionProfileGroup(group) => {
                let mut members: Vec<_> =
                    group.members.iter().map(|member| (member.member_id, member.weight)).collect();
                members.sort_unstable();
                Setting::Group { members, max_size: group.max_size }
            }
            Kind::MeterEntry(cell) => {
                Setting::Meter(cell.config.ok_or(Missing("configuration"))?.into())
            }
            Kind::PacketReplicationEngineEntry(entry) => {
                match entry.r#type.as_ref().ok_or(NotContent::Kind)? {
                    Replication::MulticastGroupEntry(group) => {
                        Setting::Multicast(read_replicas(&group.replicas)?)
                    }
                    Replication::CloneSessionEntry(session) => Setting::Session {
                        replicas: read_replicas(&session.replicas)?,
                        class_of_service: session.class_of_service,
                        max_bytes: session.packet_length_bytes,
                    },
                }
            }
            Kind::DigestEntry(digest) => {
                let v1::digest_entry::Config { max_timeout_ns, max_list_size, ack_timeout_ns } =
                    digest.config.ok_or(Missing("configuration"))?;
                Setting::Digest { max_timeout_ns, max_list_size, ack_timeout_ns }
            }
            _ => return Err(NotContent::Kind),
        };
        Ok(Item { key, value })
    }
}

/// `None` for a match that anything satisfies.
fn read_match(field: &v1::FieldMatch) -> Result<Option<Match>, NotContent> {
    let kind = match &field.field_match_type {
        Some(FieldMatchType::Exact(exact)) => Match::Exact(Bits::new(&exact.value)),
        Some(FieldMatchType::Optional(optional)) => Match::Optional(Bits::new(&optional.value)),
        Some(FieldMatchType::Lpm(lpm)) => {
            Match::Lpm { value: Bits::new(&lpm.value), prefix: lpm.prefix_len }
        }
        Some(FieldMatchType::Ternary(ternary)) => {
            Match::Ternary { value: Bits::new(&ternary.value), mask: Bits::new(&ternary.mask) }
        }
        Some(FieldMatchType::Range(range)) => {
            Match::Range { low: Bits::new(&range.low), high: Bits::new(&range.high) }
        }
        Some(FieldMatchType::Other(_)) | None => {
            return Err(NotContent::MatchKind(field.field_id));
        }
    };
    Ok(match &kind {
        Match::Lpm { prefix: 0, .. } => None,
        Match::Ternary { mask, .. } if mask.is_zero() => None,
        _ => Some(kind),
    })
}

fn read_action(action: Option<&v1::TableAction>) -> Result<TableAction, NotContent> {
    Ok(match action.and_then(|action| action.r#type.as_ref()).ok_or(Missing("action"))? {
        table_action::Type::Action(call) => TableAction::Call(read_call(Some(call))?),
        table_action::Type::ActionProfileMemberId(id) => TableAction::Member(*id),
        table_action::Type::ActionProfileGroupId(id) => TableAction::Group(*id),
        table_action::Type::ActionProfileActionSet(set) => {
            let choices = set.action_profile_actions.iter();
            let choices = choices.map(|one| Ok((read_call(one.action.as_ref())?, one.weight)));
            TableAction::Set(choices.collect::<Result<_, _>>()?)
        }
    })
}

fn read_call(action: Option<&v1::Action>) -> Result<Call, NotContent> {
    let action = action.ok_or(Missing("action"))?;
    let mut params: Vec<_> =
        action.params.iter().map(|param| (param.param_id, Bits::new(&param.value))).collect();
    params.sort_unstable();
    Ok(Call { action: action.action_id, params })
}

fn read_replicas(replicas: &[v1::Replica]) -> Result<Vec<Replica>, NotContent> {
    let read = |replica: &v1::Replica| {
        let port = match replica.port_kind.as_ref()? {
            PortKind::EgressPort(port) => *port,
            PortKind::Port(bytes) => bytestring::decode(bytes)?,
        };
        Some(Replica { port, instance: replica.instance })
    };
    let mut replicas: Vec<_> =
        replicas.iter().map(read).collect::<Option<_>>().ok_or(Missing("port in a replica"))?;
    replicas.sort_unstable();
    Ok(replicas)
}

impl Item {
    pub fn to_entity(&self) -> v1::Entity {
        self.key.to_entity(Some(&self.value))
    }
}

impl Key {
    /// The entity that writes `setting` under this key. With none, it reads, deletes or resets.
    pub fn to_entity(&self, setting: Option<&Setting>) -> v1::Entity {
        match *self {
            Key::Entry(ref key) => with_entry(key.into(), setting).into(),
            Key::Default { table } => {
                let key =
                    v1::TableEntry { table_id: table, is_default_action: true, ..<_>::default() };
                with_entry(key, setting).into()
            }
            Key::Member { profile, id } => {
                let action = match setting {
                    Some(Setting::Member(call)) => Some(call.into()),
                    _ => None,
                };
                v1::ActionProfileMember { action_profile_id: profile, member_id: id, action }.into()
            }
            Key::Group { profile, id } => {
                let mut group = v1::ActionProfileGroup {
                    action_profile_id: profile,
                    group_id: id,
                    ..<_>::default()
                };
                if let Some(Setting::Group { members, max_size }) = setting {
                    group.max_size = *max_size;
                    group.members.extend(members.iter().map(|&(member_id, weight)| {
                        v1::action_profile_group::Member { member_id, weight, watch_kind: None }
                    }));
                }
                group.into()
            }
            Key::Meter { meter, index } => {
                let config = match setting {
                    Some(Setting::Meter(rates)) => Some((*rates).into()),
                    _ => None,
                };
                let index = Some(v1::Index { index });
                v1::MeterEntry { meter_id: meter, index, config, counter_data: None }.into()
            }
            Key::Multicast { group } => {
                let mut group =
                    v1::MulticastGroupEntry { multicast_group_id: group, ..<_>::default() };
                if let Some(Setting::Multicast(replicas)) = setting {
                    group.replicas = replicas.iter().map(Into::into).collect();
                }
                replication(Replication::MulticastGroupEntry(group))
            }
            Key::Session { session } => {
                let mut session = v1::CloneSessionEntry { session_id: session, ..<_>::default() };
                if let Some(Setting::Session { replicas, class_of_service, max_bytes }) = setting {
                    session.replicas = replicas.iter().map(Into::into).collect();
                    session.class_of_service = *class_of_service;
                    session.packet_length_bytes = *max_bytes;
                }
                replication(Replication::CloneSessionEntry(session))
            }
            Key::Digest { digest } => {
                let config = match setting {
                    Some(&Setting::Digest { max_timeout_ns, max_list_size, ack_timeout_ns }) => {
                        Some(v1::digest_entry::Config {
                            max_timeout_ns,
                            max_list_size,
                            ack_timeout_ns,
                        })
                    }
                    _ => None,
                };
                v1::DigestEntry { digest_id: digest, config }.into()
            }
        }
    }
}

fn replication(entry: Replication) -> v1::Entity {
    v1::PacketReplicationEngineEntry { r#type: Some(entry) }.into()
}

fn with_entry(mut key: v1::TableEntry, setting: Option<&Setting>) -> v1::TableEntry {
    if let Some(Setting::Entry(entry)) = setting {
        key.action = Some((&entry.action).into());
        key.meter_config = entry.meter.as_deref().map(|&rates| rates.into());
        key.idle_timeout_ns = entry.idle_timeout_ns;
        key.metadata = entry.metadata.clone();
    }
    key
}

impl From<&EntryKey> for v1::TableEntry {
    fn from(key: &EntryKey) -> Self {
        let bytes = |bits: &Bits| bits.as_bytes().to_vec();
        let field = |(id, kind): &(u32, Match)| v1::FieldMatch {
            field_id: *id,
            field_match_type: Some(match kind {
                Match::Exact(value) => {
                    FieldMatchType::Exact(field_match::Exact { value: bytes(value) })
                }
                Match::Optional(value) => {
                    FieldMatchType::Optional(field_match::Optional { value: bytes(value) })
                }
                Match::Lpm { value, prefix } => FieldMatchType::Lpm(field_match::Lpm {
                    value: bytes(value),
                    prefix_len: *prefix,
                }),
                Match::Ternary { value, mask } => FieldMatchType::Ternary(field_match::Ternary {
                    value: bytes(value),
                    mask: bytes(mask),
                }),
                Match::Range { low, high } => {
                    FieldMatchType::Range(field_match::Range { low: bytes(low), high: bytes(high) })
                }
            }),
        };
        v1::TableEntry {
            table_id: key.table,
            priority: key.priority,
            r#match: key.matches.iter().map(field).collect(),
            ..Self::default()
        }
    }
}

impl From<&TableAction> for v1::TableAction {
    fn from(action: &TableAction) -> Self {
        let kind = match action {
            TableAction::Call(call) => table_action::Type::Action(call.into()),
            TableAction::Member(id) => table_action::Type::ActionProfileMemberId(*id),
            TableAction::Group(id) => table_action::Type::ActionProfileGroupId(*id),
            TableAction::Set(choices) => {
                let choices = choices.iter().map(|(call, weight)| v1::ActionProfileAction {
                    action: Some(call.into()),
                    weight: *weight,
                    watch_kind: None,
                });
                table_action::Type::ActionProfileActionSet(v1::ActionProfileActionSet {
                    action_profile_actions: choices.collect(),
                })
            }
        };
        v1::TableAction { r#type: Some(kind) }
    }
}

impl From<&Call> for v1::Action {
    fn from(call: &Call) -> Self {
        let param = |(id, value): &(u32, Bits)| v1::action::Param {
            param_id: *id,
            value: value.as_bytes().to_vec(),
        };
        v1::Action { action_id: call.action, params: call.params.iter().map(param).collect() }
    }
}

impl From<&Replica> for v1::Replica {
    fn from(replica: &Replica) -> Self {
        let port_kind = Some(PortKind::EgressPort(replica.port));
        v1::Replica { instance: replica.instance, port_kind }
    }
}

impl From<v1::MeterConfig> for Rates {
    fn from(v1::MeterConfig { cir, cburst, pir, pburst, .. }: v1::MeterConfig) -> Self {
        Rates { cir, cburst, pir, pburst }
    }
}

impl From<Rates> for v1::MeterConfig {
    fn from(Rates { cir, cburst, pir, pburst }: Rates) -> Self {
        v1::MeterConfig { cir, cburst, pir, pburst, eburst: 0 }
    }
}
