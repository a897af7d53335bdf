//! What the commands that work from files alone have in common.

use anyhow::bail;
use p4weave_api::{ObjectRef, suggest};
use p4weave_model::{Intent, SwitchName};
use p4weave_planner::{Pipelines, Preview, Rendering, preview};

use crate::input::{Input, Loaded, Reach};

/// What a fabric would hold if it had been empty. Each refused object is printed as an error.
pub fn planned(loaded: &Loaded, fabric: &ObjectRef, intent: &Intent) -> Preview {
    let preview = preview(&intent.config, &Pipelines::default());
    for (id, problem) in &preview.rejected {
        errln!("error: {}", loaded.describe_refusal(fabric, id, problem));
    }
    preview
}

/// The one Fabric of the input, which must have nothing wrong with it.
pub fn whole_fabric(input: &Input) -> anyhow::Result<Preview> {
    let loaded = input.load(Reach::Offline)?;
    let (fabric, intent) = loaded.fabric()?;
    let preview = planned(&loaded, fabric, intent);
    if !preview.rejected.is_empty() {
        bail!("{fabric} cannot be realised as written");
    }
    Ok(preview)
}

pub fn installation<'a>(preview: &'a Preview, switch: &str) -> anyhow::Result<&'a Rendering> {
    let hint = || suggest::hint(switch, preview.switches.keys().map(SwitchName::as_str));
    let found = preview.switches.get(switch);
    found.ok_or_else(|| anyhow::anyhow!("the fabric has no switch `{switch}`{}", hint()))
}
