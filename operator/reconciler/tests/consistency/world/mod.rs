//! The real reconciler and executor, in charge of built-in switches, in virtual time.

mod network;
mod store;
mod wire;

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use p4weave_model::ObjectId;
use p4weave_planner::Pipelines;
use p4weave_reconciler::{Event, Options, Protocol, Reason, Reconciler, Request, Serial, Status};
use tokio::sync::broadcast::Receiver;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

pub use self::network::{Condition, Network, Packet};
use self::store::SlowStore;
use crate::spec::{Journey, SWITCHES, Spec, expected};

pub static PIPELINES: LazyLock<Arc<Pipelines>> = LazyLock::new(Arc::default);

/// In virtual time, which costs nothing while all is idle.
const PATIENCE: Duration = Duration::from_secs(120);
/// Longer than any packet takes.
pub const FLIGHT: Duration = Duration::from_millis(100);

pub struct World {
    pub network: Network,
    pub store: Arc<SlowStore>,
    pub reconciler: Reconciler,
    pub spec: Spec,
    /// What the next leader links with.
    pub pipelines: Arc<Pipelines>,
    settings: (Protocol, u32),
    term: u64,
    serial: Serial,
    events: Receiver<Event>,
}

impl World {
    /// A fabric that runs `spec`, and has not been written to since.
    pub async fn running(spec: Spec) -> Self {
        let mut world = Self::empty(1, Protocol::TwoPhase, 1).await;
        world.roll_out(spec).await;
        world.writes();
        world.events();
        world
    }

    pub async fn empty(seed: u64, protocol: Protocol, first_tag: u32) -> Self {
        let network = Network::new(seed);
        let store = Arc::new(SlowStore {
            inner: <_>::default(),
            network: network.clone(),
            is_away: false.into(),
        });
        let reconciler = start(&store, &PIPELINES, (protocol, first_tag), 1).await;
        let (events, settings) = (reconciler.events(), (protocol, first_tag));
        Self {
            network,
            store,
            reconciler,
            spec: Spec::new(),
            pipelines: PIPELINES.clone(),
            settings,
            term: 1,
            serial: Serial(0),
            events,
        }
    }

    /// Kills the reconciler, and starts another on the same store.
    pub async fn crash(&mut self) {
        let idle = Reconciler::start(Options::new(Arc::new(
            p4weave_reconciler::store::MemoryStore::default(),
        )));
        self.reconciler = idle.await.unwrap();
        self.network.pause(50).await;
        self.succeed().await;
    }

    /// Starts the next leader, and returns the last, which is still running.
    pub async fn succeed(&mut self) -> Reconciler {
        self.term += 1;
        let next = start(&self.store, &self.pipelines, self.settings, self.term).await;
        self.events = next.events();
        self.serial = next.submit(self.spec.0.clone());
        std::mem::replace(&mut self.reconciler, next)
    }

    pub fn commit(&mut self, spec: Spec) {
        self.serial = self.reconciler.submit(spec.0.clone());
        self.spec = spec;
    }

    pub fn ask(&mut self, request: Request) {
        self.serial = self.reconciler.request(request);
    }

    pub async fn until(&self, condition: impl Fn(&Status) -> bool) -> Arc<Status> {
        let met =
            self.reconciler.until(|status| status.observed >= self.serial && condition(status));
        let status = timeout(PATIENCE, met).await;
        let status = status.unwrap_or_else(|_| panic!("stuck: {}", self.summary()));
        assert_eq!(status.stopped, None);
        status
    }

    fn summary(&self) -> String {
        let status = self.reconciler.status().borrow().clone();
        format!("{:?} {:?} {:?}", status.pending, status.switches, status.revisions)
    }

    pub async fn settle(&self) -> Arc<Status> {
        self.until(|status| status.settled).await
    }

    /// Settles with no switch at fault.
    pub async fn recover(&self) -> Arc<Status> {
        self.until(|it| it.settled && it.switches.values().all(|switch| switch.fault.is_none()))
            .await
    }

    pub async fn apply(&mut self, spec: Spec) -> Arc<Status> {
        self.commit(spec);
        self.settle().await
    }

    /// Applies a spec that must go live.
    pub async fn roll_out(&mut self, spec: Spec) -> Arc<Status> {
        let status = self.apply(spec).await;
        assert!(status.pending.is_empty(), "{}", self.summary());
        status
    }

    /// Applies a spec, and returns why an object of it is not live.
    pub async fn refusal(&mut self, spec: Spec, id: &ObjectId) -> String {
        let status = self.apply(spec).await;
        status.pending.get(id).unwrap_or_else(|| panic!("{id} is live")).message().to_owned()
    }

    /// The events since this was last called.
    pub fn events(&mut self) -> Vec<Event> {
        std::iter::from_fn(|| self.events.try_recv().ok()).collect()
    }

    pub async fn event(&mut self, reason: Reason) -> Event {
        let found = async {
            loop {
                match self.events.recv().await.unwrap() {
                    event if event.reason == reason => return event,
                    _ => {}
                }
            }
        };
        timeout(PATIENCE, found).await.unwrap_or_else(|_| panic!("no {reason}: {}", self.summary()))
    }

    /// How many updates and pipelines each switch has been sent since this was last called.
    pub fn writes(&self) -> [(usize, u32); 3] {
        use std::mem::take;
        SWITCHES.map(|at| {
            self.network.node(at, |node| (take(&mut node.updates).len(), take(&mut node.pipelines)))
        })
    }

    /// Sends one packet into s1, and sees where it goes.
    pub async fn probe(&self, key: u128) -> Option<Journey> {
        let id = self.network.send(1, key, 0);
        sleep(FLIGHT).await;
        self.network.0.lock().packets[id].deliveries.first().map(|(journey, _)| journey.clone())
    }

    pub async fn assert_runs(&self, spec: &Spec) {
        for key in 0..3 {
            assert_eq!(self.probe(key).await, expected(&spec.0.config, 1, key), "key {key}");
        }
    }

    /// Packets with keys 0 to 2 from the hosts of `ingresses`, until it is dropped.
    pub fn traffic(&self, ingresses: &'static [u8], gap_ms: u64) -> JoinSet<()> {
        let network = self.network.clone();
        JoinSet::from_iter([async move {
            for turn in 0.. {
                network.send(
                    ingresses[turn / 3 % ingresses.len()],
                    turn as u128 % 3,
                    turn as u32 / 3 % 64,
                );
                network.pause(2 * gap_ms).await;
            }
        }])
    }

    /// Waits for the packets in flight, and takes the record of all.
    pub async fn packets(&self) -> Vec<Packet> {
        sleep(FLIGHT).await;
        std::mem::take(&mut self.network.0.lock().packets)
    }
}

async fn start(
    store: &Arc<SlowStore>,
    pipelines: &Arc<Pipelines>,
    (protocol, first_tag): (Protocol, u32),
    term: u64,
) -> Reconciler {
    let (dialer, pipelines) = (Arc::new(store.network.clone()), pipelines.clone());
    let options =
        Options { dialer, pipelines, protocol, first_tag, term, ..Options::new(store.clone()) };
    Reconciler::start(options).await.unwrap()
}
