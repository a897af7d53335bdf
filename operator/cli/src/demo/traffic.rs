//! A steady stream of numbered UDP packets into s1, and a host on port 1 of every switch.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use etherparse::PacketBuilder;
use p4weave_model::Port;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::{MissedTickBehavior, interval, timeout};

use super::lab::Lab;

const HOST: Port = Port(1);

/// A frame that reached a host, and the number of the host's switch.
#[derive(Clone)]
pub struct Delivery {
    pub switch: u16,
    pub frame: Vec<u8>,
}

pub struct Traffic {
    sent: Arc<AtomicU32>,
    delivered: watch::Sender<Vec<Delivery>>,
    sender: JoinSet<()>,
}

/// What became of the packets.
pub struct Tally {
    pub sent: usize,
    pub delivered: Vec<Delivery>,
    pub lost: usize,
    pub duplicated: usize,
}

impl Delivery {
    /// The number that the packet was sent with, which ends its payload.
    pub fn number(&self) -> Option<u32> {
        self.frame.last_chunk().map(|bytes| u32::from_be_bytes(*bytes))
    }
}

/// A Paxos request. Half come from one host, and the rest from many, each from its own port.
pub fn request(number: u32) -> Vec<u8> {
    let host = if number.is_multiple_of(2) { 1 } else { 2 + (number / 2 % 250) as u8 };
    let payload = [&[0; 8][..], &number.to_be_bytes()].concat();
    let builder = PacketBuilder::ethernet2([2, 0, 0, 0, 1, host], [2, 0, 0, 0, 2, 1])
        .ipv4([10, 0, 1, host], [10, 0, 2, 1], 64)
        .udp(1024 + (number % 60_000) as u16, 0x8888);
    let mut frame = Vec::new();
    // Only a payload too long for UDP could fail.
    let _ = builder.write(&mut frame, &payload);
    frame
}

impl Traffic {
    pub fn start(lab: &Lab) -> anyhow::Result<Self> {
        let (sent, delivered) = (Arc::new(AtomicU32::new(0)), watch::Sender::new(Vec::new()));
        for (switch, server) in (1..).map_while(|n| Some((n, lab.switch(&format!("s{n}")).ok()?))) {
            let delivered = delivered.clone();
            server.attach(HOST, move |frame| {
                delivered.send_modify(|all| all.push(Delivery { switch, frame }))
            });
        }
        let (first, counter) = (lab.switch("s1")?.clone(), sent.clone());
        let send = async move {
            let mut ticks = interval(Duration::from_millis(1));
            ticks.set_missed_tick_behavior(MissedTickBehavior::Skip);
            loop {
                ticks.tick().await;
                first.receive(HOST, &request(counter.fetch_add(1, Ordering::Relaxed)));
                tokio::task::yield_now().await;
            }
        };
        Ok(Self { sent, delivered, sender: JoinSet::from_iter([send]) })
    }

    /// How many packets have been sent so far.
    pub fn mark(&self) -> u32 {
        self.sent.load(Ordering::Relaxed)
    }

    /// Waits for that many more deliveries, and returns them.
    pub async fn next(&self, count: usize) -> anyhow::Result<Vec<Delivery>> {
        let mut delivered = self.delivered.subscribe();
        let start = delivered.borrow().len();
        let more =
            timeout(Duration::from_secs(10), delivered.wait_for(|all| all.len() >= start + count));
        let all = more.await.map_err(|_| anyhow::anyhow!("packets have stopped arriving"))??;
        Ok(all[start..start + count].to_vec())
    }

    pub async fn stop(mut self) -> Tally {
        self.sender.shutdown().await;
        let (sent, mut delivered) = (self.mark() as usize, self.delivered.subscribe());
        // Until all have come, or none has for a long time.
        while delivered.borrow_and_update().len() < sent
            && timeout(Duration::from_millis(300), delivered.changed()).await.is_ok()
        {}
        let delivered = delivered.borrow().clone();
        let numbers = delivered.iter().filter_map(Delivery::number);
        let distinct =
            numbers.filter(|&number| (number as usize) < sent).collect::<BTreeSet<_>>().len();
        Tally { sent, lost: sent - distinct, duplicated: delivered.len() - distinct, delivered }
    }
}

impl Tally {
    pub fn print(&self, mixed: usize) {
        let Self { sent, delivered, lost, duplicated } = self;
        let delivered = delivered.len();
        outln!(
            "\nsent {sent}, delivered {delivered}, lost {lost}, mixed {mixed}, duplicated {duplicated}"
        );
    }
}
