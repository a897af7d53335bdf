//! Fabrics of up to a thousand switches and a hundred thousand routes.

use std::future::ready;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use futures::{StreamExt, stream};
use p4weave_p4runtime::v1::{self, stream_message_response::Update};
use p4weave_reconciler::store::MemoryStore;
use p4weave_reconciler::transport::{Connection, Dialer, Endpoint, Incoming, Reply};
use p4weave_reconciler::{Options, Reconciler};
use p4weave_switch::{Cache, Switch};
use p4weave_tests::{Process, tools};
use tokio::sync::mpsc;

use super::fleet::{CPU, Fleet};
use super::{block_on, time_to_flip};
use crate::ring::Ring;
use crate::{Scale, Series};

/// Built-in switches that are called directly, so that the time is all the operator's.
#[derive(Default)]
struct Direct {
    cache: Cache,
    updates: Arc<AtomicUsize>,
}

struct Called(Mutex<Switch>, Arc<AtomicUsize>);

impl Dialer for Direct {
    fn dial<'a>(&'a self, _: &'a Endpoint) -> Reply<'a, Arc<dyn Connection>> {
        let switch = Switch::new(Some(CPU)).with_cache(self.cache.clone());
        Box::pin(ready(Ok(
            Arc::new(Called(switch.into(), self.updates.clone())) as Arc<dyn Connection>
        )))
    }
}

impl Called {
    fn call<T: Send + 'static>(
        &self,
        act: impl FnOnce(&mut Switch) -> Result<T, tonic::Status>,
    ) -> Reply<'_, T> {
        Box::pin(ready(act(&mut self.0.lock().expect("no one has panicked"))))
    }
}

impl Connection for Called {
    fn write(&self, request: v1::WriteRequest) -> Reply<'_, ()> {
        self.1.fetch_add(request.updates.len(), Relaxed);
        self.call(|switch| switch.write(&request))
    }

    fn read(&self, request: v1::ReadRequest) -> Reply<'_, Vec<v1::Entity>> {
        self.call(|switch| switch.read(&request).map(|response| response.entities))
    }

    fn set_pipeline(&self, request: v1::SetForwardingPipelineConfigRequest) -> Reply<'_, ()> {
        self.call(|switch| switch.set_pipeline(&request))
    }

    fn get_pipeline(
        &self,
        request: v1::GetForwardingPipelineConfigRequest,
    ) -> Reply<'_, Option<v1::ForwardingPipelineConfig>> {
        self.call(|switch| switch.get_pipeline(&request).map(|response| response.config))
    }

    fn stream(&self, _: mpsc::Receiver<v1::StreamMessageRequest>) -> Reply<'_, Incoming> {
        let primary =
            v1::StreamMessageResponse { update: Some(Update::Arbitration(<_>::default())) };
        Box::pin(ready(Ok(stream::iter([Ok(primary)]).chain(stream::pending()).boxed())))
    }
}

pub fn large_fabric(scale: Scale) {
    let (sizes, per_switch) = scale.pick(([4, 6, 8], 5), ([10, 100, 1000], 100));
    let measured = block_on(async {
        let mut fabrics = Vec::new();
        for switches in sizes {
            let (direct, fleet) =
                (Arc::new(Direct::default()), Fleet::ring(switches, switches * per_switch));
            let options = Options {
                dialer: direct.clone(),
                ..Options::new(Arc::new(MemoryStore::default()))
            };
            let reconciler = Reconciler::start(options).await.expect("an empty store");
            let cold = time_to_flip(&reconciler, &fleet, || ()).await;
            println!(
                "{switches} switches and {} routes are live from cold in {cold:.0} ms",
                switches * per_switch
            );
            fabrics.push((reconciler, fleet, direct, Series::default(), Vec::new()));
        }
        for turn in 1..=scale.pick(2, 101) {
            for (reconciler, fleet, direct, times, updates) in &mut fabrics {
                direct.updates.store(0, Relaxed);
                fleet.route(0, turn % 2 == 1);
                times.0.push(time_to_flip(reconciler, fleet, || ()).await);
                updates.push(direct.updates.load(Relaxed));
            }
        }
        fabrics.into_iter().map(|(.., times, updates)| (times, updates)).collect::<Vec<_>>()
    });
    for (switches, (times, updates)) in sizes.iter().zip(&measured).skip(1) {
        assert_eq!(*updates, measured[0].1, "the writes depend on the fabric's size");
        let what = format!(
            "moving one flow ({} updates) among {switches} switches, against {}",
            updates[0], sizes[0]
        );
        times.compare(&what, &measured[0].0, "ms");
    }
}

fn manifests(switches: usize, routes: usize) -> String {
    Ring { switches, routes }.objects(|_, _| ()).map(|object| format!("---\n{object}\n")).collect()
}

/// Seconds, and the most megabytes that were seen resident.
fn run_test(path: &std::path::Path) -> (f64, f64) {
    let (started, mut peak) = (Instant::now(), 0.0);
    let mut process = Process::spawn("test", tools::p4weave().arg("test").arg("-f").arg(path));
    loop {
        peak = f64::max(peak, process.peak_resident_bytes() as f64 / 1e6);
        if let Some(exit) = process.exited() {
            assert!(exit.success());
            return (started.elapsed().as_secs_f64(), peak);
        }
        std::thread::sleep(Duration::from_millis(5));
    }
}

pub fn test_command(scale: Scale) {
    let (folder, (switches, per_switch)) =
        (tempfile::tempdir().expect("a folder"), scale.pick((4, 2), (100, 100)));
    let paths = [switches, 10 * switches].map(|switches| {
        let path = folder.path().join(format!("{switches}.yaml"));
        std::fs::write(&path, manifests(switches, switches * per_switch)).expect("room");
        path
    });
    let runs: Vec<_> =
        (0..scale.pick(1, 3)).map(|_| paths.each_ref().map(|path| run_test(path))).collect();
    let [small, large] =
        [0, 1].map(|size| super::series(runs.iter().map(|run| run[size]).collect()));
    let what = format!("p4weave test on {} switches, against a tenth", 10 * switches);
    large.0.compare(&what, &small.0, "s");
    large.1.compare(&what, &small.1, "MB");
}
