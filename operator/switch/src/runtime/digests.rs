//! Digests: gathered into lists, and not repeated while a list awaits its acknowledgement.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use p4weave_p4runtime::config::p4_data_type_spec::TypeSpec;
use p4weave_p4runtime::v1::{self, p4_data::Data, stream_message_response::Update, update::Type};

use super::entries::nanos;
use super::{Result, Schema, check_presence};
use crate::engine::{Sample, bits};

/// Those that are configured, by id.
#[derive(Clone, Default)]
pub(crate) struct Digests(BTreeMap<u32, Digest>);

#[derive(Clone, Default)]
struct Digest {
    config: v1::digest_entry::Config,
    /// The list that is being gathered, and since when.
    pending: Vec<v1::P4Data>,
    since: i64,
    lists: u64,
    unacknowledged: BTreeMap<u64, v1::DigestList>,
    suppressed: BTreeSet<v1::P4Data>,
}

impl Digest {
    fn send_if_due(&mut self, digest_id: u32, now: i64) -> Option<Update> {
        let full = (1..=self.pending.len() as i64).contains(&self.config.max_list_size.into());
        if self.pending.is_empty() || !full && now - self.since < self.config.max_timeout_ns {
            return None;
        }
        self.lists += 1;
        let data = std::mem::take(&mut self.pending);
        let list = v1::DigestList { digest_id, list_id: self.lists, data, timestamp: now };
        if self.config.ack_timeout_ns > 0 {
            self.unacknowledged.insert(list.list_id, list.clone());
        }
        Some(Update::Digest(list))
    }

    fn release(&mut self, list: u64) {
        for data in self.unacknowledged.remove(&list).iter().flat_map(|list| &list.data) {
            self.suppressed.remove(data);
        }
    }
}

impl Digests {
    pub(super) fn write(&mut self, schema: &Schema, kind: Type, given: &v1::DigestEntry) -> Result {
        let id = given.digest_id;
        let declared = id != 0 && schema.digests.values().any(|digest| digest.0 == id);
        require!(declared, not_found, "there is no digest {id:#x}");
        check_presence(kind, self.0.contains_key(&id), "digest's configuration")?;
        if kind == Type::Delete {
            self.0.remove(&id);
        } else {
            self.0.entry(id).or_default().config = given.config.unwrap_or_default();
        }
        Ok(())
    }

    pub(super) fn read(&self, request: &v1::DigestEntry, out: &mut Vec<v1::Entity>) -> Result {
        require!(request.digest_id != 0, unimplemented, "name a digest");
        let found = self.configured().find(|entry| entry.digest_id == request.digest_id);
        require!(found.is_some(), not_found, "the digest is not configured");
        out.extend(found.map(Into::into));
        Ok(())
    }

    pub(super) fn configured(&self) -> impl Iterator<Item = v1::DigestEntry> {
        self.0.iter().map(|(&digest_id, it)| v1::DigestEntry { digest_id, config: Some(it.config) })
    }

    pub fn learn(&mut self, schema: &Schema, sample: &Sample, now: Duration) -> Option<Update> {
        let (id, shape) = &schema.digests[sample.digest];
        let digest = self.0.get_mut(id)?;
        let value = |words: &_| v1::P4Data { data: Some(Data::Bitstring(bits::to_bytes(words))) };
        let mut all =
            v1::P4StructLike { members: sample.values.iter().map(|it| value(it)).collect() };
        let data = match shape.as_ref()?.type_spec.as_ref()? {
            TypeSpec::Struct(_) => v1::P4Data { data: Some(Data::Struct(all)) },
            TypeSpec::Tuple(_) => v1::P4Data { data: Some(Data::Tuple(all)) },
            _ => all.members.pop()?,
        };
        if digest.config.ack_timeout_ns > 0 && !digest.suppressed.insert(data.clone()) {
            return None;
        }
        if digest.pending.is_empty() {
            digest.since = nanos(now);
        }
        digest.pending.push(data);
        digest.send_if_due(*id, nanos(now))
    }

    pub fn acknowledge(&mut self, ack: &v1::DigestListAck) {
        self.0.get_mut(&ack.digest_id).into_iter().for_each(|it| it.release(ack.list_id));
    }

    pub fn flush(&mut self, now: Duration) -> Vec<Update> {
        let due = self.0.iter_mut().filter_map(|(&id, digest)| {
            while let Some((&list, oldest)) = digest.unacknowledged.first_key_value()
                && nanos(now) - oldest.timestamp >= digest.config.ack_timeout_ns
            {
                digest.release(list);
            }
            digest.send_if_due(id, nanos(now))
        });
        due.collect()
    }
}
