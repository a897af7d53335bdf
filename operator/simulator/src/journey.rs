//! One packet's way through a fabric, in the names that its owners gave things.

use p4weave_ir::Program;
use p4weave_linker::MemberName;
use p4weave_linker::interface::{HostTable, Tag};
use p4weave_model::{ObjectKey, Port, SwitchName};
use p4weave_planner::{FlowId, Layout};
use p4weave_switch::{Event, Outcome};
use serde::{Serialize, Serializer};

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Journey {
    /// Of the packet and its copies, nearest first.
    pub hops: Vec<Visit>,
    /// What left the fabric.
    pub delivered: Vec<Departure>,
    /// It was cut short because packets kept crossing links.
    pub looping: bool,
}

/// What one switch did with one packet.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Visit {
    pub switch: SwitchName,
    pub port: Port,
    pub tag: Option<Tag>,
    /// With a tag and no route, the default chain ran.
    pub route: Option<ObjectKey>,
    /// The aliases of the programs that the tag selects.
    pub programs: Vec<String>,
    #[serde(skip)]
    pub resources: Vec<ObjectKey>,
    pub passes: u32,
    pub tables: Vec<Applied>,
    pub logs: Vec<String>,
    pub out: Vec<Departure>,
    /// Why nothing left, if nothing did.
    pub dropped: Option<String>,
}

/// A lookup in one of a program's tables.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Applied {
    pub table: String,
    pub hit: bool,
    /// With its arguments.
    pub action: Option<String>,
}

/// A frame that leaves a switch, without the tag that a link adds.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Departure {
    pub switch: Option<SwitchName>,
    pub port: Port,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tag: Option<Tag>,
    /// It went to a program's controller, and `port` is the program's `cpuPort`.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub to_controller: bool,
    #[serde(rename = "hex", serialize_with = "as_hex")]
    pub frame: Vec<u8>,
}

fn as_hex<S: Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&hex::encode(bytes))
}

impl Departure {
    pub(crate) fn new(port: Port, frame: &[u8]) -> Self {
        Self { switch: None, port, tag: None, to_controller: false, frame: frame.to_vec() }
    }
}

/// What a Composition calls a member, whose own name also tells its version.
pub(crate) fn alias(member: &MemberName) -> &str {
    member.as_str().rsplit_once('@').map_or(member.as_str(), |(alias, _)| alias)
}

impl Visit {
    /// `tag` is the one that the packet came with. What left is for the caller to add.
    pub(crate) fn new(
        layout: &Layout,
        program: &Program,
        (port, tag): (Port, Option<Tag>),
        outcome: &Outcome,
    ) -> Self {
        let instances = &layout.fittings.blueprint.members;
        let plain = |name: &str| {
            instances.keys().fold(name.to_owned(), |name, m| name.replace(m.as_str(), alias(m)))
        };
        let (mut tag, mut tables, mut logs) = (tag, Vec::new(), Vec::new());
        for event in &outcome.trace {
            match event {
                Event::Applied { table, hit, call } => {
                    let name = &program.tables[*table].name;
                    if name == HostTable::Classify.name() {
                        let given = call.as_ref().and_then(|call| call.args.first());
                        tag = tag.or_else(|| Tag::new(given?.try_into().ok()?));
                    }
                    if instances.keys().any(|member| name.contains(member.as_str())) {
                        let action = call.as_ref().map(|call| {
                            let action = &program.actions[call.action];
                            let args = action.params.iter().zip(&call.args);
                            let args: Vec<_> =
                                args.map(|(p, v)| format!("{}={v:#x}", p.name)).collect();
                            let name = action.name.rsplit('.').next().unwrap_or_default();
                            format!("{name}({})", args.join(", "))
                        });
                        tables.push(Applied { table: plain(name), hit: *hit, action });
                    }
                }
                Event::Logged(line) => logs.push(line.clone()),
                _ => {}
            }
        }
        let steering = tag.and_then(|tag| layout.steering(tag));
        let members = || steering.iter().flat_map(|(_, leg)| leg.members());
        Self {
            switch: layout.name.clone(),
            port,
            tag,
            route: match steering {
                Some((FlowId::Route(key), _)) => Some(key.clone()),
                _ => None,
            },
            programs: members().map(|member| alias(member).to_owned()).collect(),
            resources: members().filter_map(|m| Some(instances.get(m)?.program.clone())).collect(),
            passes: outcome.passes,
            tables,
            logs,
            out: Vec::new(),
            dropped: None,
        }
    }
}
