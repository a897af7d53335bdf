//! One switch that runs a linked pipeline.

use std::collections::BTreeMap;

use p4weave_linker::interface::*;
use p4weave_linker::{MemberName, Pipeline, Request, link};
use p4weave_model::{LinkOptions, Port, Step};
use p4weave_p4runtime::content::{Change, Content, Delta, Item, Key, Replica, Setting};
use p4weave_p4runtime::v1;
use p4weave_switch::{Executable, Outcome, Switch};

use crate::program::Program;
use crate::twin::Twin;

pub const CPU: u16 = 510;
/// The fabric links. Every other port is an edge port.
pub const LINKS: [u16; 2] = [20, 21];

pub fn tag(value: u32) -> Tag {
    Tag::new(value).unwrap()
}

/// `a b|c d+e` runs a, then b and c in parallel, then gives d and e a copy each.
pub fn steps(chain: &str) -> Vec<Step<MemberName>> {
    let step = |word: &str| match word {
        _ if word.contains('|') => Step::Parallel(word.split('|').map(Into::into).collect()),
        _ if word.contains('+') => Step::Copy(word.split('+').map(Into::into).collect()),
        _ => Step::Run(word.into()),
    };
    chain.split_whitespace().map(step).collect()
}

pub fn hop(chain: &str) -> Hop {
    Hop::new(steps(chain), tag(1))
}

pub fn request(programs: &[Program], chain: &str) -> Request {
    let members = programs.iter().map(Program::member).collect();
    Request { members, chains: vec![steps(chain)], cpu_port: Some(Port(CPU)), ..Request::default() }
}

/// The request with every optimisation on, and with each off.
pub fn variants(request: Request) -> [Request; 3] {
    let on = LinkOptions::default();
    let options = [
        LinkOptions { fusion: false, ..on.clone() },
        LinkOptions { parser_sharing: false, ..on.clone() },
        on,
    ];
    options.map(|options| Request { options, ..request.clone() })
}

/// What came of one packet.
#[derive(Debug)]
pub struct Seen {
    /// Sorted by port.
    pub frames: Vec<(u16, Vec<u8>)>,
    pub punts: Vec<Vec<u8>>,
    pub passes: u32,
}

impl Seen {
    pub fn notices(&self) -> Vec<Notice<'_>> {
        self.punts.iter().map(|payload| Notice::decode(payload).unwrap()).collect()
    }

    pub fn ports(&self) -> Vec<u16> {
        self.frames.iter().map(|frame| frame.0).collect()
    }
}

pub struct Rig {
    pub pipeline: Pipeline,
    switch: Switch,
    pub twin: Option<Twin>,
    ids: BTreeMap<Replicator, u32>,
}

impl Rig {
    /// A switch that has its fixtures, and no route.
    pub fn bare(request: &Request) -> Self {
        let pipeline = link(request).unwrap_or_else(|error| panic!("{error}"));
        let compiled = &pipeline.compiled;
        let json = pipeline.device_config();
        let loaded = p4weave_ir::Compiled::from_json(&json, compiled.p4info.clone()).unwrap();
        let switch = Switch::running(Executable::new(loaded).unwrap(), request.cpu_port);
        let mut rig = Self { twin: Twin::start(&pipeline), pipeline, switch, ids: BTreeMap::new() };
        let fixtures =
            rig.pipeline.interface.fixtures(LINKS.map(Port), |r| allocate(&mut rig.ids, r));
        rig.install(fixtures);
        rig
    }

    /// A switch that sends every packet through the request's first chain, under tag 1.
    pub fn new(request: &Request) -> Self {
        let mut rig = Self::bare(request);
        rig.steer(1, &Hop::new(request.chains[0].clone(), tag(1)));
        rig.admit_all(tag(1).into());
        rig
    }

    pub fn of(programs: &[Program], chain: &str) -> Self {
        Self::new(&request(programs, chain))
    }

    pub fn interface(&self) -> &Interface {
        &self.pipeline.interface
    }

    pub fn install(&mut self, items: impl IntoIterator<Item = Item>) {
        let content: Content = items.into_iter().collect();
        self.switch.install(&content).unwrap();
        self.twin.iter_mut().for_each(|twin| twin.apply(&Content::new().diff(&content)));
    }

    /// Writes a single change.
    pub fn change(&mut self, key: &Key, change: &Change) {
        let delta = Delta::from_iter([(key.clone(), change.clone())]);
        self.switch.apply(&delta).unwrap();
        self.twin.iter_mut().for_each(|twin| twin.apply(&delta));
    }

    pub fn steer(&mut self, value: u32, hop: &Hop) {
        self.install(self.interface().steer(tag(value), hop).unwrap());
    }

    pub fn admit_all(&mut self, verdict: Verdict) {
        self.install(self.interface().classify_rest(verdict));
    }

    /// Installs an item in a member's own ids.
    pub fn give(&mut self, member: &str, key: Key, setting: Setting) {
        let member = self.pipeline.interface.member(&member.into()).unwrap();
        let mut items = Vec::new();
        member.translate(&key, &setting, &mut |r| allocate(&mut self.ids, r), &mut items).unwrap();
        self.install(items);
    }

    pub fn group(&mut self, member: &str, group: u32, ports: &[u32]) {
        self.give(member, Key::Multicast { group }, Setting::Multicast(replicas(ports)));
    }

    pub fn session(&mut self, member: &str, session: u32, ports: &[u32]) {
        let setting =
            Setting::Session { replicas: replicas(ports), class_of_service: 0, max_bytes: 0 };
        self.give(member, Key::Session { session }, setting);
    }

    pub fn send(&mut self, port: u16, frame: &[u8]) -> Seen {
        let seen = Self::seen(self.switch.receive(Port(port), frame));
        self.twin.iter_mut().for_each(|twin| twin.send(Port(port), frame, &seen));
        seen
    }

    pub fn command(&mut self, command: &Command<'_>) -> Seen {
        self.packet_out(self.interface().encode(7, command))
    }

    pub fn packet_out(&mut self, payload: Vec<u8>) -> Seen {
        let packet = v1::PacketOut { payload, metadata: Vec::new() };
        let seen = Self::seen(self.switch.packet_out(&packet));
        self.twin.iter_mut().for_each(|twin| twin.packet_out(packet.clone(), &seen));
        seen
    }

    fn seen(outcome: Outcome) -> Seen {
        assert_eq!(outcome.fault, None, "this would have stopped a real switch");
        let mut punts: Vec<_> = outcome.packet_ins().map(|packet| packet.payload.clone()).collect();
        let mut frames: Vec<_> = outcome.frames.into_iter().map(|f| (f.port.0, f.bytes)).collect();
        frames.sort();
        punts.sort();
        Seen { frames, punts, passes: outcome.passes }
    }

    /// The packets that one cell of a counter has counted, and their bytes.
    pub fn count(&self, counter_id: u32, index: u32) -> (i64, i64) {
        let index = Some(v1::Index { index: index.into() });
        let entity =
            v1::entity::Entity::CounterEntry(v1::CounterEntry { counter_id, index, data: None });
        let entities = vec![v1::Entity { entity: Some(entity) }];
        let read = self.switch.read(&v1::ReadRequest { entities, ..Default::default() }).unwrap();
        match &read.entities[0].entity {
            Some(v1::entity::Entity::CounterEntry(v1::CounterEntry {
                data: Some(data), ..
            })) => (data.packet_count, data.byte_count),
            other => panic!("read {other:?}"),
        }
    }

    pub fn drops(&self, reason: DropReason) -> i64 {
        self.count(HostCounter::Drops.id(), reason as u32).0
    }
}

fn allocate(ids: &mut BTreeMap<Replicator, u32>, replicator: Replicator) -> u32 {
    let next = 100 + ids.len() as u32;
    *ids.entry(replicator).or_insert(next)
}

/// Each replica's instance is its port.
fn replicas(ports: &[u32]) -> Vec<Replica> {
    ports.iter().map(|&port| Replica { port, instance: port }).collect()
}
