//! One pipeline on one fresh switch, alone or linked, with frames sent through it one at a time.

use std::collections::BTreeMap;
use std::sync::Arc;

use p4weave_ir::Compiled;
use p4weave_linker::interface::{Hop, Replicator, Tag};
use p4weave_linker::{Member, MemberName, Pipeline, Request, link};
use p4weave_model::{Code, LinkOptions, Step, Test};
use p4weave_p4runtime::content::{Content, Delta};
use p4weave_p4runtime::v1::{self, set_forwarding_pipeline_config_request::Action};
use p4weave_p4runtime::{Port, batch};
use p4weave_switch::{Frame, Switch};
use tonic::Status;

use crate::switches::{Controller, Device, Kind, config, linked_config};

/// A rig says what went wrong and goes on, so that a suite can list all of its failures.
pub type Result<T = ()> = std::result::Result<T, String>;

/// The built-in switch runs in this process, but still gets its pipeline as JSON.
pub enum Rig {
    Builtin(Box<Switch>),
    Bmv2(Box<(Device, Controller)>),
}

fn explain(status: Status) -> String {
    let mut outcomes = batch::outcomes(&status).into_iter().flatten();
    let first = outcomes.find(|outcome| outcome.canonical_code != 0);
    first.map_or(status.to_string(), |error| format!("a write was refused: {}", error.message))
}

impl Rig {
    pub fn new(kind: Kind, compiled: &Compiled, content: &Content) -> Result<Self> {
        Self::with_config(kind, config(compiled, 1), content)
    }

    pub fn with_config(
        kind: Kind,
        config: v1::ForwardingPipelineConfig,
        content: &Content,
    ) -> Result<Self> {
        let (action, config) = (Action::VerifyAndCommit, Some(config));
        let mut rig = match kind {
            Kind::Builtin => {
                let (mut switch, action) = (Switch::new(None), action.into());
                let request =
                    v1::SetForwardingPipelineConfigRequest { action, config, ..<_>::default() };
                switch.set_pipeline(&request).map_err(explain)?;
                Self::Builtin(Box::new(switch))
            }
            Kind::Bmv2 => {
                let device = Device::start(kind, None);
                let mut controller = device.controller(1);
                let pushed = controller.set_pipeline(action, config);
                pushed.map_err(|status| format!("{status}\n{}", device.process.log()))?;
                Self::Bmv2(Box::new((device, controller)))
            }
        };
        rig.apply(&Content::new().diff(content)).map(|()| rig)
    }

    pub fn apply(&mut self, delta: &Delta) -> Result {
        match self {
            Self::Builtin(switch) => switch.apply(delta),
            Self::Bmv2(real) => real.1.apply(delta),
        }
        .map_err(explain)
    }

    pub fn read(&mut self, entity: impl Into<v1::Entity>) -> Result<Vec<v1::Entity>> {
        match self {
            Self::Builtin(switch) => {
                let request = v1::ReadRequest { entities: vec![entity.into()], ..<_>::default() };
                switch.read(&request).map(|response| response.entities)
            }
            Self::Bmv2(real) => real.1.read(entity),
        }
        .map_err(explain)
    }

    /// Every frame that comes of this one, sorted. It fails if the switch would stop, or did.
    pub fn send(&mut self, port: Port, bytes: &[u8]) -> Result<Vec<Frame>> {
        let mut frames = match self {
            Self::Builtin(switch) => {
                let outcome = switch.receive(port, bytes);
                outcome.fault.map_or(Ok(outcome.frames), |fault| Err(fault.to_string()))?
            }
            Self::Bmv2(real) => {
                let frames = real.0.exchange(vec![Frame { port, bytes: bytes.into() }]);
                frames.map_err(|status| format!("{status}\n{}", real.0.process.log()))?
            }
        };
        frames.sort();
        Ok(frames)
    }

    /// Runs tests in order, up to the first that fails.
    pub fn check(&mut self, tests: &[Test]) -> Result {
        for Test { name, port, frame, expect } in tests {
            let frames = self.send(*port, frame).map_err(|error| format!("{name}: {error}"))?;
            let (mut left, mut expect) = (frames.clone(), Vec::from_iter(expect));
            // The most particular first, so that a wildcard does not take another's frame.
            expect.sort_by_key(|it| (it.frame.is_none(), it.port.is_none()));
            let met = expect.iter().all(|expected| {
                let found = left.iter().position(|frame| {
                    expected.port.is_none_or(|port| port == frame.port)
                        && expected.frame.as_ref().is_none_or(|bytes| *bytes == frame.bytes)
                });
                found.map(|position| left.remove(position)).is_some()
            });
            if !met || !left.is_empty() {
                let wanted = expect.iter().map(|it| (it.port, it.frame.as_ref().map(hex::encode)));
                let (sent, wanted) = (hex::encode(frame), Vec::from_iter(wanted));
                return Err(format!(
                    "{name}: {port}:{sent} gave {}, not {wanted:?}",
                    show(&frames)
                ));
            }
        }
        Ok(())
    }
}

pub fn show(frames: &[Frame]) -> String {
    let frames = frames.iter().map(|it| format!("{}:{}", it.port, hex::encode(&it.bytes)));
    format!("[{}]", Vec::from_iter(frames).join(", "))
}

/// A program with its entries.
#[derive(Clone)]
pub struct Tenant {
    pub code: Arc<Code>,
    pub content: Content,
}

impl Tenant {
    pub fn new(compiled: &Compiled, content: Content) -> Result<Self> {
        let code = Code::new(compiled, <_>::default()).map_err(|error| error.to_string())?;
        Ok(Self { code: Arc::new(code), content })
    }

    pub fn alone(&self, kind: Kind) -> Result<Rig> {
        Rig::new(kind, self.code.compiled(), &self.content)
    }
}

/// Tenants in one pipeline, and all that a switch with only edge ports must hold for them.
pub struct Woven {
    pub pipeline: Pipeline,
    pub content: Content,
}

pub fn member_name(index: usize) -> MemberName {
    format!("tenant{index}").into()
}

fn steps(chain: &[usize]) -> Vec<Step<MemberName>> {
    chain.iter().map(|&index| Step::Run(member_name(index))).collect()
}

fn tag(chain: usize) -> Tag {
    Tag::new(chain as u32 + 1).expect("not zero")
}

impl Woven {
    /// Each chain lists positions in `tenants`. Every packet takes the first chain.
    pub fn link(tenants: &[&Tenant], chains: &[&[usize]], options: &LinkOptions) -> Result<Self> {
        let member = |(index, it): (usize, &&Tenant)| {
            Member::new(member_name(index).as_str(), it.code.clone())
        };
        let request = Request {
            members: tenants.iter().enumerate().map(member).collect(),
            chains: chains.iter().map(|chain| steps(chain)).collect(),
            options: options.clone(),
            ..Request::default()
        };
        Self::fill(&request, tenants, chains).map_err(|error| error.to_string())
    }

    fn fill(
        request: &Request,
        tenants: &[&Tenant],
        chains: &[&[usize]],
    ) -> std::result::Result<Self, p4weave_linker::LinkError> {
        let pipeline = link(request)?;
        let (interface, mut ids) = (&pipeline.interface, BTreeMap::new());
        let mut real = |replicator: Replicator| {
            let next = ids.len() as u32 + 1;
            *ids.entry(replicator).or_insert(next)
        };
        let mut items = interface.fixtures([], &mut real);
        for (index, tenant) in tenants.iter().enumerate() {
            let member = interface.member(&member_name(index))?;
            for (key, setting) in tenant.content.iter() {
                member.translate(key, setting, &mut real, &mut items)?;
            }
        }
        for (index, chain) in chains.iter().enumerate() {
            items.extend(interface.steer(tag(index), &Hop::new(steps(chain), tag(index)))?);
        }
        items.push(interface.classify_rest(tag(0).into())?);
        Ok(Self { content: items.into_iter().collect(), pipeline })
    }

    pub fn start(&self, kind: Kind) -> Result<Rig> {
        Rig::with_config(kind, linked_config(&self.pipeline), &self.content)
    }

    /// Has every packet take another of the chains.
    pub fn select(&self, rig: &mut Rig, chain: usize) -> Result {
        let item = self.pipeline.interface.classify_rest(tag(chain).into());
        let mut delta = Delta::new();
        delta.modify(item.map_err(|error| error.to_string())?);
        rig.apply(&delta)
    }
}

/// Everything on, everything off and, in a thorough run, every other mix of the optimisations.
pub fn link_options() -> Vec<LinkOptions> {
    let with = |on: u8| LinkOptions {
        parser_sharing: on & 1 != 0,
        fusion: on & 2 != 0,
        table_sharing: on & 4 != 0,
        ..LinkOptions::default()
    };
    [7, 0].into_iter().chain((1..7).filter(|_| crate::tools::thorough())).map(with).collect()
}
