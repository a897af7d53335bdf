//! Asks the operator for something by an annotation, and waits for the outcome.

use std::process::ExitCode;
use std::time::Duration;

use anyhow::{anyhow, bail, ensure};
use p4weave_api::{ABORT, Kind, ObjectRef, PROMOTE, ROLLBACK};
use p4weave_controller::cluster::{Client, ClusterStore, annotate, connect, get};
use p4weave_reconciler::History;
use tokio::time::{Instant, sleep};

use super::Place;
use super::status::State;
use crate::state::block_on;

/// How long an operator may take to show that it has seen a request.
const PATIENCE: Duration = Duration::from_secs(60);

pub fn rollback(place: &Place, to: Option<u64>) -> anyhow::Result<ExitCode> {
    block_on(async {
        let client = connect().await?;
        let fabric = place.only_fabric(&client).await?;
        ensure!(get(&client, &fabric).await?["spec"]["suspend"] != true, "the fabric is suspended");
        let history = History::load(&ClusterStore::new(&client, &fabric, "")).await?;
        let (revision, _) = history.rollback_target(to).map_err(|cause| anyhow!(cause))?;
        let state = ask(&client, &fabric, ROLLBACK, &format!("{revision}@")).await?;
        Ok(if state.reason == "Pinned" { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    })
}

/// It needs no more than a tenant's rights.
pub fn ask_of_program(place: &Place, name: &str, annotation: &str) -> anyhow::Result<ExitCode> {
    block_on(async {
        let client = connect().await?;
        let id = place.object(&client, Kind::P4Program, name);
        match (annotation, get(&client, &id).await?["status"]["secondVersion"].as_str()) {
            (PROMOTE, None | Some("Standby")) => bail!("{id} has no candidate to promote"),
            (ABORT, None) => bail!("{id} has no candidate and no standby"),
            _ => {}
        }
        let state = ask(&client, &id, annotation, "").await?;
        let has_failed = annotation == PROMOTE && state.word == "Stalled";
        Ok(if has_failed { ExitCode::FAILURE } else { ExitCode::SUCCESS })
    })
}

async fn ask(
    client: &Client,
    id: &ObjectRef,
    annotation: &str,
    prefix: &str,
) -> anyhow::Result<State> {
    let (value, asked) = (annotate(client, id, annotation, prefix).await?, Instant::now());
    loop {
        let object = get(client, id).await?;
        let state = State::of(&object);
        if object["metadata"]["annotations"][annotation] != *value {
            bail!("someone else has made a later request of {id}");
        } else if object["status"]["handledRequests"][annotation] != *value {
            ensure!(
                asked.elapsed() < PATIENCE,
                "no operator has acted on the request; it stays on {id}"
            );
        } else if !["Planning", "Installing", "Flipping"].contains(&&*state.reason) {
            outln!("{id}: {}", state.message);
            return Ok(state);
        }
        sleep(Duration::from_millis(100)).await;
    }
}
