//! Where frames go when they leave a switch.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use p4weave_p4runtime::Port;
use tokio::sync::mpsc;
use tokio::time::Instant;

use super::{QUEUE, Server};
use crate::Frame;

/// Takes frames that leave one port in a row.
pub(super) type Sink = Box<dyn Fn(&mut [Frame]) + Send + Sync>;

#[derive(Default)]
pub(super) struct Ports {
    pub(super) attached: BTreeMap<Port, Sink>,
    /// Takes the frames of all other ports.
    rest: Option<mpsc::Sender<Frame>>,
}

impl Ports {
    pub fn send(&self, frames: &mut [Frame]) {
        for frames in frames.chunk_by_mut(|a, b| a.port == b.port) {
            let port = frames[0].port;
            match (self.attached.get(&port), &self.rest) {
                (Some(sink), _) => sink(frames),
                (None, Some(rest)) => {
                    take(frames).for_each(|bytes| _ = rest.try_send(Frame { port, bytes }))
                }
                (None, None) => {}
            }
        }
    }
}

fn take(frames: &mut [Frame]) -> impl Iterator<Item = Vec<u8>> {
    frames.iter_mut().map(|frame| std::mem::take(&mut frame.bytes))
}

impl Server {
    /// Hands each frame that leaves `port` to `sink`, which must neither block nor call the switch.
    pub fn attach(&self, port: Port, sink: impl Fn(Vec<u8>) + Send + Sync + 'static) {
        self.0
            .ports
            .write()
            .attached
            .insert(port, Box::new(move |frames| take(frames).for_each(&sink)));
    }

    /// The frames that leave `port`.
    pub fn tap(&self, port: Port) -> mpsc::Receiver<Vec<u8>> {
        let (sender, receiver) = mpsc::channel(QUEUE);
        self.attach(port, move |frame| _ = sender.try_send(frame));
        receiver
    }

    /// Joins two ports by a link that keeps frames in order, and each in flight for `latency`.
    /// It must be called inside a tokio runtime.
    pub fn cable(&self, port: Port, peer: &Server, peer_port: Port, latency: Duration) {
        self.feed(port, peer, peer_port, latency);
        peer.feed(peer_port, self, port, latency);
    }

    fn feed(&self, port: Port, peer: &Server, peer_port: Port, latency: Duration) {
        let (sender, mut link) = mpsc::channel(QUEUE);
        self.attach(port, move |frame| _ = sender.try_send((Instant::now() + latency, frame)));
        let peer = Arc::downgrade(&peer.0);
        tokio::spawn(async move {
            while let Some((arrival, frame)) = link.recv().await {
                if arrival > Instant::now() {
                    tokio::time::sleep_until(arrival).await;
                }
                let Some(peer) = peer.upgrade() else { return };
                Server(peer).receive(peer_port, &frame);
            }
        });
    }

    #[cfg(not(target_os = "linux"))]
    pub fn attach_interface(&self, _: Port, _: &str) -> std::io::Result<()> {
        Err(std::io::Error::other("only on Linux can an interface be a port"))
    }

    /// Fails if something has those ports already.
    pub(crate) fn attach_rest(&self, sender: mpsc::Sender<Frame>) -> bool {
        let rest = &mut self.0.ports.write().rest;
        rest.is_none() && rest.replace(sender).is_none()
    }

    pub(crate) fn detach_rest(&self) {
        self.0.ports.write().rest = None;
    }
}
