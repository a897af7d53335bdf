//! What a switch's files put into it, and the merging of several switches' into one spec.

use p4weave_api::{CloneSession, Entry, Fault, Meter, MulticastGroup, P4ProgramSpec, Replica};
use p4weave_intent::resolve;
use p4weave_p4runtime::P4Info;
use p4weave_p4runtime::config::{Object, Table};

/// A program's spec without its source.
pub type State = P4ProgramSpec;

pub fn table<'a>(p4info: &'a P4Info, name: &str) -> Result<&'a Table, Fault> {
    resolve("table", name, p4info.tables.iter(), Table::name)
}

pub fn group(id: u32, replicas: Vec<Replica>) -> MulticastGroup {
    MulticastGroup { id, replicas, ..MulticastGroup::default() }
}

pub fn session(id: u32, replicas: Vec<Replica>) -> CloneSession {
    CloneSession { id, replicas, ..CloneSession::default() }
}

/// A later default replaces an earlier one, as it would on a switch.
pub fn add_entry(state: &mut State, entry: Entry) {
    if entry.default {
        state.entries.retain(|old| !old.default || old.table != entry.table);
    }
    state.entries.push(entry);
}

/// Each item once, with the switches that have it, unless all do.
pub fn merge(states: &[(String, State)]) -> State {
    State {
        entries: merge_lists(states, |it| &it.entries, |item, switches| Entry { switches, ..item }),
        multicast_groups: merge_lists(
            states,
            |it| &it.multicast_groups,
            |item, switches| MulticastGroup { switches, ..item },
        ),
        clone_sessions: merge_lists(
            states,
            |it| &it.clone_sessions,
            |item, switches| CloneSession { switches, ..item },
        ),
        meters: merge_lists(states, |it| &it.meters, |item, switches| Meter { switches, ..item }),
        cpu_port: states.iter().find_map(|(_, state)| state.cpu_port),
        ..State::default()
    }
}

fn merge_lists<T: Clone + serde::Serialize>(
    states: &[(String, State)],
    list: impl Fn(&State) -> &Vec<T>,
    place: impl Fn(T, Option<Vec<String>>) -> T,
) -> Vec<T> {
    let mut items = indexmap::IndexMap::<String, (&T, Vec<String>)>::new();
    for (switch, state) in states {
        for item in list(state) {
            let (_, switches) =
                items.entry(serde_json::json!(item).to_string()).or_insert((item, Vec::new()));
            switches.extend((switches.last() != Some(switch)).then(|| switch.clone()));
        }
    }
    let placed = |(item, switches): (&T, Vec<_>)| {
        place(item.clone(), Some(switches).filter(|it| it.len() < states.len()))
    };
    items.into_values().map(placed).collect()
}
