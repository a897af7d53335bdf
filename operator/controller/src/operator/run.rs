//! One fabric's reconciler, and the changes that are on their way to it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use p4weave_api::ObjectRef;
use p4weave_gateway::{Gateway, Registration};
use p4weave_linker::Pipeline;
use p4weave_model::{Intent, SwitchName};
use p4weave_planner::Pipelines;
use p4weave_reconciler::{Options, Reconciler, Request, Serial, Status};
use p4weave_simulator::Tests;
use tokio::sync::broadcast::error::RecvError;
use tokio::time::{Instant, sleep};

use super::{Inbox, Message};
use crate::cluster::{ClusterStore, Task};
use crate::tofino::Tofinos;

/// A steady stream of changes may put a commit off for this many times `settle`.
const MAX_SETTLES: u32 = 20;
const RESTART: Duration = Duration::from_secs(5);

pub struct Run {
    pub uid: String,
    pub setup: Setup,
    pub status: Arc<Status>,
    /// Why there is no reconciler, if starting one has failed.
    pub failure: Option<String>,
    pub reconciler: Option<Arc<Reconciler>>,
    /// Its place at the gateway, from the reconciler's first intent on.
    pub registration: Option<Registration>,
    /// When a Fabric that is being deleted stops waiting for its switches.
    pub retire_by: Option<Instant>,
    /// Deletes its revisions, once it has.
    pub clearing: Option<Task>,
    _task: Task,
    pub submitted: Option<Intent>,
    serial: Serial,
    /// When the first and the last change came that have not been submitted.
    settling: Option<(Instant, Instant)>,
    requests: Vec<Request>,
    /// Changed objects, and the submission that the status must reach to speak of them. There is
    /// none for those that are still settling.
    unobserved: BTreeMap<ObjectRef, Option<Serial>>,
}

/// What each of a run's reconcilers starts with.
#[derive(Clone)]
pub struct Setup {
    pub store: Arc<ClusterStore>,
    pub tofinos: Tofinos,
    pub pipelines: Arc<Pipelines>,
    pub term: u64,
    pub prometheus_hosts: Arc<[String]>,
}

/// What a run tells the operator.
pub enum News {
    Started(Arc<Reconciler>),
    Failed(String),
    Status(Arc<Status>),
    Event(p4weave_reconciler::Event),
    Cleared,
}

impl Run {
    pub fn start(id: &ObjectRef, uid: &str, setup: Setup, inbox: &Inbox) -> Self {
        Self {
            uid: uid.to_owned(),
            _task: Task::spawn(supervise(setup.clone(), reporter(id, uid, inbox))),
            setup,
            status: Arc::default(),
            failure: None,
            reconciler: None,
            registration: None,
            retire_by: None,
            clearing: None,
            submitted: None,
            serial: Serial::default(),
            settling: None,
            requests: Vec::new(),
            unobserved: BTreeMap::new(),
        }
    }

    /// Takes a new reconciler into use, which knows nothing of what the last was told.
    pub fn adopt(
        &mut self,
        reconciler: Arc<Reconciler>,
        everything: impl Iterator<Item = ObjectRef>,
    ) {
        (self.reconciler, self.failure, self.submitted) = (Some(reconciler), None, None);
        (self.status, self.registration) = (Arc::default(), None);
        self.unobserved.values_mut().for_each(|serial| *serial = None);
        everything.for_each(|id| self.touch(id));
    }

    /// Notes that an object of the fabric has changed.
    pub fn touch(&mut self, id: ObjectRef) {
        let now = Instant::now();
        self.settling.get_or_insert((now, now)).1 = now;
        self.unobserved.insert(id, None);
    }

    pub fn request(&mut self, from: ObjectRef, request: Request) {
        self.requests.push(request);
        self.touch(from);
    }

    /// When the changes will have settled.
    pub fn due(&self, settle: Duration) -> Option<Instant> {
        let (first, last) = self.settling.filter(|_| self.reconciler.is_some())?;
        Some((last + settle).min(first + settle * MAX_SETTLES))
    }

    /// With no intent, the Fabric has never been valid, and its switches are left as they are.
    pub fn submit(&mut self, intent: Option<Intent>, gateway: &Gateway) {
        let Some(reconciler) = &self.reconciler else { return };
        if let Some(intent) = intent.filter(|intent| Some(intent) != self.submitted.as_ref()) {
            self.serial = reconciler.submit(intent.clone());
            let register = || gateway.register(reconciler.tenancy());
            self.registration.get_or_insert_with(register).grant(&intent.grants);
            self.submitted = Some(intent);
        }
        for request in self.requests.drain(..).filter(|_| self.submitted.is_some()) {
            self.serial = reconciler.request(request);
        }
        let serial = if self.submitted.is_some() { self.serial } else { Serial::default() };
        self.settling = None;
        for waiting in self.unobserved.values_mut() {
            waiting.get_or_insert(serial);
        }
    }

    /// Returns the objects that the status has caught up with.
    pub fn take_observed(&mut self) -> BTreeSet<ObjectRef> {
        let observed = self.status.observed;
        let caught_up =
            self.unobserved.extract_if(.., |_, serial| serial.is_some_and(|it| it <= observed));
        caught_up.map(|(id, _)| id).collect()
    }

    /// Whether the status cannot speak of `id` yet.
    pub fn is_behind_on(&self, id: &ObjectRef) -> bool {
        self.failure.is_none() && self.unobserved.contains_key(id)
    }

    /// Whether the status reflects every change so far.
    pub fn is_current(&self) -> bool {
        self.reconciler.is_some() && self.unobserved.is_empty()
    }

    /// What a switch runs, or is about to. It has been linked already.
    pub fn pipeline(&self, switch: &SwitchName) -> Option<Arc<Pipeline>> {
        let ledger = self.reconciler.as_ref()?.tenancy().ledger();
        let fittings = ledger.borrow().layouts().get(switch)?.fittings.clone();
        self.setup.pipelines.link(&fittings.blueprint, &fittings.codes).ok()
    }

    /// Stops the reconciler and deletes the revisions.
    pub fn clear(&mut self, id: &ObjectRef, inbox: &Inbox) {
        let (store, report) = (self.setup.store.clone(), reporter(id, &self.uid, inbox));
        (self.reconciler, self.registration, self._task) = (None, None, Task::spawn(async {}));
        self.clearing = Some(Task::spawn(async move {
            while let Err(error) = store.clear().await {
                tracing::warn!(%error, "cannot delete revisions; trying again");
                sleep(RESTART).await;
            }
            report(News::Cleared);
        }));
    }
}

fn reporter(id: &ObjectRef, uid: &str, inbox: &Inbox) -> impl Fn(News) + use<> {
    let (id, uid, inbox) = (id.clone(), uid.to_owned(), inbox.clone());
    move |news| inbox.send(Message::Run(id.clone(), uid.clone(), news))
}

/// A reconciler stops for good when someone else has written to its store. The next starts from
/// what is there now.
async fn supervise(setup: Setup, report: impl Fn(News)) {
    loop {
        let Setup { store, tofinos, pipelines, term, prometheus_hosts } = setup.clone();
        let (dialer, preflight) =
            (Arc::new(tofinos), Some(Arc::new(Tests::new(pipelines.clone())) as _));
        let options =
            Options { dialer, preflight, pipelines, term, prometheus_hosts, ..Options::new(store) };
        let failure = match Reconciler::start(options).await {
            Ok(reconciler) => relay(Arc::new(reconciler), &report).await,
            Err(error) => error.to_string(),
        };
        report(News::Failed(failure));
        sleep(RESTART).await;
    }
}

async fn relay(reconciler: Arc<Reconciler>, report: &impl Fn(News)) -> String {
    let (mut status, mut events) = (reconciler.status(), reconciler.events());
    report(News::Started(reconciler));
    loop {
        let current = status.borrow_and_update().clone();
        if let Some(cause) = &current.stopped {
            return cause.clone();
        }
        report(News::Status(current));
        loop {
            tokio::select! {
                biased;
                event = events.recv() => match event {
                    Ok(event) => report(News::Event(event)),
                    Err(RecvError::Lagged(_)) => {}
                    Err(RecvError::Closed) => return "the reconciler has ended".to_owned(),
                },
                Ok(()) = status.changed() => break,
            }
        }
    }
}
