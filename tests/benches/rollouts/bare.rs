//! The bare client. It repeats, on other switches, the calls that the executor has made: the same
//! writes and reads, prepared beforehand, in the same phases, with nothing in between.

use std::sync::Arc;
use std::sync::Mutex;
use std::time::Instant;

use futures::future::join_all;
use futures::{StreamExt, stream};
use p4weave_linker::interface::HostTable;
use p4weave_p4runtime::v1::{self, entity::Entity, stream_message_request::Update};
use p4weave_reconciler::transport::{Connection, Dialer, Endpoint, Grpc, Incoming, Reply};
use tokio::sync::mpsc;

const ELECTION: Option<v1::Uint128> = Some(v1::Uint128 { high: 0, low: 1 });

#[derive(Clone)]
enum Call {
    Write(v1::WriteRequest),
    Read(v1::ReadRequest),
    Pipeline(Box<v1::SetForwardingPipelineConfigRequest>),
}

/// A connection, and the two ends of the stream that keeps it primary.
type Twin = (Arc<dyn Connection>, mpsc::Sender<v1::StreamMessageRequest>, Mutex<Incoming>);

pub struct Recorder {
    addresses: Vec<String>,
    twins: Vec<Twin>,
    log: Mutex<Log>,
}

#[derive(Default)]
struct Log {
    calls: Vec<(usize, Call)>,
    /// How many calls had been made at the flip.
    mark: usize,
    /// The updates and milliseconds of each write, the executor's and the bare client's.
    ours: Vec<(usize, f64)>,
    timed: Vec<(usize, f64, f64)>,
}

impl Recorder {
    pub async fn new(addresses: Vec<String>, others: Vec<String>) -> Self {
        let mut twins = Vec::new();
        for address in others {
            let connection =
                Grpc.dial(&Endpoint { address, device_id: 1, tls: None }).await.expect("a switch");
            let bid = v1::MasterArbitrationUpdate {
                device_id: 1,
                election_id: ELECTION,
                ..<_>::default()
            };
            let (sender, outgoing) = mpsc::channel(1);
            sender
                .send(v1::StreamMessageRequest { update: Some(Update::Arbitration(bid)) })
                .await
                .expect("room");
            let mut incoming = connection.stream(outgoing).await.expect("a stream");
            incoming.next().await;
            twins.push((connection, sender, Mutex::new(incoming)));
        }
        Self { addresses, twins, log: Mutex::default() }
    }

    fn log(&self) -> std::sync::MutexGuard<'_, Log> {
        self.log.lock().expect("no one has panicked")
    }

    pub fn mark(&self) {
        let log = &mut *self.log();
        log.mark = log.calls.len();
    }

    /// Repeats the calls since the last time, and returns the milliseconds up to the mark.
    pub async fn repeat(&self) -> f64 {
        let Log { mut calls, mark, ours, .. } = std::mem::take(&mut *self.log());
        let cleanup = calls.split_off(mark);
        let flips = |(_, call): &(usize, Call)| {
            let Call::Write(request) = call else { return false };
            let entity = request.updates[0].entity.as_ref().and_then(|it| it.entity.as_ref());
            matches!(entity, Some(Entity::TableEntry(it)) if it.table_id == HostTable::Classify.id())
        };
        let flip = calls.split_off(calls.iter().position(flips).unwrap_or(calls.len()));
        let started = Instant::now();
        let times = [self.phase(calls).await, self.phase(flip).await].concat();
        let elapsed = started.elapsed();
        self.phase(cleanup).await;
        self.log().timed =
            ours.into_iter().zip(times).map(|((size, ours), bare)| (size, ours, bare)).collect();
        elapsed.as_secs_f64() * 1000.0
    }

    /// The writes of the last repeat: their updates, and the executor's and bare milliseconds.
    pub fn writes(&self) -> Vec<(usize, f64, f64)> {
        self.log().timed.clone()
    }

    /// All switches at once. Each has up to three full batches in flight, as from the executor.
    async fn phase(&self, calls: Vec<(usize, Call)>) -> Vec<f64> {
        let mut queues: Vec<Vec<Vec<Call>>> = vec![Vec::new(); self.twins.len()];
        let is_full = |call: &Call| matches!(call, Call::Write(it) if it.updates.len() == 1000);
        for (switch, call) in calls {
            match queues[switch].last_mut() {
                Some(run) if is_full(&run[0]) && is_full(&call) => run.push(call),
                _ => queues[switch].push(vec![call]),
            }
        }
        let switches = queues.into_iter().zip(&self.twins).map(async |(runs, (connection, ..))| {
            let mut times = Vec::new();
            for run in runs {
                let made = stream::iter(run).map(|call| make(&**connection, call)).buffered(3);
                times.extend(made.collect::<Vec<_>>().await.into_iter().flatten());
            }
            times
        });
        join_all(switches).await.concat()
    }
}

/// Returns the milliseconds of a write.
async fn make(connection: &dyn Connection, call: Call) -> Option<f64> {
    let (started, is_write) = (Instant::now(), matches!(call, Call::Write(_)));
    let outcome = match call {
        Call::Write(it) => connection.write(v1::WriteRequest { election_id: ELECTION, ..it }).await,
        Call::Read(it) => connection.read(it).await.map(drop),
        Call::Pipeline(it) => {
            connection
                .set_pipeline(v1::SetForwardingPipelineConfigRequest {
                    election_id: ELECTION,
                    ..*it
                })
                .await
        }
    };
    outcome.expect("the twin takes what the switch took");
    is_write.then(|| started.elapsed().as_secs_f64() * 1000.0)
}

/// Dials for the executor, and notes its calls.
pub struct Tap(pub Arc<Recorder>);

struct Tapped(Arc<Recorder>, usize, Arc<dyn Connection>);

impl Dialer for Tap {
    fn dial<'a>(&'a self, endpoint: &'a Endpoint) -> Reply<'a, Arc<dyn Connection>> {
        Box::pin(async move {
            let switch = self
                .0
                .addresses
                .iter()
                .position(|it| *it == endpoint.address)
                .expect("one of ours");
            Ok(Arc::new(Tapped(self.0.clone(), switch, Grpc.dial(endpoint).await?))
                as Arc<dyn Connection>)
        })
    }
}

/// The copies that are noted count against the executor.
impl Connection for Tapped {
    fn write(&self, request: v1::WriteRequest) -> Reply<'_, ()> {
        self.0.log().calls.push((self.1, Call::Write(request.clone())));
        Box::pin(async move {
            let (started, size) = (Instant::now(), request.updates.len());
            let reply = self.2.write(request).await;
            self.0.log().ours.push((size, started.elapsed().as_secs_f64() * 1000.0));
            reply
        })
    }

    fn read(&self, request: v1::ReadRequest) -> Reply<'_, Vec<v1::Entity>> {
        self.0.log().calls.push((self.1, Call::Read(request.clone())));
        self.2.read(request)
    }

    fn set_pipeline(&self, request: v1::SetForwardingPipelineConfigRequest) -> Reply<'_, ()> {
        self.0.log().calls.push((self.1, Call::Pipeline(request.clone().into())));
        self.2.set_pipeline(request)
    }

    fn get_pipeline(
        &self,
        request: v1::GetForwardingPipelineConfigRequest,
    ) -> Reply<'_, Option<v1::ForwardingPipelineConfig>> {
        self.2.get_pipeline(request)
    }

    fn stream(&self, outgoing: mpsc::Receiver<v1::StreamMessageRequest>) -> Reply<'_, Incoming> {
        self.2.stream(outgoing)
    }
}
