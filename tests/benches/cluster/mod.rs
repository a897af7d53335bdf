//! The operator as a process, behind a real API server.

pub mod fleet;
pub mod kubectl;
pub mod soak;

use std::time::{Duration, Instant};

use futures::{StreamExt, stream};
use kube::api::{Api, ApiResource, DynamicObject, GroupVersionKind, Patch, PatchParams};
use p4weave_tests::PATIENCE;
use p4weave_tests::cluster::{ApiWrite, Cluster, Health, health};
use p4weave_tests::switches::{Device, Kind, Port, block_on};
use serde_json::{Value, json};

use crate::ring::Ring;

const CPU: Port = Port(510);
/// Objects that are sent to the server at once.
const PARALLEL: usize = 8;

/// A ring's objects in a cluster, and a built-in switch for each of its Switches.
struct Lab {
    cluster: Cluster,
    client: kube::Client,
    devices: Vec<Device>,
}

impl Lab {
    fn start(ring: Ring) -> Option<Self> {
        let cluster = Cluster::with_chart()?;
        let devices = (0..ring.switches).map(|_| Device::start(Kind::Builtin, Some(CPU))).collect();
        let lab = Self { client: cluster.client(), cluster, devices };
        let objects: Vec<_> = ring
            .objects(|index, spec| {
                spec["address"] = json!(lab.devices[index].address());
                spec["cpuPort"] = json!(CPU.0);
            })
            .collect();
        for batch in objects.chunks(32 * PARALLEL) {
            block_on(stream::iter(batch).for_each_concurrent(PARALLEL, |it| lab.apply(it)));
        }
        Some(lab)
    }

    fn api(&self, object: &Value) -> (Api<DynamicObject>, String) {
        let text = |value: &Value| value.as_str().expect("a name").to_owned();
        let kind = GroupVersionKind::gvk("p4weave.dev", "v1alpha1", &text(&object["kind"]));
        let api = Api::default_namespaced_with(self.client.clone(), &ApiResource::from_gvk(&kind));
        (api, text(&object["metadata"]["name"]))
    }

    async fn apply(&self, object: &Value) {
        let ((api, name), params) = (self.api(object), PatchParams::apply("benchmark").force());
        api.patch(&name, &params, &Patch::Apply(object)).await.expect("the server takes it");
    }

    fn is_ready(&self, object: &Value) -> bool {
        let (api, name) = self.api(object);
        let health = health(&json!(block_on(api.get(&name)).expect("it exists")));
        assert_ne!(health, Health::Failed, "{name}");
        health == Health::Current
    }

    /// Applies an object, and returns the seconds until it is Ready.
    fn change(&self, object: &Value) -> f64 {
        let started = Instant::now();
        block_on(self.apply(object));
        poll(Duration::from_millis(10), || self.is_ready(object));
        started.elapsed().as_secs_f64()
    }

    /// What the operator has written, its Lease aside.
    fn writes(&self) -> Vec<ApiWrite> {
        let mut writes = self.cluster.writes();
        writes.retain(|it| it.user.ends_with(":p4weave") && it.resource != "leases");
        writes
    }
}

/// Waits at an even pace, so that a long wait is timed as closely as a short one.
fn poll(pace: Duration, mut is_done: impl FnMut() -> bool) {
    let started = Instant::now();
    while !is_done() {
        assert!(started.elapsed() < 5 * PATIENCE, "gave up waiting");
        std::thread::sleep(pace);
    }
}
