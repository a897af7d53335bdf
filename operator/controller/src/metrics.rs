//! Prometheus metrics, and the probes. Labels are names of objects and fixed words, never messages.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use p4weave_api::ObjectRef;
use p4weave_reconciler::{Event, ObjectState, Status, Tenancy};
use parking_lot::Mutex;
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;
use tokio::net::TcpListener;

use crate::Error;
use crate::cluster::Task;
use crate::usage::{Usage, usage};

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

type Labels = Vec<(&'static str, String)>;
type Gauges = Family<Labels, Gauge>;

/// Gauges are derived from each fabric's status when they are asked for, so none outlives its object.
#[derive(Default)]
pub struct Metrics {
    leading: AtomicBool,
    fabrics: Mutex<BTreeMap<ObjectRef, (Arc<Status>, Tenancy)>>,
    events: Family<Labels, Counter>,
}

fn labels<const N: usize>(fabric: &ObjectRef, more: [(&'static str, String); N]) -> Labels {
    let own =
        [("fabric_namespace", fabric.namespace.to_string()), ("fabric", fabric.name.to_string())];
    own.into_iter().chain(more).collect()
}

impl Metrics {
    pub fn step_up(&self) {
        self.leading.store(true, Ordering::Relaxed);
    }

    pub fn step_down(&self) {
        self.leading.store(false, Ordering::Relaxed);
        self.fabrics.lock().clear();
    }

    pub fn observe(&self, fabric: &ObjectRef, status: Option<(Arc<Status>, Tenancy)>) {
        match status {
            Some(status) => self.fabrics.lock().insert(fabric.clone(), status),
            None => self.fabrics.lock().remove(fabric),
        };
    }

    /// Starts a fabric's counters at zero, so that the first rollback shows as an increase.
    pub fn introduce(&self, fabric: &ObjectRef) {
        for reason in ["Planned", "Flipped", "RolledBack", "DriftDetected"] {
            self.events.get_or_create(&labels(fabric, [("reason", reason.to_owned())])).get();
        }
    }

    pub fn count(&self, fabric: &ObjectRef, event: &Event) {
        self.events.get_or_create(&labels(fabric, [("reason", event.reason.to_string())])).inc();
    }

    async fn render(&self) -> String {
        let fabrics = self.fabrics.lock().clone();
        let mut registry = Registry::with_prefix("p4weave");
        let leader = Gauge::<i64>::default();
        leader.set(self.leading.load(Ordering::Relaxed).into());
        registry.register("leader", "Whether this replica is acting", leader);
        registry.register(
            "events",
            "Commits, flips, rollbacks, drift and more, by reason",
            self.events.clone(),
        );
        let mut gauges = |name, help| {
            let family = Gauges::default();
            registry.register(name, help, family.clone());
            family
        };
        let applied = gauges("revision_applied", "The newest revision that is wholly live");
        let phases = gauges("revisions", "Stored revisions, by phase");
        let pending = gauges("objects_pending", "Objects that are not live as given, by state");
        let routes = gauges("flow_routes", "Live FlowRoutes");
        let up = gauges("switch_up", "Whether the switch can be brought up to date");
        let drifted =
            gauges("switch_drifted", "Whether the switch has drift that is only reported");
        let entries = gauges("table_entries", "Entries in a program's table");
        let sizes = gauges("table_size", "The entries that a program's table can hold");
        let [seen, dropped] = [
            ("program_packets", "Packets that entered a program"),
            ("program_drops", "Packets that a program dropped, or faulted on"),
        ]
        .map(|(name, help)| {
            let family = Family::<Labels, Counter>::default();
            registry.register(name, help, family.clone());
            family
        });
        for (fabric, (status, tenancy)) in fabrics {
            for Usage { switch, program, tables, packets } in usage(&status.live, &tenancy).await {
                let (tenant, program) = (program.namespace.to_string(), program.name.to_string());
                let whose = labels(
                    &fabric,
                    [("switch", switch.to_string()), ("tenant", tenant), ("program", program)],
                );
                for (family, count) in
                    [&seen, &dropped].into_iter().zip(packets.into_iter().flatten())
                {
                    family.get_or_create(&whose).inc_by(count);
                }
                for (table, held, size) in tables {
                    // The encoder escapes nothing, and a tenant chooses this name.
                    let table =
                        table.replace(|c: char| c == '"' || c == '\\' || c.is_control(), "_");
                    let which = [whose.clone(), vec![("table", table)]].concat();
                    entries.get_or_create(&which).set(held);
                    sizes.get_or_create(&which).set(size);
                }
            }
            let of = |family: &Gauges, name, value: String| {
                family.get_or_create(&labels(&fabric, [(name, value)])).clone()
            };
            applied
                .get_or_create(&labels(&fabric, []))
                .set(status.last_applied().unwrap_or(0) as i64);
            routes.get_or_create(&labels(&fabric, [])).set(status.live.routes.len() as i64);
            for revision in status.revisions.values() {
                of(&phases, "phase", format!("{:?}", revision.phase)).inc();
            }
            let stalled = status
                .pending
                .values()
                .filter(|it| matches!(it, ObjectState::Stalled { .. }))
                .count();
            of(&pending, "state", "Stalled".into()).set(stalled as i64);
            of(&pending, "state", "Progressing".into())
                .set((status.pending.len() - stalled) as i64);
            for (name, switch) in &status.switches {
                of(&up, "switch", name.to_string()).set(switch.fault.is_none().into());
                of(&drifted, "switch", name.to_string()).set(switch.drift.is_some().into());
            }
        }
        let mut text = String::new();
        // Writing to a string cannot fail.
        let _ = encode(&mut text, &registry);
        text
    }

    /// A replica that waits for the Lease is ready too, or a rolling update could never finish.
    pub(crate) async fn serve(self: &Arc<Self>, address: SocketAddr) -> Result<Task, Error> {
        let listener =
            TcpListener::bind(address).await.map_err(|error| Error::Listen(address, error))?;
        tracing::info!("serving metrics on {}", listener.local_addr().unwrap_or(address));
        let metrics = self.clone();
        let router = Router::new()
            .route(
                "/metrics",
                get(async move || ([(CONTENT_TYPE, OPEN_METRICS)], metrics.render().await)),
            )
            .route("/healthz", get(async || "ok"))
            .route("/readyz", get(async || "ok"));
        Ok(Task::spawn(async move { drop(axum::serve(listener, router).await) }))
    }
}
