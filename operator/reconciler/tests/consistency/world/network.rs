//! Three built-in switches, their cables, and a record of every packet.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use p4weave_linker::interface::Notice;
use p4weave_model::Port;
use p4weave_p4runtime::v1::{self, stream_message_response::Update};
use p4weave_switch::{Cache, Outcome, Switch, Verdict};
use parking_lot::Mutex;
use tokio::sync::mpsc;

use crate::spec::{CPU, HOST, Journey, SWITCHES, peer};

/// The longest that a packet is on a cable. None crosses more than four.
const LATENCY_MS: u64 = 20;
/// The bytes of a probe, which end any frame that carries one.
const PROBE: usize = 38;

static EXECUTABLES: LazyLock<Cache> = LazyLock::new(Cache::default);

#[derive(Clone)]
pub struct Network(pub Arc<Mutex<State>>);

pub struct State {
    pub rng: fastrand::Rng,
    pub nodes: BTreeMap<u8, Node>,
    pub packets: Vec<Packet>,
}

pub type Outbox = mpsc::UnboundedSender<Result<v1::StreamMessageResponse, tonic::Status>>;

#[derive(Default)]
pub struct Node {
    pub switch: Switch,
    pub condition: Condition,
    /// By election id.
    pub controllers: BTreeMap<u128, Outbox>,
    /// Rises when its connections are cut.
    pub line: u32,
    pub restarts: u32,
    /// The updates that it has been sent, and the pipelines.
    pub updates: Vec<v1::Update>,
    pub pipelines: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Condition {
    #[default]
    Well,
    /// It forwards, and cannot be reached.
    Partitioned,
    /// It takes calls, and answers none.
    Hung,
    /// It carries out calls, and one answer in four is lost.
    Flaky,
    /// It refuses or ignores one update in so many.
    Judging(Verdict, u32),
}

#[derive(Clone, Debug)]
pub struct Packet {
    pub ingress: u8,
    pub key: u128,
    /// The switches that it has entered, and how often each had restarted.
    pub visits: Vec<(u8, u32)>,
    pub was_held: bool,
    /// Each delivery's journey, and the number that it was last given.
    pub deliveries: Vec<(Journey, u32)>,
}

impl Network {
    pub fn new(seed: u64) -> Self {
        let node = || Node {
            switch: Switch::new(Some(CPU)).with_cache(EXECUTABLES.clone()),
            ..Node::default()
        };
        let nodes = SWITCHES.map(|number| (number, node())).into();
        Self(Arc::new(Mutex::new(State {
            rng: fastrand::Rng::with_seed(seed),
            nodes,
            packets: Vec::new(),
        })))
    }

    pub fn node<T>(&self, number: u8, act: impl FnOnce(&mut Node) -> T) -> T {
        act(self.0.lock().nodes.get_mut(&number).unwrap())
    }

    pub fn set(&self, number: u8, condition: Condition) {
        self.node(number, |node| {
            node.condition = condition;
            if condition == Condition::Partitioned {
                node.sever();
            }
        });
    }

    pub fn restart(&self, number: u8) {
        self.node(number, |node| {
            node.sever();
            node.switch.restart();
            node.restarts += 1;
        });
    }

    /// Waits for a random time of up to `millis`.
    pub async fn pause(&self, millis: u64) {
        let millis = self.0.lock().rng.u64(..=millis);
        tokio::time::sleep(Duration::from_millis(millis)).await;
    }

    /// Sends a packet from a host, and returns its place among the packets.
    pub fn send(&self, ingress: u8, key: u128, source: u32) -> usize {
        let id = {
            let packets = &mut self.0.lock().packets;
            packets.push(Packet {
                ingress,
                key,
                visits: Vec::new(),
                was_held: false,
                deliveries: Vec::new(),
            });
            packets.len() - 1
        };
        let [key, source] = [key, source.into()].map(u128::to_be_bytes);
        let frame =
            [&key[10..], &source[10..], &[0x88, 0x88], &(id as u32).to_be_bytes(), &[0; 20]];
        self.receive(ingress, HOST, &frame.concat());
        id
    }

    fn receive(&self, at: u8, port: Port, frame: &[u8]) {
        let restarts = self.node(at, |node| node.restarts);
        let is_new = |packet: &&mut Packet| {
            packet.visits.iter().all(|visit| visit.0 != at) || packet.visits.last().unwrap().0 != at
        };
        if let Some(packet) = self.0.lock().packet(frame).filter(is_new) {
            packet.visits.push((at, restarts));
        }
        self.process(at, |switch| switch.receive(port, frame));
    }

    pub fn process(&self, at: u8, run: impl FnOnce(&mut Switch) -> Outcome) {
        let Outcome { frames, messages, fault, .. } = self.node(at, |node| run(&mut node.switch));
        assert_eq!(fault, None);
        let state = &mut *self.0.lock();
        for message in messages {
            if let Update::Packet(packet) = &message
                && let Some(Notice::Held { frame, .. }) = Notice::decode(&packet.payload)
            {
                state.packet(frame).unwrap().was_held = true;
            }
            if let Some((_, primary)) = state.nodes.get_mut(&at).unwrap().primary() {
                let _ = primary.send(Ok(v1::StreamMessageResponse { update: Some(message) }));
            }
        }
        for frame in frames {
            if let Some(next) = peer(frame.port) {
                let network = self.clone();
                tokio::spawn(async move {
                    network.pause(LATENCY_MS).await;
                    network.receive(next, Port(10 + u16::from(at)), &frame.bytes);
                });
                continue;
            }
            assert_eq!((frame.port, frame.bytes.len()), (HOST, PROBE));
            let packet = state.packet(&frame.bytes).unwrap();
            let switches = packet.visits.iter().map(|visit| visit.0).collect();
            let trail = frame.bytes[22..].iter().copied().filter(|&sign| sign != 0).collect();
            packet.deliveries.push((Journey { switches, trail }, word(&frame.bytes[18..])));
        }
    }
}

fn word(bytes: &[u8]) -> u32 {
    u32::from_be_bytes(*bytes.first_chunk().unwrap())
}

impl State {
    fn packet(&mut self, frame: &[u8]) -> Option<&mut Packet> {
        self.packets.get_mut(word(&frame.last_chunk::<PROBE>()?[14..]) as usize)
    }
}

impl Node {
    pub fn primary(&mut self) -> Option<(u128, &Outbox)> {
        self.controllers.retain(|_, outbox| !outbox.is_closed());
        self.controllers.last_key_value().map(|(id, outbox)| (*id, outbox))
    }

    pub fn sever(&mut self) {
        self.controllers.clear();
        self.line += 1;
    }

    /// Enters a controller into the election, and tells everyone how it stands.
    pub fn elect(&mut self, id: u128, outbox: Outbox) {
        self.controllers.insert(id, outbox);
        let Some((primary, _)) = self.primary() else { return };
        for (&id, outbox) in &self.controllers {
            let code = if id == primary { tonic::Code::Ok } else { tonic::Code::AlreadyExists };
            let update = Update::Arbitration(v1::MasterArbitrationUpdate {
                election_id: Some(primary.into()),
                status: Some(p4weave_p4runtime::rpc::Status {
                    code: code.into(),
                    ..Default::default()
                }),
                ..Default::default()
            });
            let _ = outbox.send(Ok(v1::StreamMessageResponse { update: Some(update) }));
        }
    }
}
