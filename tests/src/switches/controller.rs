//! A bare P4Runtime client, which sends what it is told to and nothing else.

use p4weave_ir::{Compiled, bmv2};
use p4weave_linker::Pipeline;
use p4weave_p4runtime::Client;
use p4weave_p4runtime::content::{Change, Content, Delta, Key};
use p4weave_p4runtime::v1::set_forwarding_pipeline_config_request::Action;
use p4weave_p4runtime::v1::{self, stream_message_request, stream_message_response, update::Type};
use tokio::sync::mpsc;
use tokio_stream::{StreamExt, wrappers::UnboundedReceiverStream};
use tonic::{Request, Status, Streaming};

use super::{DEVICE_ID, block_on, channel};

pub fn config(compiled: &Compiled, cookie: u64) -> v1::ForwardingPipelineConfig {
    v1::ForwardingPipelineConfig {
        p4info: Some(compiled.p4info.clone()),
        p4_device_config: bmv2::write(&compiled.program).into(),
        cookie: Some(v1::forwarding_pipeline_config::Cookie { cookie }),
    }
}

/// What the operator would push.
pub fn linked_config(pipeline: &Pipeline) -> v1::ForwardingPipelineConfig {
    v1::ForwardingPipelineConfig {
        p4info: Some(pipeline.compiled.p4info.clone()),
        p4_device_config: pipeline.device_config().into(),
        cookie: None,
    }
}

pub struct Controller {
    client: Client,
    caller: Caller,
    election_id: Option<v1::Uint128>,
    outgoing: mpsc::UnboundedSender<v1::StreamMessageRequest>,
    incoming: Streaming<v1::StreamMessageResponse>,
    /// What the switch said when it connected.
    pub arbitration: v1::MasterArbitrationUpdate,
}

/// Which device a controller asks for, and the bearer token that it shows.
#[derive(Clone, Copy)]
pub struct Caller {
    pub device_id: u64,
    pub token: Option<&'static str>,
}

impl Caller {
    fn sign<T>(self, message: T) -> Request<T> {
        let mut request = Request::new(message);
        if let Some(token) = self.token {
            let value = format!("Bearer {token}").parse().expect("a header");
            request.metadata_mut().insert("authorization", value);
        }
        request
    }
}

impl Controller {
    pub fn connect(address: &str, election_id: u128) -> Result<Self, Status> {
        Self::connect_as(Caller { device_id: DEVICE_ID, token: None }, address, election_id)
    }

    pub fn connect_as(caller: Caller, address: &str, election_id: u128) -> Result<Self, Status> {
        let (mut client, election_id) = (Client::new(channel(address)), Some(election_id.into()));
        let bid = v1::MasterArbitrationUpdate {
            device_id: caller.device_id,
            election_id,
            ..<_>::default()
        };
        let update = Some(stream_message_request::Update::Arbitration(bid));
        let (outgoing, rest) = mpsc::unbounded_channel();
        let first = tokio_stream::once(v1::StreamMessageRequest { update });
        let requests = first.chain(UnboundedReceiverStream::new(rest));
        let mut incoming = block_on(client.stream_channel(caller.sign(requests)))?.into_inner();
        match block_on(incoming.message())?.and_then(|message| message.update) {
            Some(stream_message_response::Update::Arbitration(arbitration)) => {
                Ok(Self { client, caller, election_id, outgoing, incoming, arbitration })
            }
            other => panic!("expected an arbitration, not {other:?}"),
        }
    }

    pub fn set_pipeline(
        &mut self,
        action: Action,
        config: Option<v1::ForwardingPipelineConfig>,
    ) -> Result<(), Status> {
        let request = v1::SetForwardingPipelineConfigRequest {
            device_id: self.caller.device_id,
            election_id: self.election_id,
            action: action.into(),
            config,
            ..<_>::default()
        };
        block_on(self.client.set_forwarding_pipeline_config(self.caller.sign(request))).map(drop)
    }

    pub fn get_pipeline(&mut self) -> Result<v1::ForwardingPipelineConfig, Status> {
        let request = v1::GetForwardingPipelineConfigRequest {
            device_id: self.caller.device_id,
            response_type: 0,
        };
        let response =
            block_on(self.client.get_forwarding_pipeline_config(self.caller.sign(request)))?;
        Ok(response.into_inner().config.unwrap_or_default())
    }

    pub fn write(&mut self, updates: Vec<v1::Update>) -> Result<(), Status> {
        self.write_request(v1::WriteRequest { updates, ..<_>::default() })
    }

    /// Fills in the device and election ids.
    pub fn write_request(&mut self, request: v1::WriteRequest) -> Result<(), Status> {
        let request = v1::WriteRequest {
            device_id: self.caller.device_id,
            election_id: self.election_id,
            ..request
        };
        block_on(self.client.write(self.caller.sign(request))).map(drop)
    }

    /// The messages of the answer.
    pub fn read_messages(&mut self, entity: v1::Entity) -> Result<Vec<v1::ReadResponse>, Status> {
        let request = v1::ReadRequest {
            device_id: self.caller.device_id,
            entities: vec![entity],
            ..<_>::default()
        };
        block_on(async {
            self.client.read(self.caller.sign(request)).await?.into_inner().collect().await
        })
    }

    pub fn read(&mut self, entity: impl Into<v1::Entity>) -> Result<Vec<v1::Entity>, Status> {
        Ok(self.read_messages(entity.into())?.into_iter().flat_map(|it| it.entities).collect())
    }

    /// Writes content that the switch does not hold yet.
    pub fn install(&mut self, content: &Content) -> Result<(), Status> {
        self.apply(&Content::new().diff(content))
    }

    pub fn apply(&mut self, delta: &Delta) -> Result<(), Status> {
        let update = |(key, change): (&Key, &Change)| {
            v1::Update::new(Type::of(key, change), key.to_entity(change.setting()))
        };
        let mut rounds = delta.rounds().into_iter();
        rounds.try_for_each(|round| self.write(round.into_iter().map(update).collect()))
    }

    pub fn send(&self, update: stream_message_request::Update) {
        let request = v1::StreamMessageRequest { update: Some(update) };
        self.outgoing.send(request).expect("the stream is open");
    }

    /// Waits for the next message on the stream.
    pub fn receive(&mut self) -> stream_message_response::Update {
        self.try_receive().expect("the stream is open")
    }

    pub fn try_receive(&mut self) -> Result<stream_message_response::Update, Status> {
        Ok(block_on(self.incoming.message())?.and_then(|it| it.update).expect("a message"))
    }
}
