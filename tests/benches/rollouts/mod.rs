//! How long changes take to reach switches, beside the least that any client could do.

mod bare;
mod fleet;
mod large;

use std::sync::Arc;
use std::time::Instant;

use p4weave_model::{Standby, Strategy};
use p4weave_reconciler::store::MemoryStore;
use p4weave_reconciler::{Options, Reason, Reconciler, Request};
use p4weave_tests::switches::{Device, Kind};

use self::bare::{Recorder, Tap};
use self::fleet::{CPU, Fleet, program_key};
pub use self::large::{large_fabric, test_command};
use crate::{Scale, Series};

fn block_on<T>(work: impl Future<Output = T>) -> T {
    tokio::runtime::Runtime::new().expect("a runtime").block_on(work)
}

/// Real bmv2, if there is one.
fn kind(suite: &str) -> Kind {
    Kind::bmv2(suite).unwrap_or(Kind::Builtin)
}

/// A reconciler on some switches, and a bare client that repeats its calls on as many others.
struct Twins {
    reconciler: Reconciler,
    recorder: Arc<Recorder>,
    fleet: Fleet,
}

fn devices(kind: Kind, count: usize) -> Vec<Device> {
    (0..2 * count).map(|_| Device::start(kind, Some(CPU))).collect()
}

impl Twins {
    async fn new(devices: &[Device], mut fleet: Fleet) -> Self {
        let (ours, theirs) = devices.split_at(devices.len() / 2);
        let addresses =
            |all: &[Device]| all.iter().map(|it| it.address().to_owned()).collect::<Vec<_>>();
        fleet.addresses(addresses(ours));
        let recorder = Arc::new(Recorder::new(addresses(ours), addresses(theirs)).await);
        let options = Options {
            dialer: Arc::new(Tap(recorder.clone())),
            ..Options::new(Arc::new(MemoryStore::default()))
        };
        let twins = Self {
            reconciler: Reconciler::start(options).await.expect("an empty store"),
            recorder,
            fleet,
        };
        twins.commit().await;
        twins
    }

    /// The milliseconds to the flip: ours, and the bare client's.
    async fn commit(&self) -> (f64, f64) {
        let ours = time_to_flip(&self.reconciler, &self.fleet, || self.recorder.mark()).await;
        (ours, self.recorder.repeat().await)
    }
}

/// From handing over an intent until it is live, in milliseconds. Then it is left to drain.
async fn time_to_flip(reconciler: &Reconciler, fleet: &Fleet, at_flip: impl FnOnce()) -> f64 {
    let started = Instant::now();
    let serial = reconciler.submit(fleet.intent.clone());
    reconciler.until(|status| status.observed >= serial && status.pending.is_empty()).await;
    let elapsed = started.elapsed();
    at_flip();
    assert_eq!(reconciler.settled(serial).await.stopped, None);
    elapsed.as_secs_f64() * 1000.0
}

fn series(pairs: Vec<(f64, f64)>) -> (Series, Series) {
    let (ours, theirs) = pairs.into_iter().unzip();
    (Series(ours), Series(theirs))
}

pub fn moving(scale: Scale) {
    let kind = kind("moving a flow on bmv2");
    let devices = devices(kind, 3);
    let (ours, bare) = series(block_on(async {
        let (mut twins, mut times) = (Twins::new(&devices, Fleet::ring(3, 3)).await, Vec::new());
        for turn in 1..=scale.pick(2, 101) {
            twins.fleet.route(0, turn % 2 == 1);
            times.push(twins.commit().await);
        }
        times
    }));
    ours.compare(&format!("moving one flow on {kind:?}, against a bare client"), &bare, "ms");
}

pub fn entries(scale: Scale) {
    let (kind, count) = (kind("installing entries on bmv2"), scale.pick(1500, 100_000));
    let devices = devices(kind, 1);
    let (ours, bare) = series(block_on(async {
        let (mut twins, mut rates) = (Twins::new(&devices, Fleet::ring(1, 0)).await, Vec::new());
        for _ in 0..scale.pick(1, 5) {
            twins.fleet.program(1, count, 1, None);
            let (ours, bare) = twins.commit().await;
            rates.push((f64::from(count) / ours, f64::from(count) / bare));
            twins.fleet.program(1, 0, 1, None);
            twins.commit().await;
        }
        rates
    }));
    ours.compare(
        &format!("installing {count} entries on {kind:?}, against a bare client"),
        &bare,
        "thousand a second",
    );
}

pub fn standby(scale: Scale) {
    let kind = kind("standby on bmv2");
    let strategy = || Some(Strategy { standby: Some(Standby::default()), ..Strategy::default() });
    for count in [100, scale.pick(1000, 100_000)] {
        let devices = devices(kind, 1);
        block_on(async {
            let mut fleet = Fleet::ring(1, 1);
            let versions = [1, 2].map(|version| fleet.program(version, count, 1, strategy()));
            fleet.intent.config.programs.insert(program_key(), versions[0].clone());
            let (mut twins, mut writes, mut whole) =
                (Twins::new(&devices, fleet).await, Vec::new(), Vec::new());
            for turn in 1..=scale.pick(3, 22) {
                twins
                    .fleet
                    .intent
                    .config
                    .programs
                    .insert(program_key(), versions[turn % 2].clone());
                let (ours, _) = twins.commit().await;
                // The first turn links the second version.
                if turn > 1 {
                    let [(updates, ours_write, bare_write)] = twins.recorder.writes()[..] else {
                        panic!("not one write")
                    };
                    assert_eq!(updates, 1);
                    writes.push((ours_write, bare_write));
                    whole.push(ours);
                }
            }
            let (ours, bare) = series(writes);
            ours.compare(&format!("standby rollback of {count} entries on {kind:?}: its one write, against a bare one"), &bare, "ms");
            println!("  from the change to the flip: {} ms", Series(whole));
        });
    }
    for cells in scale.pick([100, 200, 400], [10_000, 100_000, 1_000_000]) {
        let devices = [Device::start(kind, Some(CPU))];
        let times = block_on(checkpoints(&devices[0], cells, scale.pick(1, 5)));
        println!("checkpoint of {cells} cells on {kind:?}: {times} ms");
    }
}

async fn checkpoints(device: &Device, cells: u32, rounds: usize) -> Series {
    let mut fleet = Fleet::ring(1, 1);
    fleet.program(1, 0, cells, None);
    fleet.addresses([device.address().to_owned()]);
    let reconciler = Reconciler::start(Options::new(Arc::new(MemoryStore::default())))
        .await
        .expect("an empty store");
    time_to_flip(&reconciler, &fleet, || ()).await;
    let mut times = Vec::new();
    for _ in 0..rounds {
        let (mut events, started) = (reconciler.events(), Instant::now());
        reconciler.request(Request::Checkpoint(program_key()));
        let event = events.recv().await.expect("an event");
        assert_eq!(event.reason, Reason::Checkpointed, "{}", event.message);
        times.push(started.elapsed().as_secs_f64() * 1000.0);
    }
    Series(times)
}
