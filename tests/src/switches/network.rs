//! Cables between switches, and hosts on every other port.

use std::collections::BTreeMap;
use std::sync::{Arc, mpsc as blocking};
use std::time::Duration;

use p4weave_switch::dataplane;
use tokio::sync::broadcast;
use tokio::task::JoinSet;
use tokio_stream::{StreamExt, wrappers::BroadcastStream};

use super::{DEVICE_ID, Device, Frame, Port, RUNTIME, channel, exchange};
use crate::PATIENCE;

/// How many frames may wait on their way into one switch.
const QUEUE: usize = 1 << 16;

/// A switch, by its place among those of the network, and one of its ports.
type End = (usize, Port);

/// A frame that left by a port without a cable.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Delivery {
    pub switch: usize,
    pub port: Port,
    pub bytes: Vec<u8>,
}

/// Holds all ports of some switches. Threads may share it.
pub struct Network {
    inputs: Vec<broadcast::Sender<Frame>>,
    delivered: std::sync::Mutex<blocking::Receiver<Delivery>>,
    _pumps: JoinSet<()>,
}

impl Network {
    /// A switch that restarts is cabled again; frames wait until its data plane has started.
    pub fn new<'a>(devices: impl IntoIterator<Item = &'a Device>, cables: &[(End, End)]) -> Self {
        let channels: Vec<_> =
            devices.into_iter().map(|it| channel(&it.dataplane_address)).collect();
        let inputs: Vec<_> = channels.iter().map(|_| broadcast::Sender::new(QUEUE)).collect();
        let peers: BTreeMap<End, End> =
            cables.iter().flat_map(|&(a, b)| [(a, b), (b, a)]).collect();
        let (hosts, delivered) = blocking::channel();
        let all = inputs.clone();
        let forward =
            Arc::new(move |switch, Frame { port, bytes }| match peers.get(&(switch, port)) {
                Some(&(peer, port)) => _ = all[peer].send(Frame { port, bytes }),
                None => _ = hosts.send(Delivery { switch, port, bytes }),
            });
        let mut pumps = JoinSet::new();
        for (switch, channel) in channels.into_iter().enumerate() {
            let (forward, input) = (forward.clone(), inputs[switch].clone());
            let mut waiting = input.subscribe();
            let pump = async move {
                loop {
                    while exchange(&channel, Vec::new()).await.is_err() {
                        tokio::time::sleep(Duration::from_millis(20)).await;
                    }
                    let frames = BroadcastStream::new(waiting).filter_map(Result::ok);
                    if let Ok(mut out) =
                        dataplane::exchange(channel.clone(), DEVICE_ID, frames).await
                    {
                        while let Some(Ok(frame)) = out.next().await {
                            forward(switch, frame);
                        }
                    }
                    waiting = input.subscribe();
                }
            };
            pumps.spawn_on(pump, RUNTIME.handle());
        }
        Self { inputs, delivered: delivered.into(), _pumps: pumps }
    }

    pub fn send(&self, switch: usize, port: Port, bytes: impl Into<Vec<u8>>) {
        let _ = self.inputs[switch].send(Frame { port, bytes: bytes.into() });
    }

    /// Waits for the next delivery.
    pub fn receive(&self) -> Delivery {
        self.receive_within(PATIENCE).expect("a frame is delivered")
    }

    pub fn receive_within(&self, time: Duration) -> Option<Delivery> {
        self.delivered.lock().expect("no reader panicked").recv_timeout(time).ok()
    }
}
