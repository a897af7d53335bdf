//! What a configuration comes to on a fabric that holds nothing.

use std::collections::BTreeMap;

use p4weave_model::{Config, ObjectId, SwitchName};

use crate::{Bank, Layout, Ledger, Pipelines, Problem, Rendering, Wish, plan};

pub struct Preview {
    /// Entries are made only for those that are asked for their content.
    pub switches: BTreeMap<SwitchName, Rendering>,
    /// What was left out, and why.
    pub rejected: BTreeMap<ObjectId, Problem>,
}

pub fn preview(config: &Config, pipelines: &Pipelines) -> Preview {
    let ledger = Ledger::default();
    let plan = plan(&ledger, &Wish::between(&ledger.live().config, config), pipelines);
    let install = |layout: &Layout| {
        // The plan's checker has linked it already, so this cannot fail.
        let rendering = Rendering::new(layout, Bank::default(), pipelines).ok()?;
        Some((layout.name.clone(), rendering))
    };
    let switches = plan.flipped.layouts().values().filter_map(install).collect();
    Preview { switches, rejected: plan.rejected }
}
