//! Watches, reduced to changes that are safe to act on.

use std::time::Duration;

use futures::StreamExt;
use kube::Api;
use kube::api::DynamicObject;
use kube::runtime::watcher::{self, Event, watcher};

use super::Task;

const RETRY: Duration = Duration::from_secs(1);
/// Small pages keep the memory of a long list low.
const PAGE_SIZE: u32 = 200;

pub enum Change<T> {
    Applied(T),
    Deleted(T),
    /// Everything that exists. A list that was cut short is never reported, so an outage cannot look
    /// like a deletion.
    Listed(Vec<T>),
    Failed(String),
}

/// Calls `report` with each change until the task is dropped. `reduce` keeps what matters of each
/// object as it arrives.
pub fn watch<T: Send + 'static>(
    api: Api<DynamicObject>,
    config: watcher::Config,
    reduce: impl Fn(DynamicObject) -> T + Send + 'static,
    report: impl Fn(Change<T>) + Send + 'static,
) -> Task {
    Task::spawn(async move {
        let url = api.resource_url().to_owned();
        let mut events = watcher(api, config.page_size(PAGE_SIZE)).boxed();
        let (mut listed, mut last_error) = (Vec::new(), String::new());
        while let Some(event) = events.next().await {
            match event {
                Ok(Event::Init) => listed.clear(),
                Ok(Event::InitApply(object)) => listed.push(reduce(object)),
                Ok(Event::InitDone) => {
                    last_error.clear();
                    report(Change::Listed(std::mem::take(&mut listed)));
                }
                Ok(Event::Apply(object)) => report(Change::Applied(reduce(object))),
                Ok(Event::Delete(object)) => report(Change::Deleted(reduce(object))),
                Err(error) => {
                    let error = describe(error);
                    if error != last_error {
                        tracing::warn!(url, error, "cannot watch; trying again");
                        report(Change::Failed(error.clone()));
                    }
                    last_error = error;
                    tokio::time::sleep(RETRY).await;
                }
            }
        }
    })
}

/// Watches one object by name, so that no other is held in memory. `report` gets `None` while it
/// does not exist.
pub fn watch_one(
    api: Api<DynamicObject>,
    name: &str,
    report: impl Fn(Result<Option<DynamicObject>, String>) + Send + 'static,
) -> Task {
    let name = name.replace('\\', "\\\\").replace(',', "\\,").replace('=', "\\=");
    let config = watcher::Config::default().fields(&format!("metadata.name={name}"));
    watch(api, config, std::convert::identity, move |change| {
        report(match change {
            Change::Applied(object) => Ok(Some(object)),
            Change::Deleted(_) => Ok(None),
            Change::Listed(mut objects) => Ok(objects.pop()),
            Change::Failed(error) => Err(error),
        });
    })
}

fn describe(error: watcher::Error) -> String {
    use watcher::Error::{InitialListFailed, WatchFailed, WatchStartFailed};
    match error {
        InitialListFailed(error) | WatchStartFailed(error) | WatchFailed(error) => {
            match super::ApiError::from(error) {
                super::ApiError { code: Some(404), .. } => "its CRD is not installed".to_owned(),
                error => error.to_string(),
            }
        }
        other => other.to_string(),
    }
}
