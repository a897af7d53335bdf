//! Tells by its cookie which of our pipelines a switch has.

use std::sync::Arc;

use p4weave_linker::interface::PipelineId;
use p4weave_model::Digest;
use p4weave_planner::{Bank, Layout, Rendering};

use crate::error::{Fault, Result};
use crate::{Device, blocking};

fn cookie_of(id: PipelineId, bank: Bank) -> u64 {
    id.0 & !1 | u64::from(bank.0)
}

pub(crate) fn cookie(rendering: &Rendering) -> u64 {
    cookie_of(rendering.pipeline.interface.pipeline_id(), rendering.bank)
}

impl Device {
    /// The layout on the pipeline that it wants.
    pub(crate) fn render(&self, layout: &Layout, bank: Bank) -> Result<Rendering> {
        let rendering = blocking(|| Rendering::new(layout, bank, &self.shared.pipelines));
        rendering.map_err(|error| Fault::Unlinkable(error.to_string()))
    }

    /// The layout on the pipeline that has this cookie, if that is one of ours.
    pub(crate) fn recognise(&self, layout: &Layout, found: u64) -> Option<Rendering> {
        layout.blueprints().iter().rev().find_map(|blueprint| {
            let pipeline =
                blocking(|| self.shared.pipelines.link(blueprint, &layout.fittings.codes));
            let (layout, bank) = (layout.clone(), Bank(found & 1 == 1));
            Some(Rendering { layout, pipeline: pipeline.ok()?, bank })
                .filter(|it| cookie(it) == found)
        })
    }

    /// The same for a pipeline of an earlier release, which is good only for taking state from.
    pub(crate) fn recognise_earlier(&self, layout: &Layout, found: u64) -> Option<Rendering> {
        let (bank, codes) = (Bank(found & 1 == 1), &layout.fittings.codes);
        let is_found = |digest: Digest| cookie_of(digest.into(), bank) == found;
        let earlier =
            |blueprint: &Arc<_>| self.shared.pipelines.earlier(blueprint, codes, is_found);
        let pipeline = blocking(|| layout.blueprints().iter().rev().find_map(earlier))?.into();
        Some(Rendering { layout: layout.clone(), pipeline, bank })
    }

    /// An earlier release's pipeline, unless that release may have left it only staged.
    pub(crate) async fn inherited(&self, layout: &Layout, found: u64) -> Result<Option<Rendering>> {
        let Some(earlier) = self.recognise_earlier(layout, found) else { return Ok(None) };
        let journal = self.shared.vault.load(&self.name).await.map_err(Fault::Journal)?;
        Ok(journal.is_none_or(|journal| journal.from == found).then_some(earlier))
    }
}
