//! How much of each switch each program uses: entries as they should be, and packets as counted.

use std::collections::BTreeMap;
use std::time::Duration;

use futures::future::join_all;
use p4weave_linker::interface::HostCounter;
use p4weave_model::{Config, ObjectKey, SwitchName};
use p4weave_p4runtime::config::Object;
use p4weave_p4runtime::content::Key;
use p4weave_p4runtime::v1::{CounterEntry, entity::Entity};
use p4weave_reconciler::Tenancy;

/// A switch that takes longer has no counts in this scrape.
const PATIENCE: Duration = Duration::from_secs(2);

pub struct Usage {
    pub switch: SwitchName,
    pub program: ObjectKey,
    /// Each table's name, entries and size.
    pub tables: Vec<(String, i64, i64)>,
    /// Those that entered it, and those that it dropped.
    pub packets: Option<[u64; 2]>,
}

pub async fn usage(live: &Config, tenancy: &Tenancy) -> Vec<Usage> {
    let reads =
        live.switches.keys().map(|name| tokio::time::timeout(PATIENCE, packets(tenancy, name)));
    let mut all = Vec::new();
    for ((name, switch), counts) in live.switches.iter().zip(join_all(reads).await) {
        let counts = counts.ok().flatten().unwrap_or_default();
        let linked = switch.composition.iter().flat_map(|it| it.programs.values());
        let programs: BTreeMap<_, _> =
            linked.filter_map(|it| live.programs.get_key_value(&it.program)).collect();
        for (key, program) in programs {
            let mut held = BTreeMap::<u32, i64>::new();
            for key in program.entries.on(name).keys().chain(tenancy.owned(name, key).keys()) {
                if let Key::Entry(entry) = key {
                    *held.entry(entry.table).or_default() += 1;
                }
            }
            let tables = program.code.compiled().p4info.tables.iter();
            let tables = tables.map(|it| {
                (it.name().to_owned(), held.get(&it.id()).copied().unwrap_or(0), it.size)
            });
            let packets = counts.get(key).copied();
            all.push(Usage {
                switch: name.clone(),
                program: key.clone(),
                tables: tables.collect(),
                packets,
            });
        }
    }
    all
}

/// Summed over each program's versions.
async fn packets(tenancy: &Tenancy, switch: &SwitchName) -> Option<BTreeMap<ObjectKey, [u64; 2]>> {
    let access = tenancy.access(switch).await?;
    let rendering = access.rendering().await?;
    let counters = [HostCounter::Seen, HostCounter::Dropped, HostCounter::Faulted];
    let queries =
        counters.map(|it| CounterEntry { counter_id: it.id(), ..Default::default() }.into());
    let mut counts = BTreeMap::<_, [u64; 2]>::new();
    for entity in access.device.read(queries.into(), false).await.ok()? {
        if let Some(Entity::CounterEntry(CounterEntry { counter_id, index: Some(cell), data })) =
            entity.entity
            && let Some(member) = rendering.pipeline.interface.member_numbered(cell.index as u32)
            && let Some(instance) = rendering.layout.fittings.blueprint.members.get(member.name())
        {
            let [seen, dropped] = counts.entry(instance.program.clone()).or_default();
            let total = if counter_id == HostCounter::Seen.id() { seen } else { dropped };
            *total += data.map_or(0, |data| data.packet_count.unsigned_abs());
        }
    }
    Some(counts)
}
