//! `sN-runtime.json`: one switch's entries, groups and sessions, in P4Runtime's terms.

use std::collections::BTreeMap;

use p4weave_api::{Entry, Fault, Locate, Replica, Scalar, each, refuse};
use p4weave_intent::resolve;
use p4weave_p4runtime::P4Info;
use p4weave_p4runtime::config::match_field::{Match, MatchType};
use p4weave_p4runtime::config::{MatchField, Object};
use serde::Deserialize;

use crate::state::{self, State};

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Runtime {
    pub bmv2_json: Option<String>,
    table_entries: Vec<TableEntry>,
    multicast_group_entries: Vec<Replicator>,
    clone_session_entries: Vec<Replicator>,
}

#[derive(Deserialize)]
struct TableEntry {
    table: String,
    #[serde(default, rename = "match")]
    matches: BTreeMap<String, Written>,
    #[serde(default)]
    default_action: bool,
    action_name: String,
    #[serde(default)]
    action_params: BTreeMap<String, Scalar>,
    priority: Option<i32>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "a value, or a list of one or two")]
enum Written {
    One(Scalar),
    List(Vec<Scalar>),
}

#[derive(Deserialize)]
struct Replicator {
    #[serde(alias = "multicast_group_id", alias = "clone_session_id")]
    id: u32,
    #[serde(default)]
    replicas: Vec<WrittenReplica>,
}

#[derive(Deserialize)]
struct WrittenReplica {
    egress_port: u16,
    #[serde(default)]
    instance: u16,
}

impl Runtime {
    pub fn load(&self, p4info: &P4Info, state: &mut State) -> Result<(), Fault> {
        let entries: Vec<_> = each("table_entries", &self.table_entries, |it| it.entry(p4info))?;
        entries.into_iter().for_each(|entry| state::add_entry(state, entry));
        let replicas = |of: &Replicator| {
            of.replicas
                .iter()
                .map(|it| Replica { port: it.egress_port, instance: it.instance })
                .collect()
        };
        state.multicast_groups.extend(
            self.multicast_group_entries.iter().map(|it| state::group(it.id, replicas(it))),
        );
        state.clone_sessions.extend(
            self.clone_session_entries.iter().map(|it| state::session(it.id, replicas(it))),
        );
        Ok(())
    }
}

impl TableEntry {
    fn entry(&self, p4info: &P4Info) -> Result<Entry, Fault> {
        let table = state::table(p4info, &self.table).at("table")?;
        let mut matches = BTreeMap::new();
        for (name, written) in &self.matches {
            let field = resolve("key field", name, table.match_fields.iter(), |it| &it.name);
            let value =
                field.and_then(|field| written.text(field)).at(name.as_str()).at("match")?;
            matches.insert(name.clone(), value);
        }
        Ok(Entry {
            table: table.name().to_owned(),
            matches,
            default: self.default_action,
            priority: self.priority,
            action: Some(self.action_name.clone()),
            params: self.action_params.clone(),
            ..Entry::default()
        })
    }
}

impl Written {
    /// What a pair means depends on the field's match kind.
    fn text(&self, field: &MatchField) -> Result<Scalar, Fault> {
        let values = match self {
            Self::One(value) => std::slice::from_ref(value),
            Self::List(values) => values,
        };
        let is = |kind: MatchType| field.r#match == Some(Match::MatchType(kind.into()));
        Ok(match values {
            [value] => value.clone(),
            [value, length] if is(MatchType::Lpm) => format!("{value}/{length}").into(),
            [value, mask] if is(MatchType::Ternary) => format!("{value}&&&{mask}").into(),
            [low, high] if is(MatchType::Range) => format!("{low}..{high}").into(),
            _ => refuse!("{} values do not suit this field's match kind", values.len()),
        })
    }
}
