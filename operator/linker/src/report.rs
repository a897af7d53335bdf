//! What linking cost and saved, for `report.json` and a Composition's status.

use p4weave_ir::{Control, Node, Program};
use p4weave_model::Step;
use serde::{Deserialize, Serialize};

use crate::MemberName;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Report {
    /// The programs as they came, added up.
    pub before: Size,
    /// The pipeline, host included.
    pub after: Size,
    pub programs: Vec<MemberReport>,
    pub chains: Vec<ChainReport>,
    /// The tables that have become one, by their names in the pipeline.
    pub shared_tables: Vec<Vec<String>>,
    /// The tables that have become several, to fit the stages of a profile.
    #[serde(default)]
    pub split_tables: Vec<String>,
    pub mapping: crate::Mapping,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Size {
    pub states: u32,
    pub transitions: u32,
    pub header_bits: u32,
    pub tables: u32,
    /// An estimate.
    pub stages: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct MemberReport {
    pub name: MemberName,
    pub size: Size,
    /// Why it keeps a parser and headers of its own, if it does.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub not_shared: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ChainReport {
    pub steps: Vec<Step<MemberName>>,
    /// With one pass to classify and one for each program.
    pub passes_before: u32,
    pub passes: u32,
    /// Where the chain needs a new pass.
    pub splits: Vec<Split>,
}

/// Why two programs that follow one another were not fused.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Split {
    pub after: MemberName,
    pub before: MemberName,
    pub reason: String,
}

impl Size {
    /// All but the stages, which depend on a target.
    pub fn of(program: &Program) -> Self {
        let states = program.parser.states.values();
        let tables = |control: &Control| {
            control.nodes.values().filter(|node| matches!(node, Node::Apply { .. })).count() as u32
        };
        let headers = program.headers.iter().filter(|(_, header)| !header.metadata);
        Self {
            states: states.len() as u32,
            transitions: states.map(|state| state.transitions.len().max(1) as u32).sum(),
            header_bits: headers.map(|(id, _)| program.header_width(id)).sum(),
            tables: tables(&program.ingress) + tables(&program.egress),
            stages: 0,
        }
    }
}

impl std::iter::Sum for Size {
    fn sum<I: Iterator<Item = Self>>(sizes: I) -> Self {
        sizes.fold(Self::default(), |a, b| Self {
            states: a.states + b.states,
            transitions: a.transitions + b.transitions,
            header_bits: a.header_bits + b.header_bits,
            tables: a.tables + b.tables,
            stages: a.stages + b.stages,
        })
    }
}
