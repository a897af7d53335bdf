//! One switch: its pipelines, and the way of packets in and out.

use std::sync::Arc;
use std::time::Duration;

use p4weave_ir::BigUint;
use p4weave_p4runtime::Port;
use p4weave_p4runtime::v1::get_forwarding_pipeline_config_request::ResponseType;
use p4weave_p4runtime::v1::set_forwarding_pipeline_config_request::Action;
use p4weave_p4runtime::v1::{self, stream_message_response::Update};
use tonic::Status;

use crate::engine::{Surroundings, bits, replication::Replication};
use crate::runtime::{Instance, Target, no_pipeline};
use crate::{Cache, DropReason, Event, Executable, Outcome, executable};

/// A switch with nobody around it. Device and election ids in requests are for a server to check.
#[derive(Clone, Default)]
pub struct Switch {
    cpu_port: Option<Port>,
    now: Duration,
    cache: Option<Cache>,
    live: Option<Instance>,
    staged: Staged,
    /// Whether it has had any request to set a pipeline, if only to verify one.
    contacted: bool,
    replication: Replication,
}

#[derive(Clone, Default)]
enum Staged {
    #[default]
    Nothing,
    Ready(Box<Instance>),
    /// A configuration failed to load, and still blocks the next one.
    Broken,
}

impl Switch {
    pub fn new(cpu_port: Option<Port>) -> Self {
        // To bmv2 the port 0 means none.
        Self { cpu_port: cpu_port.filter(|port| port.0 != 0), ..Self::default() }
    }

    /// A switch that is already running a pipeline.
    pub fn running(executable: Arc<Executable>, cpu_port: Option<Port>) -> Self {
        Self { live: Some(Instance::new(executable, None)), contacted: true, ..Self::new(cpu_port) }
    }

    pub fn with_cache(self, cache: Cache) -> Self {
        Self { cache: Some(cache), ..self }
    }

    /// Forgets everything, as a process that is started again does.
    pub fn restart(&mut self) {
        *self = Self { cache: self.cache.take(), now: self.now, ..Self::new(self.cpu_port) };
    }

    /// Sets the clock by which meters fill, entries age and packets are stamped.
    pub fn set_time(&mut self, since_start: Duration) {
        self.now = self.now.max(since_start);
    }

    /// The pipeline that forwards. Reads and writes refer to another while one is staged.
    pub fn live(&self) -> Option<&Arc<Executable>> {
        self.live.as_ref().map(|live| &live.executable)
    }

    pub fn has_staged(&self) -> bool {
        !matches!(self.staged, Staged::Nothing)
    }

    /// A cell of one of the live pipeline's registers, which P4Runtime would not show.
    pub fn register(&self, name: &str, index: u32) -> Option<BigUint> {
        let live = self.live.as_ref()?;
        let registers = &live.executable.compiled().program.registers;
        let (id, _) = registers.iter().find(|(_, it)| it.name == name && index < it.size)?;
        Some(bits::to_big(live.state.cells.register(id, index)))
    }

    pub fn set_pipeline(
        &mut self,
        request: &v1::SetForwardingPipelineConfigRequest,
    ) -> Result<(), Status> {
        self.contacted = true;
        let empty = v1::ForwardingPipelineConfig::default();
        let config = request.config.as_ref().unwrap_or(&empty);
        match request.action() {
            Action::Unspecified => Err(Status::invalid_argument("the request has no action")),
            Action::Verify => Ok(()),
            Action::VerifyAndSave => self.stage(config),
            Action::VerifyAndCommit => self.stage(config).and_then(|()| self.commit()),
            Action::Commit => self.commit(),
            Action::ReconcileAndCommit => {
                let content = self.content().unwrap_or_default();
                self.stage(config)?;
                self.install(&content).map_err(|it| Status::unknown(it.message()))?;
                self.commit()
            }
        }
    }

    fn stage(&mut self, config: &v1::ForwardingPipelineConfig) -> Result<(), Status> {
        if self.has_staged() {
            return Err(Status::unknown("another pipeline is staged, and must be committed first"));
        }
        self.staged = Staged::Broken;
        let executable = executable::prepare(config, self.cache.as_ref());
        let executable = executable.map_err(|error| Status::unknown(error.to_string()))?;
        self.staged = Staged::Ready(Box::new(Instance::new(executable, config.cookie)));
        self.replication.forget();
        Ok(())
    }

    fn commit(&mut self) -> Result<(), Status> {
        self.live = match std::mem::take(&mut self.staged) {
            Staged::Nothing => return Err(Status::unknown("no pipeline is staged")),
            Staged::Ready(instance) => Some(*instance),
            Staged::Broken => None,
        };
        Ok(())
    }

    pub fn get_pipeline(
        &self,
        request: &v1::GetForwardingPipelineConfigRequest,
    ) -> Result<v1::GetForwardingPipelineConfigResponse, Status> {
        use ResponseType::*;
        if !self.contacted {
            return Err(no_pipeline());
        }
        let mut config = v1::ForwardingPipelineConfig::default();
        if let Some(Instance { executable, cookie, .. }) = self.configured() {
            config.cookie = *cookie;
            if let All | P4infoAndCookie = request.response_type() {
                config.p4info = Some(executable.compiled().p4info.clone());
            }
            if let All | DeviceConfigAndCookie = request.response_type() {
                config.p4_device_config = executable.device_config().into();
            }
        }
        Ok(v1::GetForwardingPipelineConfigResponse { config: Some(config) })
    }

    /// The pipeline that P4Runtime refers to.
    fn configured(&self) -> Option<&Instance> {
        if let Staged::Ready(staged) = &self.staged { Some(staged) } else { self.live.as_ref() }
    }

    pub(crate) fn view(&self) -> Result<(&Instance, &Replication, Duration), Status> {
        Ok((self.configured().ok_or_else(no_pipeline)?, &self.replication, self.now))
    }

    pub(crate) fn target(&mut self) -> Result<Target<'_>, Status> {
        let instance = match &mut self.staged {
            Staged::Nothing => self.live.as_mut().ok_or_else(no_pipeline)?,
            Staged::Ready(staged) => staged,
            Staged::Broken => return Err(Status::unknown("the staged pipeline is broken")),
        };
        Ok(instance.target(&mut self.replication, self.now))
    }

    /// Runs a frame that arrives at a port, and every copy of it, to the end.
    pub fn receive(&mut self, port: Port, frame: &[u8]) -> Outcome {
        self.process(port, frame, false)
    }

    /// The same, with each step recorded.
    pub fn trace(&mut self, port: Port, frame: &[u8]) -> Outcome {
        self.process(port, frame, true)
    }

    /// Takes a packet from the controller. One that is malformed is ignored.
    pub fn packet_out(&mut self, packet: &v1::PacketOut) -> Outcome {
        let frame = self.configured().and_then(|it| it.executable.encapsulate(packet));
        match (self.cpu_port, frame) {
            (Some(port), Some(frame)) => self.receive(port, &frame),
            _ => Outcome::default(),
        }
    }

    pub fn acknowledge(&mut self, ack: &v1::DigestListAck) {
        self.live.iter_mut().for_each(|live| live.digests.acknowledge(ack));
    }

    /// The digests and idle timeouts that the passing of time has made due.
    pub fn poll(&mut self) -> Vec<Update> {
        let Some(live) = &mut self.live else { return Vec::new() };
        let mut due = live.digests.flush(self.now);
        due.extend(live.idle_entries(self.now));
        due
    }

    fn process(&mut self, port: Port, frame: &[u8], tracing: bool) -> Outcome {
        let Some(Instance { executable, state, digests, .. }) = &mut self.live else {
            let trace = tracing.then_some(Event::Dropped(DropReason::NoPipeline));
            return Outcome { trace: trace.into_iter().collect(), ..Outcome::default() };
        };
        let surroundings = Surroundings { replication: &self.replication, now: self.now, tracing };
        let program = (&executable.compiled().program, &executable.code);
        let (mut outcome, samples) = state.process(program, surroundings, port.into(), frame);
        let learnt =
            samples.iter().filter_map(|it| digests.learn(&executable.schema, it, self.now));
        outcome.messages.extend(learnt);
        if let (Some(cpu_port), Some(configured)) = (self.cpu_port, self.configured()) {
            let punted = outcome.frames.extract_if(.., |frame| frame.port == cpu_port);
            let packets = punted.filter_map(|it| configured.executable.decapsulate(it.bytes));
            outcome.messages.extend(packets.map(Update::Packet));
        }
        outcome
    }
}
