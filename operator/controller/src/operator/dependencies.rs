//! Follows the ConfigMaps, Secrets, URLs and Flux sources that objects refer to, and no others.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use kube::Client;
use kube::api::DynamicObject;
use p4weave_api::{Object, ObjectRef};
use p4weave_intent::{Catalog, Fetched, Remote};
use p4weave_sources::{Fetcher, Origin, Request};
use tokio::sync::watch;
use tokio::time::{Instant, sleep};

use super::tracked::decode;
use super::{Inbox, Message};
use crate::cluster::watch::watch_one;
use crate::cluster::{Task, api, resource, resource_of};

/// How long commits wait for a first answer, so that a program and its source arrive together.
const PATIENCE: Duration = Duration::from_secs(3);
const FIRST_RETRY: Duration = Duration::from_secs(2);
const LAST_RETRY: Duration = Duration::from_secs(300);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Dependency {
    Object(ObjectRef),
    Remote(Remote),
}

pub enum Answer {
    Object(Option<Object>),
    Fetched(Fetched),
    /// What was known stays, since an outage is no deletion.
    Unknown,
}

pub struct Dependencies {
    client: Client,
    fetcher: Arc<Fetcher>,
    inbox: Inbox,
    followed: BTreeMap<Dependency, Task>,
    unanswered: BTreeMap<Dependency, Instant>,
    retry: watch::Sender<()>,
}

impl Dependencies {
    pub fn new(client: &Client, fetcher: Fetcher, inbox: &Inbox) -> Self {
        let (followed, unanswered, retry) = Default::default();
        Self {
            client: client.clone(),
            fetcher: fetcher.into(),
            inbox: inbox.clone(),
            followed,
            unanswered,
            retry,
        }
    }

    /// Follows exactly what `catalog` wants.
    pub fn align(&mut self, catalog: &mut Catalog) {
        let objects = catalog.wanted_objects().into_iter().map(Dependency::Object);
        let remotes = catalog.wanted_remotes().into_iter().map(Dependency::Remote);
        let wanted: BTreeSet<_> = objects.chain(remotes).collect();
        for (unwanted, _) in self.followed.extract_if(.., |known, _| !wanted.contains(known)) {
            self.unanswered.remove(&unwanted);
            match unwanted {
                Dependency::Object(id) => drop(catalog.remove(&id)),
                Dependency::Remote(remote) => catalog.set_fetched(remote, None),
            }
        }
        for dependency in wanted {
            if !self.followed.contains_key(&dependency) {
                self.unanswered.insert(dependency.clone(), Instant::now() + PATIENCE);
                self.followed.insert(dependency.clone(), self.follow(dependency));
            }
        }
    }

    pub fn receive(&mut self, dependency: Dependency, answer: Answer, catalog: &mut Catalog) {
        self.unanswered.remove(&dependency);
        match (dependency.clone(), answer) {
            _ if !self.followed.contains_key(&dependency) => {}
            (_, Answer::Object(Some(object))) => drop(catalog.insert(object)),
            (Dependency::Object(id), Answer::Object(None)) => drop(catalog.remove(&id)),
            (Dependency::Remote(remote), Answer::Fetched(outcome)) => {
                catalog.set_fetched(remote, Some(outcome))
            }
            _ => {}
        }
    }

    /// Until when commits should wait, if they should.
    pub fn awaited_until(&self) -> Option<Instant> {
        self.unanswered.values().min().copied().filter(|until| *until > Instant::now())
    }

    /// Tries failed downloads again at once.
    pub fn retry(&self) {
        self.retry.send_replace(());
    }

    fn follow(&self, dependency: Dependency) -> Task {
        let (inbox, key) = (self.inbox.clone(), dependency.clone());
        let answer = move |answer| inbox.send(Message::Dependency(key.clone(), answer));
        let (requests, wanted) = watch::channel(None);
        let source = match dependency {
            Dependency::Object(id) => {
                let api = api(&self.client, &id.namespace, &resource_of(id.kind));
                return watch_one(api, &id.name, move |found| {
                    answer(found.map_or(Answer::Unknown, |raw| {
                        Answer::Object(raw.map(|raw| decode(id.kind, raw)))
                    }));
                });
            }
            Dependency::Remote(Remote::Url { url, sha256: digest }) => {
                requests.send_replace(Some(Ok(Request { origin: Origin::Tenant, url, digest })));
                None
            }
            Dependency::Remote(Remote::Flux { api_version, kind, namespace, name }) => {
                let (api, requests) = (
                    api(&self.client, &namespace, &resource(&api_version, kind)),
                    requests.clone(),
                );
                let subject = format!("{kind} {namespace}/{name}");
                Some(watch_one(api, &name, move |found| {
                    let is_outage = found.is_err();
                    let request = Some(
                        found.and_then(artefact).map_err(|cause| format!("{subject}: {cause}")),
                    );
                    requests.send_if_modified(|old| {
                        let is_news = *old != request && !(is_outage && old.is_some());
                        if is_news {
                            *old = request;
                        }
                        is_news
                    });
                }))
            }
        };
        let fetching = fetch(self.fetcher.clone(), wanted, self.retry.subscribe(), answer);
        Task::spawn(async move {
            let _kept = (source, requests);
            fetching.await;
        })
    }
}

/// What to download, or why there is nothing. None until that is known.
type Wanted = Option<Result<Request, String>>;

fn artefact(source: Option<DynamicObject>) -> Result<Request, String> {
    let status = &source.as_ref().ok_or("it does not exist")?.data["status"];
    let field = |name: &str| status["artifact"][name].as_str().map(str::to_owned);
    let found = field("url").zip(field("digest").or_else(|| field("checksum")));
    found.map(|(url, digest)| Request { origin: Origin::Flux, url, digest }).ok_or_else(|| {
        let mut conditions = status["conditions"].as_array().into_iter().flatten();
        let why = conditions.find(|it| it["type"] == "Ready").and_then(|it| it["message"].as_str());
        format!("it has no artefact{}", why.map(|why| format!(": {why}")).unwrap_or_default())
    })
}

async fn fetch(
    fetcher: Arc<Fetcher>,
    mut wanted: watch::Receiver<Wanted>,
    mut retry: watch::Receiver<()>,
    answer: impl Fn(Answer),
) {
    let mut pause = FIRST_RETRY;
    loop {
        let request = wanted.borrow_and_update().clone();
        let mut has_failed = false;
        match request {
            Some(Ok(request)) => {
                let files = fetcher.fetch(&request).await.map_err(|error| error.to_string());
                has_failed = files.is_err();
                answer(Answer::Fetched(files.map_or_else(Fetched::Failed, Fetched::Files)));
            }
            Some(Err(cause)) => answer(Answer::Fetched(Fetched::Awaited(cause))),
            None => {}
        }
        tokio::select! {
            _ = wanted.changed() => pause = FIRST_RETRY,
            Ok(()) = retry.changed(), if has_failed => {}
            () = sleep(pause), if has_failed => pause = LAST_RETRY.min(pause * 2),
        }
    }
}
