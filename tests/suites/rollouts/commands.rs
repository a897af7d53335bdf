//! The commands, as a person uses them.

use std::io::{Read, Write};

use p4weave_tests::switches::Frame;
use p4weave_tests::{eventually, free_port};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair};

use super::*;

fn commit(site: &Site, program: Value) {
    let mut objects = site.fabric(json!({"rollout": {"drain": "100ms", "timeout": "60s"}}));
    objects.extend([composition(&["forwarder"]), program, route(&[(1, &["forwarder"])])]);
    site.write(&objects, &[FORWARDER]);
}

fn running(version: u8) -> Site {
    let site = Site::new(Kind::Builtin, 1);
    commit(&site, forwarder(version));
    site.run("apply", 0);
    site
}

/// The version that a packet meets. One that is held during a swap comes out too late to be seen.
fn version(site: &Site) -> u8 {
    let send = || site.devices[0].exchange(vec![Frame { port: HOST, bytes: request(0) }]).unwrap();
    signatures(&eventually("a packet to pass", || send().pop()).bytes)[0]
}

fn with_strategy(version: u8, strategy: Value) -> Value {
    let mut program = forwarder(version);
    program["spec"]["strategy"] = strategy;
    program
}

#[test]
fn every_demo_shows_its_claim() {
    for story in ["case-study", "canary", "shadow", "standby"] {
        let mut demo = tools::p4weave();
        let told = expect(demo.args(["demo", story]).current_dir("/").output().unwrap(), 0);
        assert!(told.contains("mixed 0, duplicated 0"), "{told}");
    }
}

#[test]
fn plan_tells_what_apply_would_do_and_rollback_undoes_it() {
    let site = running(1);
    assert!(site.run("plan --exit-code", 0).starts_with("No changes"));
    commit(&site, forwarder(2));
    assert!(site.run("plan --exit-code", 2).contains("change P4Program default/forwarder"));
    let plan: Value = serde_json::from_str(&site.run("plan --json", 0)).unwrap();
    assert_eq!(plan["switches"]["s1"]["tables"]["host.classify"]["modify"], 1);
    assert_eq!(version(&site), 1);
    site.run("apply", 0);
    assert_eq!(version(&site), 2);

    assert!(site.run("rollback --to 9", 1).contains("revision 9 is not stored"));
    site.run("rollback", 0);
    assert_eq!(version(&site), 1);
    let status: Value = serde_json::from_str(&site.run("status --json", 0)).unwrap();
    assert_eq!(
        (&status["pinned"], &status["revisions"][2]["phase"]),
        (&json!(1), &json!("Applied"))
    );
    site.run("apply", 0);
    assert_eq!(version(&site), 2);
}

#[test]
fn a_state_directory_serves_one_process_and_one_fabric() {
    let site = running(1);
    let mut first = site.watch("");
    first.wait_for_log("is live at");
    assert!(site.run("apply", 1).contains("holds the lock"));
    drop(first);
    site.run("apply", 0);
    assert!(site.run("apply -n other", 1).contains("belongs to Fabric default/f"));
}

#[test]
fn a_watch_says_when_a_fabric_has_become_live_after_all() {
    let mut site = running(1);
    site.devices[0].process.terminate();
    let mut operator = site.watch("");
    operator.wait_for_log("error: ");
    assert!(!operator.log().contains("is live at"));
    site.devices[0].restart();
    operator.wait_for_log("is live at revision 1");
}

#[test]
fn a_refused_route_and_an_unreachable_switch_are_named() {
    let mut site = running(1);
    let objects = |site: &Site, route| {
        let rest = [composition(&["forwarder"]), forwarder(1), route];
        [&site.fabric(json!({"rollout": {"timeout": "1s"}}))[..], &rest].concat()
    };
    site.write(&objects(&site, route(&[(1, &[]), (1, &[])])), &[FORWARDER]);
    let told = site.run("apply", 1);
    assert!(
        told.contains("all.yaml:") && told.contains("spec.path[1]") && told.contains("loop"),
        "{told}"
    );
    assert_eq!(version(&site), 1);

    site.write(&objects(&site, route(&[(1, &["forwarder"])])), &[FORWARDER]);
    site.devices[0].process.terminate();
    assert!(site.run("apply", 1).contains("Switch default/s1: switch s1 (127.0.0.1:"));
}

#[test]
fn a_paused_canary_is_promoted_and_its_standby_taken_back() {
    let site = running(1);
    commit(
        &site,
        with_strategy(2, json!({"canary": {"steps": [{"match": {"dstPort": 1}}]}, "standby": {}})),
    );
    assert!(site.run("apply", 1).contains("it waits to be promoted"));
    assert_eq!(version(&site), 1);
    site.run("promote forwarder", 0);
    assert_eq!(version(&site), 2);
    assert!(site.run("promote forwarder", 1).contains("has no candidate"));
    assert!(site.run("checkpoint --restore forwarder", 1).contains("there is none"));
    assert!(site.run("checkpoint forwarder", 0).contains("1 register cells are saved"));
    site.run("abort default/forwarder", 0);
    assert_eq!(version(&site), 1);
}

#[test]
fn a_mismatch_is_saved_as_a_pcap_and_as_a_test_that_blocks_the_candidate() {
    let site = running(1);
    commit(&site, with_strategy(2, json!({"shadow": {"ignore": ["checksum"]}})));
    let operator = site.watch("");
    eventually("a mismatch", || {
        assert_eq!(version(&site), 1);
        site.run("mismatches forwarder", 0).contains("differ in ipv4.id;").then_some(())
    });
    drop(operator);
    let pcap = site.path("found.pcap");
    let test = site.run(&format!("mismatches forwarder --tests --pcap {}", pcap.display()), 0);
    assert_eq!(std::fs::read(pcap).unwrap().len(), 24 + 3 * (16 + request(0).len()));

    let test: Value = serde_json::from_str(test.trim_start_matches("- ")).unwrap();
    for (version, code) in [(2, 1), (1, 0)] {
        let mut objects = site.fabric(json!({"tests": [test], "rollout": {"drain": "10ms"}}));
        objects.extend([
            composition(&["forwarder"]),
            forwarder(version),
            route(&[(1, &["forwarder"])]),
        ]);
        site.write(&objects, &[FORWARDER]);
        assert_eq!(site.run("apply", code).contains("ipv4.id on s1"), code == 1);
    }
}

#[test]
fn a_prometheus_query_judges_a_step() {
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = server.local_addr().unwrap();
    std::thread::spawn(move || {
        for mut client in server.incoming().flatten() {
            let body = r#"{"data": {"result": [{"value": [0, "7"]}]}}"#;
            let _ = client.read(&mut [0; 4096]);
            let _ =
                write!(client, "HTTP/1.1 200 OK\r\ncontent-length: {}\r\n\r\n{body}", body.len());
        }
    });
    let site = running(1);
    let check = json!({"prometheus": {"address": format!("http://{address}"), "query": "errors"}, "max": 3});
    let strategy = json!({"canary": {"steps": [{"weight": 100, "pause": "500ms"}]}, "analysis": {"minPackets": 1, "checks": [check]}});
    commit(&site, with_strategy(2, strategy));
    let operator = site.watch(&format!(" --metrics-host {address}"));
    eventually("a verdict", || {
        version(&site);
        operator.log().contains("query errors is 7, above the maximum of 3").then_some(())
    });
}

/// An authority's certificate, and a certificate and key that it has signed for loopback.
fn credentials() -> [String; 3] {
    let mut params = CertificateParams::default();
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    params.distinguished_name.push(rcgen::DnType::CommonName, "switches");
    let issuer = CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap();
    let (key, leaf) = (KeyPair::generate().unwrap(), CertificateParams::new(["127.0.0.1".into()]));
    [issuer.pem(), leaf.unwrap().signed_by(&key, &issuer).unwrap().pem(), key.serialize_pem()]
}

#[test]
fn mutual_tls_is_rotated_without_a_restart() {
    let (site, address) = (Site::new(Kind::Builtin, 0), format!("127.0.0.1:{}", free_port()));
    let (right, wrong) = (credentials(), credentials());
    let mut switch = tools::p4weave();
    switch.args(["switch", "--listen", &address]);
    for (flag, pem) in ["--tls-client-ca", "--tls-cert", "--tls-key"].into_iter().zip(&right) {
        std::fs::write(site.path(flag), pem).unwrap();
        switch.arg(flag).arg(site.path(flag));
    }
    let _switch = Process::spawn("switch", &mut switch);
    eventually("the switch to listen", || std::net::TcpStream::connect(&address).ok());
    let commit = |[_, certificate, key]: &[String; 3]| {
        let data = json!({"ca.crt": right[0], "tls.crt": certificate, "tls.key": key});
        let secret = json!({"apiVersion": "v1", "kind": "Secret", "metadata": {"name": "tls"}, "stringData": data});
        let spec = json!({"fabric": "f", "target": "Builtin", "address": address, "tls": {"secretRef": {"name": "tls"}}});
        site.write(&[object("Fabric", "f", json!({})), object("Switch", "s1", spec), secret], &[]);
    };
    commit(&wrong);
    let mut operator = site.watch("");
    operator.wait_for_log("Unreachable");
    commit(&right);
    operator.wait_for_log("is live at revision 1");
    assert!(!operator.log().contains("PRIVATE KEY"));
}
