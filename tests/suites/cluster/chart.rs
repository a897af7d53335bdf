//! The chart: what it renders, and what its roles allow.

use std::process::Command;
use std::{env, fs};

use p4weave_tests::cluster::Cluster;
use p4weave_tests::{run, tools};
use serde_json::{Value, json};

/// Rendered by Helm's engine, and valid under current Kubernetes schemas.
fn render(values: &Value) -> Option<Result<String, String>> {
    let Some(python) = tools::python() else {
        tools::skip_outside_ci("chart", "it needs the Python tools of tests/setup");
        return None;
    };
    let script = tools::repository().join("tests/clients/chart.py");
    Some(run(Command::new(python).arg(script).arg(values.to_string()), ""))
}

fn everything() -> Value {
    json!({
        "shard": "east", "logJson": true, "rbac": {"namespaces": ["net", "acme"]},
        "switches": {"tofinoImage": "tofino"}, "alerts": {"secret": "hooks"},
        "allowedHosts": {"sources": ["*.code.example"], "flux": ["flux:80"], "metrics": ["prometheus:9090"]},
        "gateway": {"enabled": true, "tlsSecret": "gateway", "clientCertificates": true}, "nodeSelector": {"role": "control"},
        "monitoring": {"serviceMonitor": true, "rules": true, "dashboard": true, "labels": {"release": "x"}},
    })
}

#[test]
fn the_plain_manifests_are_what_the_chart_renders() {
    let Some(rendered) = render(&json!({"crds": {"install": false}})) else { return };
    let (rendered, path) =
        (rendered.unwrap(), tools::repository().join("charts/kustomize/operator.yaml"));
    if env::var_os("P4WEAVE_BLESS").is_some() {
        fs::write(&path, &rendered).unwrap();
    }
    assert!(
        fs::read_to_string(path).unwrap() == rendered,
        "stale; run this test with P4WEAVE_BLESS=1"
    );
}

#[test]
fn a_misspelt_value_is_refused() {
    let Some(rendered) = render(&json!({"replcas": 3})) else { return };
    assert!(rendered.unwrap_err().contains("'replcas' not allowed"));
}

/// With every option on, the server accepts it and the operator knows every flag that it passes.
pub fn the_whole_chart_upgrades_an_installation(cluster: &Cluster) {
    let Some(rendered) = render(&everything()) else { return };
    let rendered = rendered.unwrap();
    let known =
        rendered.split("---\n").filter(|text| !text.contains("apiVersion: monitoring.coreos.com"));
    cluster.apply(&known.collect::<Vec<_>>().join("---\n"));
    let deployment = cluster.get("p4weave-system", "deployment/p4weave").unwrap();
    let arguments =
        deployment["spec"]["template"]["spec"]["containers"][0]["args"].as_array().unwrap();
    let mut command = tools::p4weave();
    run(command.arg("operator").args(arguments.iter().filter_map(Value::as_str)).arg("--help"), "")
        .unwrap();
    let explained = cluster.run(&["explain", "flowroute.spec.match.dstIP"]);
    assert!(explained.contains("destination address"), "{explained}");
}

pub fn a_tenant_can_do_no_more_than_it_should(cluster: &Cluster) {
    cluster.run(&["create", "-n", "acme", "serviceaccount", "git"]);
    cluster.run(&[
        "create",
        "-n",
        "acme",
        "rolebinding",
        "git",
        "--clusterrole=p4weave-tenant",
        "--serviceaccount=acme:git",
    ]);
    let tenant = cluster.service_account("acme", "git");
    let attempt = |line: &str| tenant.try_run(&line.split(' ').collect::<Vec<_>>(), "");
    p4weave_tests::eventually("the role to take effect", || {
        attempt("label -n acme flowroute/all a=b").ok()
    });
    for line in [
        "get -n bolt p4programs",
        "label -n bolt flowroute/all a=b",
        "label -n net fabric/lab a=b",
        "get -n acme switches",
        "get -n net fabricrevisions",
        "get -n acme secrets",
        "patch -n acme flowroute/all --subresource=status --type=merge -p {}",
    ] {
        let refusal = attempt(line).unwrap_err();
        assert!(refusal.contains("(Forbidden)"), "{refusal}");
    }
}
