//! The loop that owns everything: objects go into the catalog, intents go to reconcilers, and what
//! comes back goes onto objects.

mod dependencies;
mod fabrics;
mod health;
mod objects;
mod report;
mod run;
mod switches;
mod tracked;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use kube::runtime::watcher;
use kube::{Api, Client};
use p4weave_api::{Kind, ObjectRef};
use p4weave_intent::{Catalog, Options};
use p4weave_sources::{Fetcher, HostPattern};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep_until};

use self::dependencies::{Answer, Dependencies, Dependency};
use self::run::{News, Run};
use self::tracked::{Seen, Tracked};
use crate::Config;
use crate::alerts::Alerts;
use crate::cluster::watch::{Change, watch};
use crate::cluster::writer::Writer;
use crate::cluster::{Task, resource_of};
use crate::conditions::Health;
use crate::metrics::Metrics;
use crate::pods::{Fleet, Sighting};

enum Message {
    Object(Kind, Change<Seen>),
    Dependency(Dependency, Answer),
    Fleet(&'static str, Change<Sighting>),
    /// From the run of the Fabric with that name and uid.
    Run(ObjectRef, String, News),
}

#[derive(Clone)]
struct Inbox(mpsc::UnboundedSender<Box<Message>>);

impl Inbox {
    /// Nobody reads once the operator has stopped, and the sender is about to be stopped too.
    fn send(&self, message: Message) {
        let _ = self.0.send(message.into());
    }
}

pub struct Operator {
    client: Client,
    http: reqwest::Client,
    config: Arc<Config>,
    term: u64,
    inbox: Inbox,
    messages: mpsc::UnboundedReceiver<Box<Message>>,
    _watches: Vec<Task>,
    /// The kinds whose first list has not come. Until it has, nothing is decided.
    unlisted: BTreeSet<&'static str>,

    catalog: Catalog,
    dependencies: Dependencies,
    tracked: BTreeMap<ObjectRef, Tracked>,
    /// Each Fabric's shard label.
    shards: BTreeMap<ObjectRef, Option<String>>,
    runs: BTreeMap<ObjectRef, Run>,
    fleet: Fleet,

    /// Objects whose metadata or spec has changed since the catalog was refreshed.
    arrived: BTreeSet<ObjectRef>,
    /// The fabrics that each object is part of, or was when it was deleted.
    homes: BTreeMap<ObjectRef, BTreeSet<ObjectRef>>,
    /// What is wrong with objects before any reconciler sees them.
    troubles: BTreeMap<ObjectRef, Health>,
    /// Objects that are being deleted, and when they stop waiting for their switches.
    leaving: BTreeMap<ObjectRef, Instant>,
    /// Objects whose status may have changed.
    dirty: BTreeSet<ObjectRef>,

    writer: Writer,
    alerts: Alerts,
    metrics: Arc<Metrics>,
}

impl Operator {
    pub fn new(
        client: &Client,
        http: &reqwest::Client,
        config: &Arc<Config>,
        metrics: &Arc<Metrics>,
        term: u64,
    ) -> Self {
        let (sender, messages) = mpsc::unbounded_channel();
        let inbox = Inbox(sender);
        let own = Kind::OWN.map(|kind| {
            let (api, inbox) = (Api::all_with(client.clone(), &resource_of(kind)), inbox.clone());
            let report = move |change| inbox.send(Message::Object(kind, change));
            watch(api, watcher::Config::default(), move |raw| Seen::new(kind, raw), report)
        });
        let fleet = Fleet::WATCHED.map(|watched| {
            let inbox = inbox.clone();
            Fleet::watch(client, watched, move |change| {
                inbox.send(Message::Fleet(watched.1, change))
            })
        });
        let hosts: Vec<HostPattern> =
            config.metrics_hosts.iter().flat_map(|it| it.parse()).collect();
        let allows = move |url: &str| hosts.iter().any(|host| host.allows_text(url));
        Self {
            client: client.clone(),
            http: http.clone(),
            config: config.clone(),
            term,
            messages,
            _watches: own.into_iter().chain(fleet).collect(),
            unlisted: Kind::OWN
                .map(Kind::as_str)
                .into_iter()
                .chain(Fleet::WATCHED.map(|it| it.1))
                .collect(),
            catalog: Catalog::new(Options {
                metrics_hosts: Some(Arc::new(allows)),
                ..Options::default()
            }),
            dependencies: Dependencies::new(
                client,
                Fetcher::new(http.clone(), config.sources.clone()),
                &inbox,
            ),
            inbox,
            tracked: BTreeMap::new(),
            shards: BTreeMap::new(),
            runs: BTreeMap::new(),
            fleet: Fleet::default(),
            arrived: BTreeSet::new(),
            homes: BTreeMap::new(),
            troubles: BTreeMap::new(),
            leaving: BTreeMap::new(),
            dirty: BTreeSet::new(),
            writer: Writer::new(client),
            alerts: Alerts::new(http, &config.webhooks),
            metrics: metrics.clone(),
        }
    }

    pub async fn run(mut self) {
        self.metrics.step_up();
        loop {
            let wake = self.next_deadline();
            tokio::select! {
                Some(message) = self.messages.recv() => self.receive(*message),
                (write, error) = self.writer.refused() => self.refused(&write, &error),
                () = sleep_until(wake.unwrap_or_else(Instant::now)), if wake.is_some() => {}
            }
            while let Ok(message) = self.messages.try_recv() {
                self.receive(*message);
            }
            if self.unlisted.is_empty() {
                self.take_in_changes();
                self.submit_settled();
                self.finish_deletions();
                self.tend_fleet();
                self.report();
            }
        }
    }

    fn receive(&mut self, message: Message) {
        let listed = match &message {
            Message::Object(kind, Change::Listed(_)) => Some(kind.as_str()),
            Message::Fleet(kind, Change::Listed(_)) => Some(*kind),
            _ => None,
        };
        if listed.is_some_and(|kind| self.unlisted.remove(kind)) && self.unlisted.is_empty() {
            tracing::info!("watching every kind");
        }
        match message {
            Message::Object(kind, change) => self.object_changed(kind, change),
            Message::Dependency(on, answer) => {
                self.dependencies.receive(on, answer, &mut self.catalog)
            }
            Message::Fleet(kind, change) => self.fleet_changed(kind, change),
            Message::Run(fabric, uid, news) => {
                if self.runs.get(&fabric).is_some_and(|run| run.uid == uid) {
                    self.hear(&fabric, news);
                }
            }
        }
    }

    fn next_deadline(&self) -> Option<Instant> {
        if self.unlisted.is_empty() && self.catalog.is_stale() {
            return Some(Instant::now());
        }
        let commits = self.runs.keys().filter_map(|fabric| self.commit_due(fabric));
        let retirements =
            self.runs.values().filter(|run| run.clearing.is_none()).filter_map(|run| run.retire_by);
        commits.chain(retirements).chain(self.leaving.values().copied()).min()
    }
}
