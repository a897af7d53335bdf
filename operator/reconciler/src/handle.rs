//! Starting a reconciler, and talking to it.

use std::sync::Arc;
use std::time::SystemTime;

use p4weave_executor::transport::{Dialer, Grpc};
use p4weave_linker::interface::Tag;
use p4weave_model::{Intent, ObjectKey};
use p4weave_planner::{Ledger, Pipelines, Protocol};
use parking_lot::Mutex;
use tokio::sync::{broadcast, mpsc, watch};
use tokio::task::JoinSet;

use crate::codec::Attachments;
use crate::driver::{Command, Driver};
use crate::store::StoreError;
use crate::tenancy::{Tenancy, restore};
use crate::{Event, History, Preflight, Serial, Status, Store};

pub struct Options {
    pub store: Arc<dyn Store>,
    pub preflight: Option<Arc<dyn Preflight>>,
    /// Higher for each later leader, so that switches fence off the earlier. With 0, the clock's.
    pub term: u64,
    pub dialer: Arc<dyn Dialer>,
    /// It may be shared with the pre-flight check, and with other fabrics.
    pub pipelines: Arc<Pipelines>,
    /// The hosts, each with or without a port, that an analysis may query.
    pub prometheus_hosts: Arc<[String]>,
    /// Where tags start, if the store is empty.
    pub first_tag: u32,
    pub protocol: Protocol,
}

impl Options {
    pub fn new(store: Arc<dyn Store>) -> Self {
        Self {
            store,
            preflight: None,
            term: 0,
            dialer: Arc::new(Grpc),
            pipelines: Arc::default(),
            prometheus_hosts: Arc::default(),
            first_tag: 1,
            protocol: Protocol::TwoPhase,
        }
    }
}

/// What a person can ask for with no change to the spec.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Request {
    /// Tries again whatever has failed.
    Retry,
    /// Pins an earlier revision until the spec next changes: the last that differs, unless named.
    Rollback { to: Option<u64> },
    /// Ends a pin at once.
    Unpin,
    /// Lets a program's candidate take over.
    Promote(ObjectKey),
    /// Gives up a program's candidate, or goes back to its standby.
    Abort(ObjectKey),
    /// Stores a copy of a program's registers.
    Checkpoint(ObjectKey),
    /// Writes that copy back.
    Restore(ObjectKey),
}

/// Dropping it stops the work wherever it stands, as a crash would.
pub struct Reconciler {
    commands: Mutex<(Serial, mpsc::UnboundedSender<(Serial, Command)>)>,
    status: watch::Receiver<Arc<Status>>,
    events: broadcast::Sender<Event>,
    tenancy: Tenancy,
    _driver: JoinSet<()>,
}

impl Reconciler {
    /// Loads the stored revisions. No switch is contacted before the first intent.
    pub async fn start(mut options: Options) -> Result<Self, StoreError> {
        let mut history = History::load(&*options.store).await?;
        history
            .start_from(Tag::new(options.first_tag).map(Ledger::starting_at).unwrap_or_default());
        restore(&Attachments(options.store.clone()), history.ledger_mut()).await?;
        if options.term == 0 {
            options.term = SystemTime::UNIX_EPOCH.elapsed().map_or(1, |time| time.as_secs());
        }
        let ((commands, inbox), events) = (mpsc::unbounded_channel(), broadcast::Sender::new(1024));
        let driver = Driver::new(options, history, events.clone());
        Ok(Self {
            commands: Mutex::new((Serial(0), commands)),
            status: driver.status(),
            tenancy: driver.tenancy(),
            events,
            _driver: JoinSet::from_iter([driver.run(inbox)]),
        })
    }

    /// The intent must be complete: what it lacks is deleted.
    pub fn submit(&self, intent: Intent) -> Serial {
        self.send(Command::Intent(Box::new(intent)))
    }

    /// A request that comes before the first intent waits for it.
    pub fn request(&self, request: Request) -> Serial {
        self.send(Command::Request(request))
    }

    fn send(&self, command: Command) -> Serial {
        let (serial, commands) = &mut *self.commands.lock();
        serial.0 += 1;
        let _ = commands.send((*serial, command));
        *serial
    }

    pub fn status(&self) -> watch::Receiver<Arc<Status>> {
        self.status.clone()
    }

    pub fn tenancy(&self) -> Tenancy {
        self.tenancy.clone()
    }

    pub fn events(&self) -> broadcast::Receiver<Event> {
        self.events.subscribe()
    }

    /// Waits until nothing is left to do about `serial`, or the reconciler has stopped.
    pub async fn settled(&self, serial: Serial) -> Arc<Status> {
        self.until(|status| status.observed >= serial && status.settled).await
    }

    /// Waits for a condition, or until the reconciler has stopped.
    pub async fn until(&self, mut condition: impl FnMut(&Status) -> bool) -> Arc<Status> {
        let mut status = self.status();
        let met = status.wait_for(|it| it.stopped.is_some() || condition(it)).await;
        met.map(|it| it.clone()).unwrap_or_else(|_| {
            let stopped = Some("the reconciler has ended".to_owned());
            Arc::new(Status { stopped, ..Status::clone(&self.status.borrow()) })
        })
    }
}
