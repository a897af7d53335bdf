//! One switch: its session, and single calls with deadlines.

use std::sync::Arc;
use std::time::Duration;

use p4weave_model::SwitchName;
use p4weave_p4runtime::v1::get_forwarding_pipeline_config_request::ResponseType;
use p4weave_p4runtime::v1::set_forwarding_pipeline_config_request::Action;
use p4weave_p4runtime::v1::{self, stream_message_request};
use parking_lot::Mutex;
use tokio::time::timeout;
use tonic::Status;

use crate::Shared;
use crate::error::{Fault, Result};
use crate::inbox::Inbox;
use crate::session::{Candidacy, Session};
use crate::transport::{Endpoint, Reply};

/// For connecting and arbitration together, and for one batch of writes.
const CALL: Duration = Duration::from_secs(5);
/// For a pipeline, or a read of whole tables.
const BULK: Duration = Duration::from_secs(60);

/// Each call is one attempt, ends in bounded time, and may be repeated or abandoned.
pub struct Device {
    pub(crate) name: SwitchName,
    pub(crate) shared: Arc<Shared>,
    pub(crate) inbox: Arc<Inbox>,
    candidacy: Arc<Mutex<Candidacy>>,
    session: Mutex<Option<Arc<Session>>>,
}

impl Device {
    pub(crate) fn new(shared: Arc<Shared>, name: SwitchName) -> Self {
        Self {
            inbox: Arc::new(Inbox::new(name.clone(), shared.messages.clone())),
            candidacy: Arc::new(Mutex::new(Candidacy::new(shared.term))),
            session: Mutex::default(),
            name,
            shared,
        }
    }

    /// Opens a session unless there is a good one to this endpoint, and says whether it is new.
    /// No other call dials, so a piece of work never straddles two sessions.
    pub(crate) async fn connect(&self, endpoint: Option<&Endpoint>) -> Result<bool> {
        self.candidacy.lock().check()?;
        let endpoint = endpoint.ok_or(Fault::NoAddress)?;
        if self.session().is_ok_and(|it| it.is_open() && it.endpoint == *endpoint) {
            return Ok(false);
        }
        self.session.lock().take();
        let open =
            Session::open(&*self.shared.dialer, endpoint.clone(), &self.candidacy, &self.inbox);
        let late = Fault::Timeout { call: "the connection", after: CALL };
        let session = timeout(CALL, open).await.unwrap_or(Err(late))?;
        *self.session.lock() = Some(Arc::new(session));
        Ok(true)
    }

    pub(crate) async fn disconnected(&self) {
        if let Ok(closed) = self.session().map(|session| session.closed.clone()) {
            closed.cancelled().await;
        }
    }

    /// Which pipeline reads and writes refer to: `None` if the switch has none, as after a restart.
    /// It may be only staged, so this does not prove that it forwards.
    pub(crate) async fn cookie(&self) -> Result<Option<u64>> {
        let reply = self.call("a pipeline query", CALL, |session| {
            session.connection.get_pipeline(v1::GetForwardingPipelineConfigRequest {
                device_id: session.endpoint.device_id,
                response_type: ResponseType::CookieOnly.into(),
            })
        });
        match reply.await {
            Err(Fault::NoPipeline) => Ok(None),
            reply => Ok(Some(reply?.and_then(|it| it.cookie).unwrap_or_default().cookie)),
        }
    }

    pub(crate) async fn set_pipeline(
        &self,
        action: Action,
        config: Option<v1::ForwardingPipelineConfig>,
    ) -> Result<()> {
        let (call, deadline) =
            if config.is_some() { ("the pipeline", BULK) } else { ("the commit", 2 * CALL) };
        self.call(call, deadline, |session| {
            session.connection.set_pipeline(v1::SetForwardingPipelineConfigRequest {
                device_id: session.endpoint.device_id,
                election_id: Some(session.id.into()),
                action: action.into(),
                config,
                ..Default::default()
            })
        })
        .await
    }

    /// The outcome of each update, or nothing if all succeeded.
    pub async fn write(&self, updates: Vec<v1::Update>) -> Result<Vec<v1::Error>> {
        let (count, deadline) =
            (updates.len(), CALL + Duration::from_millis(20) * updates.len() as u32);
        let reply = self.call("a write", deadline, |session| {
            session.connection.write(v1::WriteRequest {
                device_id: session.endpoint.device_id,
                election_id: Some(session.id.into()),
                updates,
                ..Default::default()
            })
        });
        let Err(fault) = reply.await else { return Ok(Vec::new()) };
        let Fault::Refused { status, .. } = &fault else { return Err(fault) };
        p4weave_p4runtime::batch::outcomes(status).filter(|all| all.len() == count).ok_or(fault)
    }

    /// With `bulk`, the answer may be large and is given longer.
    pub async fn read(&self, entities: Vec<v1::Entity>, bulk: bool) -> Result<Vec<v1::Entity>> {
        if entities.is_empty() {
            return Ok(entities);
        }
        self.call("a read", if bulk { BULK } else { CALL }, |session| {
            let device_id = session.endpoint.device_id;
            session.connection.read(v1::ReadRequest { device_id, entities, ..Default::default() })
        })
        .await
    }

    /// Queues a message on the stream channel. Nothing acknowledges it.
    pub async fn send(&self, update: stream_message_request::Update) -> Result<()> {
        self.call("a stream message", CALL, |session| {
            Box::pin(async move {
                let message = v1::StreamMessageRequest { update: Some(update) };
                let sent = session.outgoing.send(message).await;
                sent.map_err(|_| Status::unavailable("the stream has closed"))
            })
        })
        .await
    }

    /// A session that fails to answer is dropped. The next one outbids it, so a request that was
    /// given up on cannot take effect later.
    async fn call<T>(
        &self,
        call: &'static str,
        deadline: Duration,
        request: impl for<'s> FnOnce(&'s Session) -> Reply<'s, T>,
    ) -> Result<T> {
        let session = self.session()?;
        let fault = match timeout(deadline, request(&session)).await {
            Ok(Ok(reply)) => return Ok(reply),
            Ok(Err(status)) => Fault::from_status(call, &status),
            Err(_) => Fault::Timeout { call, after: deadline },
        };
        if matches!(fault, Fault::Unreachable(_) | Fault::Timeout { .. }) {
            self.session.lock().take_if(|current| Arc::ptr_eq(current, &session));
        }
        Err(self.candidacy.lock().check().err().unwrap_or(fault))
    }

    fn session(&self) -> Result<Arc<Session>> {
        self.candidacy.lock().check()?;
        self.session.lock().clone().ok_or_else(|| Fault::Unreachable("not connected".into()))
    }
}
