//! The loop: hear, decide, store, and only then tell the switches.

mod checkpoints;
mod errands;
mod narration;
mod reporting;
mod switches;
mod trials;
mod wishes;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use p4weave_executor::{Executor, News, Term};
use p4weave_model::{Intent, ObjectId, ObjectKey, OrdMap, SwitchName, differing_keys};
use p4weave_planner::{Conductor, Layout, Ledger, Phase, Record, Version};
use tokio::sync::{Notify, broadcast, mpsc, oneshot, watch};
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, sleep_until};

pub(crate) use self::trials::MISMATCHES;
use crate::codec::Attachments;
use crate::delivery::shadow::{Comparer, Watched};
use crate::history::Write;
use crate::store::StoreError;
use crate::tenancy::{Errand, Tenancy};
use crate::{Event, History, ObjectState, Options, Reason, Request, Serial, Status};

pub(crate) enum Command {
    Intent(Box<Intent>),
    Request(Request),
}

pub(crate) struct Driver {
    options: Options,
    history: History,
    conductor: Conductor,
    executor: Executor,
    news: mpsc::UnboundedReceiver<(SwitchName, News)>,
    started: Instant,

    intent: Intent,
    received: Serial,
    requests: Vec<Request>,
    /// Every object that may differ between the intent and what is live.
    dirty: BTreeSet<ObjectId>,
    /// Since when a new plan has been needed.
    unplanned: Option<Instant>,
    /// What the last plan left out.
    refused: BTreeMap<ObjectId, ObjectState>,

    /// The layouts that the executor has, and the switches to assign again whatever their layouts.
    assigned: OrdMap<SwitchName, Layout>,
    reassign: BTreeSet<SwitchName>,
    newcomers: BTreeMap<SwitchName, switches::Newcomer>,

    trials: BTreeMap<ObjectKey, trials::Trial>,
    shadows: Watched,
    _comparer: JoinSet<()>,
    /// When each program's next checkpoint is due.
    checkpoints: BTreeMap<ObjectKey, Instant>,
    /// Checkpoints to take, or to restore, once every switch has been heard from.
    asked_checkpoints: Vec<(ObjectKey, bool)>,
    /// Work that goes on beside the loop, and its way to ask for a turn.
    chores: JoinSet<()>,
    wake: Arc<Notify>,

    tenancy: Tenancy,
    errands: mpsc::UnboundedReceiver<Errand>,
    /// The controllers' writes that wait for a switch to confirm a version.
    writers: BTreeMap<SwitchName, (Version, oneshot::Sender<Result<(), String>>)>,
    ledger: watch::Sender<Ledger>,

    status: Status,
    /// Whether `status.pending` must be worked out again.
    stale: bool,
    published: watch::Sender<Arc<Status>>,
    events: broadcast::Sender<Event>,
}

impl Driver {
    pub fn new(options: Options, history: History, events: broadcast::Sender<Event>) -> Self {
        let attachments = Attachments(options.store.clone());
        let vault = Arc::new(attachments.clone());
        let (dialer, pipelines) = (options.dialer.clone(), options.pipelines.clone());
        let (executor, news) = Executor::new(dialer, vault, pipelines, Term(options.term));
        let (ledger, revisions) = (history.ledger().clone(), history.revisions().clone());
        let status = Status { live: ledger.live().config.clone(), revisions, ..Status::default() };
        let ((sender, errands), shown) =
            (mpsc::unbounded_channel(), watch::Sender::new(ledger.clone()));
        let (messages, turns, shadows) = (executor.messages(), Arc::default(), Watched::default());
        let comparer = Comparer::run(shadows.clone(), shown.subscribe(), messages.subscribe());
        Self {
            trials: BTreeMap::new(),
            shadows,
            _comparer: JoinSet::from_iter([comparer]),
            checkpoints: BTreeMap::new(),
            asked_checkpoints: Vec::new(),
            chores: JoinSet::new(),
            wake: Arc::default(),
            tenancy: Tenancy {
                attachments,
                errands: sender,
                ledger: shown.subscribe(),
                messages,
                turns,
            },
            errands,
            writers: BTreeMap::new(),
            ledger: shown,
            intent: Intent { config: status.live.clone(), ..Intent::default() },
            conductor: Conductor::new(ledger, options.protocol),
            options,
            history,
            executor,
            news,
            started: Instant::now(),
            received: Serial(0),
            requests: Vec::new(),
            dirty: BTreeSet::new(),
            unplanned: None,
            refused: BTreeMap::new(),
            assigned: OrdMap::new(),
            reassign: BTreeSet::new(),
            newcomers: BTreeMap::new(),
            published: watch::Sender::new(Arc::new(status.clone())),
            status,
            stale: true,
            events,
        }
    }

    pub fn status(&self) -> watch::Receiver<Arc<Status>> {
        self.published.subscribe()
    }

    pub fn tenancy(&self) -> Tenancy {
        self.tenancy.clone()
    }

    pub async fn run(mut self, mut commands: mpsc::UnboundedReceiver<(Serial, Command)>) {
        // Until an intent has come, an empty one must not be assumed.
        let mut has_intent = false;
        while !has_intent {
            let Some(command) = commands.recv().await else { return };
            has_intent = matches!(command.1, Command::Intent(_));
            self.started = Instant::now();
            self.take(command);
        }
        self.status.live.clone().programs.keys().for_each(|key| self.schedule_checkpoints(key));
        while self.status.stopped.is_none() {
            while let Ok(command) = commands.try_recv() {
                self.take(command);
            }
            let due = self.turn().await.unwrap_or_else(|error| {
                self.status.stopped = Some(error.to_string());
                None
            });
            self.report();
            tokio::select! {
                biased;
                () = std::future::ready(()), if self.status.stopped.is_some() => {}
                Some(command) = commands.recv() => self.take(command),
                Some(news) = self.news.recv() => self.hear(news),
                () = sleep_until(due.unwrap_or(self.started)), if due.is_some() => {}
                Some(errand) = self.errands.recv() => self.run_errand(errand),
                Some(_) = self.chores.join_next() => {}
                () = self.wake.notified() => {}
            }
        }
        self.report();
    }

    fn take(&mut self, (serial, command): (Serial, Command)) {
        self.received = serial;
        self.replan();
        match command {
            Command::Request(request) => self.requests.push(request),
            Command::Intent(intent) => self.take_intent(*intent),
        }
    }

    fn replan(&mut self) {
        self.unplanned.get_or_insert_with(Instant::now);
    }

    /// Does all that can be done now, and returns when to look again.
    async fn turn(&mut self) -> Result<Option<Instant>, StoreError> {
        while let Ok(news) = self.news.try_recv() {
            self.hear(news);
        }
        let mut due = Vec::new();
        if self.intent.policy.suspend {
            self.unplanned = None;
            self.stale = true;
        } else {
            self.tick();
            self.conductor.advance(&self.intent.policy);
            self.follow_decisions().await?;
            due.extend(self.plan_if_due());
            self.tick();
            due.extend(self.conductor.advance(&self.intent.policy).map(|time| self.started + time));
            let planned = self.unplanned.is_none();
            due.extend(
                [self.newcomers_due(), self.run_trials(), self.take_due_checkpoints()]
                    .into_iter()
                    .flatten(),
            );
            self.follow_decisions().await?;
            due.extend(self.unplanned.filter(|_| planned));
        }
        self.follow_decisions().await?;
        self.assign();
        Ok(due.into_iter().min())
    }

    fn tick(&mut self) {
        self.conductor.set_time(self.started.elapsed());
    }

    /// Stores what has been decided, and tells of it.
    async fn follow_decisions(&mut self) -> Result<(), StoreError> {
        let decisions = self.conductor.take_journal();
        if decisions.is_empty() {
            return Ok(());
        }
        for decision in &decisions {
            let moved = decision.rollout.iter().filter(|rollout| rollout.phase.is_open());
            self.dirty.extend(moved.flat_map(|rollout| rollout.group.objects.iter().cloned()));
            if matches!(decision.record, Record::Abort(_, Some(_))) {
                self.replan();
            }
        }
        let records = decisions.iter().map(|decision| decision.record.clone()).collect();
        for write in self.history.append(records, self.conductor.ledger())? {
            self.store(&write).await?;
        }
        self.narrate(&decisions);
        let before = self.ledger.send_replace(self.conductor.ledger().clone());
        let after = self.conductor.ledger().live().config.programs.clone();
        for key in differing_keys(&before.live().config.programs, &after) {
            self.schedule_checkpoints(key);
            self.replan();
        }
        self.stale = true;
        Ok(())
    }

    /// Switches go on with their last layouts for as long as the store is away.
    async fn store(&mut self, write: &Write) -> Result<(), StoreError> {
        let (store, mut pause) = (self.options.store.clone(), Duration::from_millis(50));
        loop {
            let attempt = match write {
                Write::Create(revision) => store.create(revision),
                Write::Update(number, progress) => store.update(*number, progress),
                Write::Delete(number) => store.delete(*number),
            };
            match attempt.await {
                Err(StoreError::Unavailable(cause)) => {
                    self.tell(Reason::StoreFailed, [], format!("cannot store a revision: {cause}"));
                    sleep(pause).await;
                    pause = Duration::from_secs(5).min(pause * 2);
                    // No switch is to blame for this time.
                    self.tick();
                    self.conductor.restart_clocks(Phase::is_open);
                }
                outcome => return outcome,
            }
        }
    }

    fn tell(&self, reason: Reason, objects: impl IntoIterator<Item = ObjectId>, message: String) {
        tracing::debug!(%reason, "{message}");
        let _ = self.events.send(Event { reason, objects: objects.into_iter().collect(), message });
    }
}
