//! One connection to a switch, and our standing in its arbitration.

use std::sync::Arc;

use futures::StreamExt;
use p4weave_p4runtime::v1::{self, stream_message_request, stream_message_response::Update};
use parking_lot::Mutex;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio_util::sync::{CancellationToken, DropGuard};
use tonic::Code;

use crate::election::{ElectionId, Term};
use crate::error::Fault;
use crate::inbox::Inbox;
use crate::transport::{Connection, Dialer, Endpoint, Incoming};

/// Stream messages that may wait to be sent.
const OUTGOING: usize = 1024;

/// Bids made on one connection attempt. A second is needed only if the first id was in use or stale.
const BIDS: usize = 4;

pub(crate) struct Session {
    pub connection: Arc<dyn Connection>,
    pub endpoint: Endpoint,
    pub id: ElectionId,
    pub outgoing: mpsc::Sender<v1::StreamMessageRequest>,
    /// Cancelled when the stream ends.
    pub closed: CancellationToken,
    _pump: JoinSet<()>,
}

/// What outlives a connection: the last bid, and whether a later leader has been seen.
pub(crate) struct Candidacy {
    bid: ElectionId,
    has_led: bool,
    deposed_by: Option<Term>,
}

enum Standing {
    Primary,
    Backup,
    /// Nobody is primary, but the switch remembers a higher id than ours.
    Stale,
    Deposed(Term),
}

impl Candidacy {
    pub fn new(term: Term) -> Self {
        Candidacy { bid: ElectionId::first(term), has_led: false, deposed_by: None }
    }

    /// bmv2 forgets a primary that disconnects, and would promote a deposed one again. So being
    /// deposed is remembered here, for good.
    pub fn check(&self) -> Result<(), Fault> {
        self.deposed_by.map_or(Ok(()), |Term(term)| Err(Fault::Deposed { term }))
    }

    fn next_bid(&mut self) -> ElectionId {
        self.bid = self.bid.outbid();
        self.bid
    }

    fn hear(&mut self, update: &v1::MasterArbitrationUpdate) -> Standing {
        let code = update.status.as_ref().map_or(Code::Ok, |status| status.code.into());
        let highest = update.election_id.map_or(self.bid, ElectionId::from);
        if code == Code::Ok {
            self.has_led = true;
            return Standing::Primary;
        }
        match highest.term() {
            Some(term) if self.has_led && Some(term) > self.bid.term() => {
                self.deposed_by = Some(term);
                Standing::Deposed(term)
            }
            _ if code == Code::NotFound => {
                self.bid = self.bid.max(highest);
                Standing::Stale
            }
            _ => Standing::Backup,
        }
    }
}

impl Session {
    /// Connects and bids. A backup's session is a good one: it can read, and the switch promotes it
    /// when the other controller leaves.
    pub async fn open(
        dialer: &dyn Dialer,
        endpoint: Endpoint,
        candidacy: &Arc<Mutex<Candidacy>>,
        inbox: &Arc<Inbox>,
    ) -> Result<Session, Fault> {
        let connection = dialer.dial(&endpoint).await.map_err(|status| match status.code() {
            Code::InvalidArgument => Fault::BadEndpoint(status.message().to_owned()),
            _ => Fault::from_status("the connection", &status),
        })?;
        let mut fault = Fault::NotPrimary;
        for _ in 0..BIDS {
            let id = candidacy.lock().next_bid();
            let (outgoing, incoming, verdict) = match bid(&*connection, &endpoint, id).await {
                Err(taken) if taken.is_refusal(Code::InvalidArgument) => {
                    fault = taken;
                    continue;
                }
                answer => answer?,
            };
            match candidacy.lock().hear(&verdict) {
                Standing::Primary | Standing::Backup => {}
                Standing::Stale => continue,
                Standing::Deposed(Term(term)) => return Err(Fault::Deposed { term }),
            }
            let closed = CancellationToken::new();
            let pump =
                pump(incoming, candidacy.clone(), inbox.clone(), closed.clone().drop_guard());
            let _pump = JoinSet::from_iter([pump]);
            return Ok(Session { connection, endpoint, id, outgoing, closed, _pump });
        }
        Err(fault)
    }

    pub fn is_open(&self) -> bool {
        !self.closed.is_cancelled()
    }
}

async fn bid(
    connection: &dyn Connection,
    endpoint: &Endpoint,
    id: ElectionId,
) -> Result<(mpsc::Sender<v1::StreamMessageRequest>, Incoming, v1::MasterArbitrationUpdate), Fault>
{
    let failed = |status| Fault::from_status("arbitration", &status);
    let update = stream_message_request::Update::Arbitration(v1::MasterArbitrationUpdate {
        device_id: endpoint.device_id,
        election_id: Some(id.into()),
        ..Default::default()
    });
    let (outgoing, queue) = mpsc::channel(OUTGOING);
    // The queue is empty and open, so this cannot fail.
    let _ = outgoing.try_send(v1::StreamMessageRequest { update: Some(update) });
    let mut incoming = connection.stream(queue).await.map_err(failed)?;
    while let Some(message) = incoming.next().await {
        if let Some(Update::Arbitration(verdict)) = message.map_err(failed)?.update {
            return Ok((outgoing, incoming, verdict));
        }
    }
    Err(Fault::Unreachable("the stream closed during arbitration".to_owned()))
}

/// Reads the stream until it ends or a new bid is needed. It never waits for anything else: bmv2
/// stalls its own data plane when packet-ins are not taken.
async fn pump(
    mut incoming: Incoming,
    candidacy: Arc<Mutex<Candidacy>>,
    inbox: Arc<Inbox>,
    _open: DropGuard,
) {
    while let Some(Ok(message)) = incoming.next().await {
        match message.update {
            Some(Update::Arbitration(update)) => match candidacy.lock().hear(&update) {
                Standing::Primary | Standing::Backup => {}
                Standing::Stale | Standing::Deposed(_) => return,
            },
            Some(update) => inbox.receive(update),
            None => {}
        }
    }
}
