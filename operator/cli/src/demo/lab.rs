//! Built-in switches on loopback, cabled as the manifests say, and a reconciler in charge of them.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use p4weave_api::manifest::Manifests;
use p4weave_model::{Intent, Switch, SwitchName};
use p4weave_reconciler::store::MemoryStore;
use p4weave_reconciler::{Event, Options, Reason, Reconciler, Serial, Status};
use p4weave_switch::{Listener, Server};
use tokio::sync::broadcast::Receiver;

use crate::input::Loaded;

/// Long enough that there are always packets in flight when rules change.
const LATENCY: Duration = Duration::from_millis(5);

/// A path under `examples/`, and the text there.
pub type Example = (&'static str, &'static str);

pub struct Lab {
    pub reconciler: Reconciler,
    switches: BTreeMap<SwitchName, (Server, Listener)>,
    files: BTreeMap<&'static str, Example>,
    events: Receiver<Event>,
    started: Instant,
}

impl Lab {
    pub async fn new() -> anyhow::Result<Self> {
        let mut options = Options::new(Arc::new(MemoryStore::default()));
        options.preflight = Some(Arc::new(p4weave_simulator::Tests::default()));
        let reconciler = Reconciler::start(options).await?;
        let (events, started) = (reconciler.events(), Instant::now());
        Ok(Self { reconciler, switches: BTreeMap::new(), files: BTreeMap::new(), events, started })
    }

    pub fn switch(&self, name: &str) -> anyhow::Result<&Server> {
        self.switches.get(name).map(|(server, _)| server).context("the example lacks a switch")
    }

    /// Adds files to the manifests, and hands them over.
    pub async fn commit(&mut self, files: &[Example]) -> anyhow::Result<Serial> {
        let mut manifests = Manifests::new("default");
        self.files
            .extend(files.iter().map(|&file| (file.0.rsplit('/').next().unwrap_or(file.0), file)));
        self.files.values().for_each(|(path, text)| manifests.read(path, text.as_bytes()));
        let loaded = Loaded::new(manifests, Default::default(), None)?;
        ensure!(loaded.report() == 0, "the example has errors");
        let mut intent = loaded.fabric()?.1.clone();
        if self.switches.is_empty() {
            self.build(&intent).await?;
        }
        for (name, (_, listener)) in &self.switches {
            if let Some(switch) = intent.config.switches.get_mut(name) {
                Arc::make_mut(switch).address = Some(listener.address().to_string());
            }
        }
        Ok(self.reconciler.submit(intent))
    }

    async fn build(&mut self, intent: &Intent) -> anyhow::Result<()> {
        for (name, switch) in &intent.config.switches {
            let Switch { device_id, cpu_port, .. } = **switch;
            let server = Server::new(p4weave_switch::Options { device_id, cpu_port });
            let listener =
                server.listen("127.0.0.1:0", None).await.context("cannot listen on loopback")?;
            self.switches.insert(name.clone(), (server, listener));
        }
        for (name, switch) in &intent.config.switches {
            for (&port, end) in switch.links.iter().filter(|(_, end)| end.switch > *name) {
                let peer = self.switch(end.switch.as_str())?;
                self.switch(name.as_str())?.cable(port, peer, end.port, LATENCY);
            }
        }
        Ok(())
    }

    /// Commits files, and tells what happens until it is all over.
    pub async fn apply(&mut self, files: &[Example]) -> anyhow::Result<Arc<Status>> {
        let serial = self.commit(files).await?;
        self.settle(serial).await
    }

    /// The same for files that must go live.
    pub async fn roll_out(&mut self, files: &[Example]) -> anyhow::Result<()> {
        match self.apply(files).await?.pending.get_min() {
            Some((id, state)) => bail!("{id} is not live: {}", state.message()),
            None => Ok(()),
        }
    }

    pub async fn settle(&mut self, serial: Serial) -> anyhow::Result<Arc<Status>> {
        let mut settled = std::pin::pin!(self.reconciler.settled(serial));
        loop {
            tokio::select! {
                biased;
                event = self.events.recv() => tell(self.started, &event?),
                status = &mut settled => return Ok(status),
            }
        }
    }

    /// Tells what happens until there is an event of this kind.
    pub async fn expect(&mut self, reason: Reason) -> anyhow::Result<Event> {
        loop {
            let event = self.events.recv().await?;
            tell(self.started, &event);
            if event.reason == reason {
                return Ok(event);
            }
        }
    }

    pub fn note(&self, label: &str, text: impl std::fmt::Display) {
        line(self.started, label, text);
    }
}

fn tell(started: Instant, event: &Event) {
    line(started, &event.reason.to_string(), &event.message);
}

fn line(started: Instant, label: &str, text: impl std::fmt::Display) {
    outln!("{:7.3}s  {label:<16}{text}", started.elapsed().as_secs_f64());
}
