//! What Flux, Argo CD, Prometheus and people see of the operator.

use std::process::Command;

use p4weave_p4runtime::v1;
use p4weave_tests::cluster::{Cluster, Health};
use p4weave_tests::switches::Kind;
use p4weave_tests::web::{self, Web};
use p4weave_tests::{Process, eventually, run, tools};
use serde_json::json;

use super::site::{Site, list, marking, object, source};
use super::{chart, sources, store};

#[test]
fn a_shared_fabric_is_run_from_git() {
    let Some(cluster) = Cluster::with_chart() else { return };
    let (site, web) = (Site::new(&cluster, Kind::Builtin), Web::start());
    let mut operator = cluster.operator(&[
        "--lease-duration=6s",
        "--metrics-listen=127.0.0.1:0",
        &format!("--source-host={}", web.address),
        &format!("--alert-webhook={}", web.serve("/alerts", "")),
    ]);
    objects_arrive_in_any_order_and_form_one_commit(&site);
    an_idle_fabric_writes_nothing_but_its_lease(&cluster);
    a_broken_tenant_keeps_running_and_holds_back_no_other(&site);
    a_tenant_stays_within_its_bounds(&site);
    a_revision_is_pinned_until_the_spec_changes(&site);
    drift_is_repaired_and_reported(&site, &web, &operator.wait_for_log("serving metrics on "));
    sources::a_program_follows_its_config_map(&site);
    sources::a_url_must_be_allowed_and_match_its_digest(&site, &web);
    sources::a_program_follows_its_flux_source(&site, &web);
    chart::a_tenant_can_do_no_more_than_it_should(&cluster);
    a_rotated_secret_is_used_without_a_restart(&cluster);
    store::payloads_of_any_size_come_back(&cluster);
    deletion_ends_even_when_the_switch_is_gone(site);
}

/// Argo CD's verdict on an object, by the check that is shipped.
#[track_caller]
fn assert_argo_cd(cluster: &Cluster, namespace: &str, object: &str, expected: &str) {
    let Some(python) = tools::python() else {
        return tools::skip_outside_ci(
            "Argo CD checks",
            "they need the Python tools of tests/setup",
        );
    };
    let mut command = Command::new(python);
    command.current_dir(tools::repository());
    command.args(["tests/clients/argocd.py", "examples/gitops/argocd/health.yaml"]);
    let verdict = run(&mut command, &cluster.get(namespace, object).unwrap().to_string());
    assert_eq!(verdict.unwrap().trim(), expected);
}

fn objects_arrive_in_any_order_and_form_one_commit(site: &Site) {
    let cluster = site.cluster;
    cluster.apply(&list(site.tenants()));
    let (health, message) = cluster.wait_reason("acme", "flowroute/all", "DependencyNotFound");
    assert_eq!(
        (health, &*message),
        (Health::InProgress, "spec.fabric: there is no Fabric net/lab")
    );
    assert_argo_cd(cluster, "acme", "flowroute/all", "Progressing");
    site.bring_up();
    cluster.wait_ready("acme", "flowroute/all");
    assert_argo_cd(cluster, "acme", "flowroute/all", "Healthy");
    assert_eq!(cluster.list("fabricrevisions").len(), 1);
    assert!(cluster.run(&["get", "flowroutes", "-A"]).contains("s1[acme]"));
    let composition = cluster.wait_ready("net", "composition/all");
    assert_eq!(composition["status"]["before"]["tables"], 2);
}

fn an_idle_fabric_writes_nothing_but_its_lease(cluster: &Cluster) {
    cluster.wait_event("lab", "Drained");
    // Each renewal is several drift checks after the last.
    eventually("three renewals with no write between them", || {
        let writes = cluster.writes();
        let last = writes.iter().rev().take_while(|write| write.resource == "leases");
        (last.count() >= 3).then_some(())
    });
    let refused: Vec<_> = cluster.writes().into_iter().filter(|write| write.code == 403).collect();
    assert!(refused.is_empty(), "{refused:?}");
}

fn a_broken_tenant_keeps_running_and_holds_back_no_other(site: &Site) {
    let cluster = site.cluster;
    site.edit("acme", json!({"source": {"inline": source("h.e.mrak = 7;")}}));
    let (health, message) = cluster.wait_reason("acme", "p4program/marker", "CompileFailed");
    assert_eq!(health, Health::Failed);
    assert!(message.starts_with("spec.source.inline: main.p4:11"), "{message}");
    assert_eq!(cluster.wait_event("marker", "CompileFailed"), message);
    assert_argo_cd(cluster, "acme", "p4program/marker", "Degraded");

    site.edit("bolt", json!({"entries": marking(22)}));
    site.wait_for_marks([1, 22]);
    cluster.wait_ready("net", "fabric/lab");

    let test = json!({"send": {"port": 1, "hex": ""}, "expect": []});
    site.edit(
        "acme",
        json!({"source": {"inline": source("")}, "entries": marking(5), "tests": [test]}),
    );
    let (_, message) = cluster.wait_reason("acme", "p4program/marker", "TestFailed");
    assert!(message.contains("expected a drop"), "{message}");
    assert_eq!(site.marks(), [1, 22]);

    site.edit("acme", json!({"entries": marking(1), "tests": null}));
    cluster.wait_ready("acme", "p4program/marker");
}

fn a_tenant_stays_within_its_bounds(site: &Site) {
    let cluster = site.cluster;
    let route = |namespace| {
        let spec = json!({
            "fabric": {"name": "lab", "namespace": "net"}, "priority": 9,
            "match": {"ingressPort": 2}, "path": [{"switch": "s1", "egressPort": 1}],
        });
        object("FlowRoute", namespace, "theft", spec)
    };
    cluster.apply(&list([route("acme"), route("default")]));
    assert!(cluster.wait_reason("acme", "flowroute/theft", "Forbidden").1.contains("flowSpace"));
    assert!(
        cluster.wait_reason("default", "flowroute/theft", "Forbidden").1.contains("as a tenant")
    );
    cluster.run(&["delete", "flowroutes", "-A", "--field-selector=metadata.name=theft"]);

    cluster.run(&["delete", "-n", "bolt", "p4program/marker"]);
    cluster.wait_reason("net", "composition/all", "DependencyNotFound");
    assert_eq!(site.marks(), [1, 22], "deleting a program that is in use cuts nothing");
    cluster.apply(&list(site.tenants()));
    site.wait_for_marks([1, 2]);
}

fn a_revision_is_pinned_until_the_spec_changes(site: &Site) {
    let cluster = site.cluster;
    cluster.p4weave(&["rollback", "-n", "net"]).unwrap();
    site.wait_for_marks([1, 22]);
    assert_eq!(cluster.wait_reason("net", "fabric/lab", "Pinned").0, Health::Failed);
    assert!(cluster.p4weave(&["status", "-n", "net"]).unwrap().contains("by hand"));

    site.edit("bolt", json!({"entries": marking(3)}));
    site.wait_for_marks([1, 3]);
    cluster.run(&["annotate", "-n", "net", "fabric/lab", "reconcile.fluxcd.io/requestedAt=now"]);
    cluster.wait_until("net", "fabric/lab", |fabric, health| {
        health == Health::Current && fabric["status"]["lastHandledReconcileAt"] == "now"
    });
}

fn drift_is_repaired_and_reported(site: &Site, web: &Web, metrics: &str) {
    let mut intruder = site.device.controller(u128::MAX);
    let entries = intruder.read(v1::TableEntry::default()).unwrap();
    let deletions =
        entries.into_iter().map(|entry| v1::Update::new(v1::update::Type::Delete, entry));
    intruder.write(deletions.collect()).unwrap();
    drop(intruder);
    site.cluster.wait_event("s1", "DriftRepaired");
    site.wait_for_marks([1, 3]);
    eventually("an alert", || web.posted().into_iter().find(|it| it.contains("DriftDetected")));
    let page = web::get(metrics, "/metrics");
    let line = page.lines().find(|line| line.contains("reason=\"DriftDetected\"")).unwrap();
    assert!(!line.ends_with(" 0"), "{line}");
    let value = |start: &str| {
        let line =
            page.lines().find(|line| line.starts_with(start) && line.contains("tenant=\"acme\""));
        line.and_then(|line| line.rsplit(' ').next()?.parse::<u64>().ok())
    };
    assert_eq!(value("p4weave_table_entries"), Some(1), "{page}");
    assert!(value("p4weave_program_packets_total") > Some(0), "{page}");
    assert!(web::get(metrics, "/readyz").contains("200 OK"));
}

fn a_rotated_secret_is_used_without_a_restart(cluster: &Cluster) {
    let [wrong, right] =
        [(); 2].map(|()| rcgen::generate_simple_self_signed(["switch".to_owned()]).unwrap());
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("crt"), right.cert.pem()).unwrap();
    std::fs::write(folder.path().join("key"), right.signing_key.serialize_pem()).unwrap();
    let mut command = tools::p4weave();
    command.current_dir(&folder).args([
        "switch",
        "--listen=127.0.0.1:0",
        "--tls-cert=crt",
        "--tls-key=key",
    ]);
    let mut switch = Process::spawn("switch", &mut command);
    let tls = json!({"secretRef": {"name": "trust"}, "serverName": "switch"});
    let spec =
        json!({"fabric": "secure", "address": switch.wait_for_log("listening on "), "tls": tls});
    let fabric = object("Fabric", "default", "secure", json!({"rollout": {"drain": "1ms"}}));
    let objects = list([fabric, object("Switch", "default", "s", spec)]);
    let trust = |pem: String| {
        let secret = json!({"apiVersion": "v1", "kind": "Secret", "metadata": {"name": "trust"}, "stringData": {"ca.crt": pem}});
        cluster.apply(&secret.to_string());
    };
    trust(wrong.cert.pem());
    cluster.apply(&objects);
    cluster.wait_reason("default", "switch/s", "Unreachable");
    trust(right.cert.pem());
    cluster.wait_ready("default", "switch/s");
    cluster.try_run(&["delete", "-f", "-"], &objects).unwrap();
}

fn deletion_ends_even_when_the_switch_is_gone(Site { cluster, device }: Site) {
    cluster.patch("net", "fabric/lab", &json!({"spec": {"rollout": {"timeout": "1s"}}}));
    drop(device);
    assert_eq!(cluster.wait_reason("net", "switch/s1", "Unreachable").0, Health::InProgress);
    cluster.run(&["delete", "fabrics,switches,flowroutes", "-A", "--all"]);
    assert_eq!(cluster.list("fabricrevisions").len(), 0);
}
