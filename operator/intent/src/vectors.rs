//! A program's entries and tests on their own, for code that runs it with no fabric around it.

use p4weave_api::{Fault, P4ProgramSpec};
use p4weave_model::Test;
use p4weave_p4runtime::P4Info;
use p4weave_p4runtime::content::Content;
use serde_json::{Map, Value};

use crate::{Labels, entries, program_tests};

/// What one fresh switch must hold, and the packets to send through it in order.
#[derive(Clone, Debug, Default)]
pub struct Vectors {
    pub content: Content,
    pub tests: Vec<Test>,
}

impl Vectors {
    /// Reads JSON that is shaped as a P4Program's spec, with or without its `source`.
    pub fn from_json(json: &str, p4info: &P4Info) -> Result<Self, Fault> {
        let mut spec: Map<String, Value> = serde_json::from_str(json).map_err(Fault::new)?;
        spec.entry("source").or_insert_with(|| Map::new().into());
        let spec: P4ProgramSpec = serde_json::from_value(spec.into()).map_err(Fault::new)?;
        let entries = entries(&spec, p4info, &Labels::new()).map_err(|mut all| all.remove(0))?;
        Ok(Self { content: entries.everywhere, tests: program_tests(&spec.tests)? })
    }
}
