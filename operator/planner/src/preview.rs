//! What a configuration comes to on a fabric that holds nothing.

use std::collections::BTreeMap;
use std::sync::Arc;

use p4weave_linker::Pipeline;
use p4weave_model::{Config, ObjectId, SwitchName};
use p4weave_p4runtime::content::Content;

use crate::{Bank, Layout, Ledger, Pipelines, Problem, Rendering, Wish, plan};

pub struct Preview {
    pub switches: BTreeMap<SwitchName, Installation>,
    /// What was left out, and why.
    pub rejected: BTreeMap<ObjectId, Problem>,
}

pub struct Installation {
    pub pipeline: Arc<Pipeline>,
    pub content: Content,
    /// It says whose each tag is, and which program each member is.
    pub layout: Layout,
}

pub fn preview(config: &Config, pipelines: &Pipelines) -> Preview {
    let ledger = Ledger::default();
    let plan = plan(&ledger, &Wish::between(&ledger.live().config, config), pipelines);
    let install = |layout: &Layout| {
        // The plan's checker has linked it already, so this cannot fail.
        let rendering = Rendering::new(layout, Bank::default(), pipelines).ok()?;
        let content = rendering.content();
        let Rendering { layout, pipeline, .. } = rendering;
        Some((layout.name.clone(), Installation { pipeline, content, layout }))
    };
    let switches = plan.flipped.layouts().values().filter_map(install).collect();
    Preview { switches, rejected: plan.rejected }
}
