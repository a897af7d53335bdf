//! Programs whose code is kept outside their spec. Each step leaves acme with a new mark.

use flate2::Compression;
use flate2::write::GzEncoder;
use p4weave_tests::cluster::Health;
use p4weave_tests::web::Web;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::site::{Site, source};

const BOLT: u8 = 3;

fn marking_with(mark: u8) -> String {
    source(&format!("h.e.mark = {mark};"))
}

fn take_from(site: &Site, source: Value) {
    let patch = json!([{"op": "replace", "path": "/spec/source", "value": source}]).to_string();
    site.cluster.run(&["patch", "-n", "acme", "p4program/marker", "--type=json", "-p", &patch]);
}

fn wait_reason(site: &Site, reason: &str) -> (Health, String) {
    site.cluster.wait_reason("acme", "p4program/marker", reason)
}

pub fn a_program_follows_its_config_map(site: &Site) {
    take_from(site, json!({"configMapRef": {"name": "code"}}));
    assert_eq!(wait_reason(site, "DependencyNotFound").0, Health::InProgress);
    for mark in [10, 11] {
        let config_map = json!({
            "apiVersion": "v1", "kind": "ConfigMap", "metadata": {"name": "code", "namespace": "acme"},
            "data": {"marker.p4": marking_with(mark)},
        });
        site.cluster.apply(&config_map.to_string());
        site.wait_for_marks([mark, BOLT]);
    }
}

pub fn a_url_must_be_allowed_and_match_its_digest(site: &Site, web: &Web) {
    let (text, other) = (marking_with(12), Web::start());
    let digest = hex::encode(Sha256::digest(&text));
    for (url, sha256, cause) in [
        (other.serve("/a.p4", &*text), &digest, "not on a host that the operator allows"),
        (web.serve("/a.p4", &*text), &"0".repeat(64), "has the digest"),
    ] {
        take_from(site, json!({"url": url, "sha256": sha256}));
        let (health, message) = wait_reason(site, "SourceUnavailable");
        assert!(health == Health::Failed && message.contains(cause), "{message}");
        assert_eq!(site.marks(), [11, BOLT]);
    }
    site.edit("acme", json!({"source": {"sha256": digest}}));
    site.wait_for_marks([12, BOLT]);
}

pub fn a_program_follows_its_flux_source(site: &Site, web: &Web) {
    let group = "source.toolkit.fluxcd.io";
    let schema = json!({"openAPIV3Schema": {"type": "object", "x-kubernetes-preserve-unknown-fields": true}});
    let definition = json!({
        "apiVersion": "apiextensions.k8s.io/v1", "kind": "CustomResourceDefinition",
        "metadata": {"name": format!("gitrepositories.{group}")},
        "spec": {
            "group": group, "scope": "Namespaced", "names": {"kind": "GitRepository", "plural": "gitrepositories"},
            "versions": [{"name": "v1", "served": true, "storage": true, "schema": schema}],
        },
    });
    take_from(site, json!({"sourceRef": {"name": "code"}, "path": "./p4/marker"}));
    assert!(wait_reason(site, "DependencyNotFound").1.contains("GitRepository acme/code"));
    site.cluster.apply(&definition.to_string());
    site.cluster.wait_for_crds();
    for mark in [13, 14] {
        let archive = archive("p4/marker/main.p4", &marking_with(mark));
        let digest = format!("sha256:{}", hex::encode(Sha256::digest(&archive)));
        let repository = json!({
            "apiVersion": format!("{group}/v1"), "kind": "GitRepository",
            "metadata": {"name": "code", "namespace": "acme"},
            "status": {"artifact": {"url": web.serve(&format!("/{mark}.tar.gz"), archive), "digest": digest}},
        });
        site.cluster.apply(&repository.to_string());
        site.wait_for_marks([mark, BOLT]);
    }
}

fn archive(path: &str, text: &str) -> Vec<u8> {
    let mut archive = tar::Builder::new(GzEncoder::new(Vec::new(), Compression::fast()));
    let mut header = tar::Header::new_gnu();
    header.set_size(text.len() as u64);
    archive.append_data(&mut header, path, text.as_bytes()).unwrap();
    archive.into_inner().unwrap().finish().unwrap()
}
