//! Copies of a program's registers, in the store. Its entries are in its revision already.

use std::collections::BTreeMap;

use futures::future::try_join_all;
use p4weave_executor::{Access, Cells};
use p4weave_model::{ObjectKey, SwitchName};

use crate::codec::Attachments;

pub(crate) const KIND: &str = "checkpoint";

type Checkpoint = BTreeMap<SwitchName, Vec<Cells>>;

/// Each switch that links a program, and the state keys of its versions in charge there.
pub(crate) type Places = Vec<(SwitchName, Access, Vec<String>)>;

/// Packets go on meanwhile, so the cells are not all of one instant. Returns how many there are.
pub(crate) async fn take(
    store: &Attachments,
    program: &ObjectKey,
    places: Places,
) -> Result<usize, String> {
    let reads = places.iter().map(|(name, access, states)| async move {
        let failed = |cause: &dyn std::fmt::Display| format!("switch {name} {cause}");
        let rendering = access.rendering().await.ok_or_else(|| failed(&"is not in step"))?;
        let (interface, mut all) = (&rendering.pipeline.interface, Vec::new());
        for register in interface.registers().iter().filter(|it| states.contains(&it.state)) {
            interface.cpu_port().ok_or_else(|| failed(&"has no cpuPort"))?;
            all.push(
                access.device.read_register(interface, register).await.map_err(|it| failed(&it))?,
            );
        }
        Ok::<_, String>((name.clone(), all))
    });
    let checkpoint: Checkpoint = try_join_all(reads).await?.into_iter().collect();
    store.set(KIND, program, Some(&checkpoint)).await.map_err(|error| error.to_string())?;
    Ok(size(&checkpoint))
}

pub(crate) async fn restore(
    store: &Attachments,
    program: &ObjectKey,
    places: Places,
) -> Result<usize, String> {
    let stored = store.get::<Checkpoint>(KIND, program).await.map_err(|error| error.to_string())?;
    let checkpoint = &stored.ok_or("there is none")?;
    let writes = places.iter().map(|(name, access, _)| async move {
        let rendering =
            access.rendering().await.ok_or_else(|| format!("switch {name} is not in step"))?;
        let cells = checkpoint.get(name).map_or(&[][..], Vec::as_slice);
        let written =
            access.device.write_registers(&rendering.pipeline.interface, cells, false).await;
        written.map_err(|fault| format!("switch {name} {fault}"))
    });
    try_join_all(writes).await.map(|_| size(checkpoint))
}

fn size(checkpoint: &Checkpoint) -> usize {
    checkpoint.values().flatten().map(|cells| cells.values.len()).sum()
}
