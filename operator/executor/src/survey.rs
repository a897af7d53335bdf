//! Reads what a switch holds, and compares it with what it should.

use std::collections::{BTreeSet, HashMap};

use p4weave_ir::Compiled;
use p4weave_p4runtime::config::{Preamble, Table};
use p4weave_p4runtime::content::{
    Bits, Call, Change, Content, Delta, Entry, EntryKey, Item, Key, Setting, TableAction,
};
use p4weave_p4runtime::v1::{self, entity::Entity as Kind};
use tonic::Code;

use crate::Device;
use crate::error::Result;
use crate::writes::Edit;

/// Past this many keys of one table, reading all of it is cheaper than naming each.
const NAMED_LIMIT: usize = 1000;

impl Device {
    /// The changes that would make the switch hold exactly `wanted`.
    pub(crate) async fn survey(&self, compiled: &Compiled, wanted: &Content) -> Result<Delta> {
        let p4info = &compiled.p4info;
        let mut keys = vec![Key::Multicast { group: 0 }, Key::Session { session: 0 }];
        for table in &p4info.tables {
            let id = id(&table.preamble);
            keys.extend((!table.is_const_table).then(|| whole_table(id)));
            let settable = table.const_default_action_id == 0 && table.implementation_id == 0;
            keys.extend(settable.then_some(Key::Default { table: id }));
        }
        keys.extend(p4info.digests.iter().map(|it| Key::Digest { digest: id(&it.preamble) }));
        // A constant default may still be given other arguments.
        keys.extend(
            wanted
                .starting_at(&Key::Default { table: 0 })
                .map_while(|(key, _)| matches!(key, Key::Default { .. }).then(|| key.clone())),
        );
        let keys: BTreeSet<_> = keys.into_iter().collect();
        let mut queries: Vec<_> = keys.iter().map(|key| query(compiled, key)).collect();
        queries.extend(p4info.meters.iter().map(|meter| {
            v1::Entity::from(v1::MeterEntry { meter_id: id(&meter.preamble), ..Default::default() })
        }));

        let mut held: Content = self.read_items(queries, true).await?.collect();
        for profile in p4info.action_profiles.iter().map(|it| id(&it.preamble)) {
            let parts = [Key::Member { profile, id: 0 }, Key::Group { profile, id: 0 }];
            match self.read_items(parts.map(|key| key.to_entity(None)).into(), true).await {
                // A profile that is filled through action sets has no members to read.
                Err(fault) if fault.is_refusal(Code::InvalidArgument) => {}
                parts => held.extend(parts?),
            }
        }
        let mut delta = Vec::new();
        for (key, setting) in wanted.iter() {
            match held.remove(key) {
                None => delta.push((key.clone(), Change::Insert(setting.clone()))),
                Some(held) if setting.is_met_by(&held) => {}
                Some(_) => delta.push((key.clone(), Change::Modify(setting.clone()))),
            }
        }
        let foreign = held.into_iter().filter(|item| !is_initial(compiled, &item.key, &item.value));
        Ok(delta.into_iter().chain(foreign.map(|item| (item.key, Change::Delete))).collect())
    }

    /// The keys whose changes have not taken effect.
    pub(crate) async fn read_back(
        &self,
        compiled: &Compiled,
        changes: &[Edit<'_>],
    ) -> Result<Vec<Key>> {
        let mut keys: Vec<_> = changes.iter().map(|&(key, _)| key).collect();
        keys.sort_by_key(|key| entry_table(key));
        let (mut queries, mut bulk) = (BTreeSet::new(), false);
        for keys in keys.chunk_by(|one, other| entry_table(one) == entry_table(other)) {
            match entry_table(keys[0]) {
                Some(table) if keys.len() > NAMED_LIMIT => {
                    bulk |= queries.insert(whole_table(table))
                }
                // A switch may refuse to read a group or member that does not exist.
                _ => queries.extend(keys.iter().map(|key| match **key {
                    Key::Member { profile, .. } => Key::Member { profile, id: 0 },
                    Key::Group { profile, .. } => Key::Group { profile, id: 0 },
                    Key::Multicast { .. } => Key::Multicast { group: 0 },
                    Key::Session { .. } => Key::Session { session: 0 },
                    _ => Key::clone(key),
                })),
            }
        }
        let queries = queries.iter().map(|key| query(compiled, key)).collect();
        // Each entity is judged as it is met, since a second copy of a large table takes long to make.
        let mut unseen: HashMap<_, _> = changes.iter().copied().collect();
        let mut missed = Vec::new();
        for Item { key, value: held } in self.read_items(queries, bulk).await? {
            let took_effect = match unseen.remove(&key).map(Change::setting) {
                Some(Some(wanted)) => wanted.is_met_by(&held),
                Some(None) => is_initial(compiled, &key, &held),
                None => true,
            };
            missed.extend((!took_effect).then_some(key));
        }
        let absent = unseen.into_iter().filter(|(_, change)| change.setting().is_some());
        missed.extend(absent.map(|(key, _)| key.clone()));
        missed.sort();
        Ok(missed)
    }

    async fn read_items(
        &self,
        queries: Vec<v1::Entity>,
        bulk: bool,
    ) -> Result<impl Iterator<Item = Item> + use<>> {
        let is_digest = |query: &v1::Entity| matches!(query.entity, Some(Kind::DigestEntry(_)));
        let (digests, queries): (Vec<_>, _) = queries.into_iter().partition(is_digest);
        let mut entities = self.read(queries, bulk).await?;
        // Reading a digest that is not set fails the whole request.
        for digest in digests {
            match self.read(vec![digest], false).await {
                Err(fault) if fault.is_refusal(Code::NotFound) => {}
                read => entities.extend(read?),
            }
        }
        // What is not an item is unset: a meter with no rates, a default with no action.
        Ok(entities.into_iter().filter_map(|entity| Item::try_from(&entity).ok()))
    }
}

pub(crate) fn id(preamble: &Option<Preamble>) -> u32 {
    preamble.as_ref().map_or(0, |preamble| preamble.id)
}

pub(crate) fn name(preamble: &Option<Preamble>) -> &str {
    preamble.as_ref().map_or("", |preamble| &preamble.name)
}

fn entry_table(key: &Key) -> Option<u32> {
    key.table().filter(|_| matches!(key, Key::Entry(_)))
}

fn whole_table(table: u32) -> Key {
    Key::Entry(EntryKey { table, priority: 0, matches: Vec::new() })
}

/// A direct meter is read only when it is asked for.
fn query(compiled: &Compiled, key: &Key) -> v1::Entity {
    let mut entity = key.to_entity(None);
    if let Some(Kind::TableEntry(entry)) = &mut entity.entity
        && compiled.p4info.direct_meters.iter().any(|it| it.direct_table_id == entry.table_id)
    {
        entry.meter_config = Some(Default::default());
    }
    entity
}

/// Whether this is a default as the program itself set it.
fn is_initial(compiled: &Compiled, key: &Key, held: &Setting) -> bool {
    let Key::Default { table } = *key else { return false };
    let table = compiled.p4info.tables.iter().find(|it| id(&it.preamble) == table);
    table.and_then(|table| initial_default(compiled, table)).is_some_and(|it| it.is_met_by(held))
}

fn initial_default(Compiled { program, p4info }: &Compiled, table: &Table) -> Option<Setting> {
    let own = program.tables.values().find(|it| it.name == name(&table.preamble))?;
    let default = own.default.as_ref()?;
    let called = &program.actions.get(default.action)?.name;
    let action = p4info.actions.iter().find(|it| name(&it.preamble) == called)?;
    let params = action.params.iter().zip(&default.args);
    let mut params: Vec<_> =
        params.map(|(it, arg)| (it.id, Bits::new(&arg.to_bytes_be()))).collect();
    params.sort();
    let call = Call { action: id(&action.preamble), params };
    Some(Setting::Entry(Entry::new(TableAction::Call(call))))
}
