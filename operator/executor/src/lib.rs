//! Makes switches hold the layouts that they are assigned, and decides nothing.
//!
//! Each switch has a task of its own, so all are served at once and a slow one holds up no other.
//! Every step can be repeated, and the process may end between any two.

mod device;
mod election;
mod error;
mod inband;
mod inbox;
mod session;
mod survey;
mod swap;
pub mod transport;
mod turnstile;
mod worker;
mod writes;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use p4weave_model::{Digest, DriftMode, SwitchName};
use p4weave_planner::{Layout, Pipelines, Rendering, Trouble, Version};
use tokio::runtime::{Handle, RuntimeFlavor};
use tokio::sync::{OwnedRwLockReadGuard, RwLock, broadcast, mpsc, watch};
use tokio::task::JoinSet;

pub use device::Device;
pub use election::Term;
pub use error::Fault;
pub use inband::Cells;
pub use inbox::Message;
pub use swap::{Journal, Vault};
use transport::{Dialer, Endpoint};

/// What one switch's task is to do.
#[derive(Clone, Debug)]
pub struct Assignment {
    pub endpoint: Option<Endpoint>,
    /// With none, the switch is only dialled.
    pub layout: Option<Layout>,
    /// No rollout is under way, so a switch that is seen for the first time should hold the layout.
    pub at_rest: bool,
    pub suspended: bool,
    pub drift_interval: Duration,
    pub drift_mode: DriftMode,
}

/// What a switch's task has to say.
#[derive(Clone, Debug)]
pub enum News {
    /// A switch that has no layout has answered.
    Reached,
    Confirmed {
        version: Version,
        pipeline: Digest,
    },
    Failed {
        version: Version,
        trouble: Trouble,
    },
    /// Packets are kept back while registers move, or no longer are.
    Holding(bool),
    Swapped {
        pipeline: Digest,
        replayed: u32,
        lost: u32,
    },
    /// The outcome of a check for drift.
    Drift(Option<String>),
    Repaired,
    /// A leader with this later term has the switch.
    Deposed(u64),
}

/// Dropping it stops all work at once.
pub struct Executor {
    shared: Arc<Shared>,
    switches: BTreeMap<SwitchName, Task>,
}

struct Task {
    assignments: watch::Sender<Assignment>,
    access: Access,
    _worker: JoinSet<()>,
}

struct Shared {
    dialer: Arc<dyn Dialer>,
    vault: Arc<dyn Vault>,
    pipelines: Arc<Pipelines>,
    term: Term,
    swaps: turnstile::Turnstile,
    news: mpsc::UnboundedSender<(SwitchName, News)>,
    messages: broadcast::Sender<Message>,
}

/// For reading counters and registers, and sending packets, beside a switch's own task.
#[derive(Clone)]
pub struct Access {
    pub device: Arc<Device>,
    /// What the switch was last seen to hold.
    current: watch::Sender<Option<Rendering>>,
    /// Locked for writing while the pipeline may change.
    pipeline: Arc<RwLock<()>>,
}

/// A switch's pipeline does not change while this is kept. Its entries may.
pub struct Steady {
    rendering: Rendering,
    _pipeline: OwnedRwLockReadGuard<()>,
}

impl std::ops::Deref for Steady {
    type Target = Rendering;

    fn deref(&self) -> &Rendering {
        &self.rendering
    }
}

impl Access {
    /// What the switch holds, if that is known.
    pub async fn rendering(&self) -> Option<Steady> {
        let _pipeline = self.pipeline.clone().read_owned().await;
        self.current.borrow().clone().map(|rendering| Steady { rendering, _pipeline })
    }
}

impl Executor {
    pub fn new(
        dialer: Arc<dyn Dialer>,
        vault: Arc<dyn Vault>,
        pipelines: Arc<Pipelines>,
        term: Term,
    ) -> (Self, mpsc::UnboundedReceiver<(SwitchName, News)>) {
        let (news, receiver) = mpsc::unbounded_channel();
        let (swaps, messages) = (turnstile::Turnstile::new(), broadcast::Sender::new(4096));
        let shared = Arc::new(Shared { dialer, vault, pipelines, term, swaps, news, messages });
        (Self { shared, switches: BTreeMap::new() }, receiver)
    }

    /// A switch that is busy takes up its newest assignment when it has finished.
    pub fn assign(&mut self, switch: &SwitchName, assignment: Assignment) {
        if let Some(task) = self.switches.get(switch) {
            task.assignments.send_replace(assignment);
            return;
        }
        let device = Arc::new(Device::new(self.shared.clone(), switch.clone()));
        let access =
            Access { device: device.clone(), current: <_>::default(), pipeline: Arc::default() };
        let (sender, assignments) = watch::channel(assignment);
        let worker = worker::Worker { device, assignments, published: access.clone() };
        let _worker = JoinSet::from_iter([worker.run()]);
        self.switches.insert(switch.clone(), Task { assignments: sender, access, _worker });
    }

    /// Ends a switch's task and its connection.
    pub fn dismiss(&mut self, switch: &SwitchName) {
        self.switches.remove(switch);
    }

    /// How many switches may be changing their pipelines at once.
    pub fn limit_swaps(&self, limit: usize) {
        self.shared.swaps.set_limit(limit);
    }

    pub fn endpoint(&self, switch: &SwitchName) -> Option<Endpoint> {
        self.switches.get(switch)?.assignments.borrow().endpoint.clone()
    }

    pub fn access(&self, switch: &SwitchName) -> Option<Access> {
        self.switches.get(switch).map(|task| task.access.clone())
    }

    /// What switches send of their own accord. A receiver that lags loses the oldest.
    pub fn messages(&self) -> broadcast::Sender<Message> {
        self.shared.messages.clone()
    }
}

impl Device {
    fn tell(&self, news: News) {
        let _ = self.shared.news.send((self.name.clone(), news));
    }
}

/// Runs a long computation without holding up other tasks, where there are threads to take them.
pub fn blocking<T>(work: impl FnOnce() -> T) -> T {
    match Handle::try_current().map(|runtime| runtime.runtime_flavor()) {
        Ok(RuntimeFlavor::MultiThread) => tokio::task::block_in_place(work),
        _ => work(),
    }
}
