//! A switch on the network: P4Runtime on one side, ports on the other, and faults on request.

#[cfg(target_os = "linux")]
mod interface;
mod listener;
mod ports;
mod service;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use p4weave_p4runtime::{Port, server::Controllers, v1};
use parking_lot::{Mutex, RwLock};
use tokio::sync::watch;
use tokio::time::Instant;

pub use self::listener::{Listener, Tls};
use self::ports::Ports;
use crate::{Outcome, Switch, Verdict};

/// How many frames or messages may wait for a slow reader before more are lost.
pub(crate) const QUEUE: usize = 1 << 16;

type Judge = Box<dyn FnMut(&v1::Update) -> Verdict + Send>;

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub device_id: u64,
    pub cpu_port: Option<Port>,
}

impl Default for Options {
    fn default() -> Self {
        Self { device_id: 1, cpu_port: None }
    }
}

/// A handle on a running switch. Clones refer to the same one.
#[derive(Clone)]
pub struct Server(Arc<Shared>);

struct Shared {
    device_id: u64,
    started: Instant,
    switch: Mutex<Switch>,
    controllers: Mutex<Controllers>,
    ports: RwLock<Ports>,
    judge: Mutex<Option<Judge>>,
    hung: watch::Sender<bool>,
    /// Changes whenever the controllers' connections are to be cut.
    severed: watch::Sender<()>,
    faults: AtomicU64,
}

impl Server {
    pub fn new(Options { device_id, cpu_port }: Options) -> Self {
        Self(Arc::new(Shared {
            device_id,
            started: Instant::now(),
            switch: Mutex::new(Switch::new(cpu_port)),
            controllers: Mutex::default(),
            ports: RwLock::default(),
            judge: Mutex::default(),
            hung: watch::Sender::new(false),
            severed: watch::Sender::new(()),
            faults: AtomicU64::new(0),
        }))
    }

    pub fn device_id(&self) -> u64 {
        self.0.device_id
    }

    /// Looks at the switch, or changes it behind its controller's back.
    pub fn with_switch<T>(&self, act: impl FnOnce(&mut Switch) -> T) -> T {
        let mut switch = self.0.switch.lock();
        switch.set_time(self.0.started.elapsed());
        act(&mut switch)
    }

    /// Takes a frame at a port. What comes of it has been handed on when this returns.
    pub fn receive(&self, port: Port, frame: &[u8]) {
        self.process([frame], |switch, frame| switch.receive(port, frame));
    }

    fn process<T>(
        &self,
        packets: impl IntoIterator<Item = T>,
        run: impl Fn(&mut Switch, T) -> Outcome,
    ) {
        let (mut leaving, mut faults) = (Vec::new(), Vec::new());
        // Messages are queued under the lock, so that the controller has them in their true order.
        self.with_switch(|switch| {
            for packet in packets {
                let Outcome { frames, messages, fault, .. } = run(switch, packet);
                messages.into_iter().for_each(|message| self.0.controllers.lock().notify(message));
                leaving.extend(frames);
                faults.extend(fault);
            }
        });
        for fault in faults {
            let count = self.0.faults.fetch_add(1, Ordering::Relaxed) + 1;
            if count.is_power_of_two() {
                tracing::error!(count, "dropped a packet that would have stopped bmv2: {fault}");
            }
        }
        self.0.ports.read().send(&mut leaving);
    }

    /// How many packets have ended in a [`Fault`](crate::Fault).
    pub fn faults(&self) -> u64 {
        self.0.faults.load(Ordering::Relaxed)
    }

    /// From now on, `judge` decides the fate of each update that a controller sends.
    pub fn judge_writes(&self, judge: impl FnMut(&v1::Update) -> Verdict + Send + 'static) {
        *self.0.judge.lock() = Some(Box::new(judge));
    }

    /// Stops answering P4Runtime, and goes on forwarding.
    pub fn hang(&self) {
        self.0.hung.send_replace(true);
    }

    /// Ends a hang, and the judging of writes.
    pub fn heal(&self) {
        *self.0.judge.lock() = None;
        self.0.hung.send_replace(false);
    }

    /// Cuts every controller's connection.
    pub fn sever(&self) {
        self.0.controllers.lock().clear();
        self.0.severed.send_replace(());
    }

    /// Loses its pipeline and its controllers. Its ports stay as they are.
    pub fn restart(&self) {
        self.sever();
        self.with_switch(Switch::restart);
    }
}
