//! The built-in switch as a server: TLS, injected faults, cables and Linux interfaces.

use std::process::Command;
use std::time::Duration;

use p4weave_p4runtime::v1::set_forwarding_pipeline_config_request::Action;
use p4weave_p4runtime::{Client, batch, v1};
use p4weave_switch::{Executable, Listener, Options, Server, Switch, Tls, Verdict};
use p4weave_tests::sketch::{Sketch, content};
use p4weave_tests::switches::{Controller, Port, block_on, config};
use p4weave_tests::{Authority, Process, eventually, run, skip, tools};
use serde_json::json;
use tonic::Code;
use tonic::transport::{Certificate, ClientTlsConfig, Endpoint, Identity};

/// Joins ports 1 and 2, and has a table to write to.
fn wire() -> p4weave_ir::Compiled {
    let locals = "table t { key = { hdr.h.op: exact; } actions = { NoAction; } }";
    let ingress = "t.apply(); std.egress_spec = 3 - std.ingress_port;";
    Sketch { locals, ingress, ..<_>::default() }.compile()
}

fn wired() -> Server {
    let server = Server::new(Options::default());
    server.with_switch(|switch| *switch = Switch::running(Executable::new(wire()).unwrap(), None));
    server
}

fn connect(server: &Server) -> (Listener, Controller) {
    let listener = block_on(server.listen("127.0.0.1:0", None)).unwrap();
    let controller = Controller::connect(&listener.address().to_string(), 1).unwrap();
    (listener, controller)
}

#[test]
fn a_judge_can_refuse_a_write_or_swallow_it() {
    let server = wired();
    let (_listener, mut controller) = connect(&server);
    let entries = Vec::from_iter(
        (0..3).map(|op| json!({"table": "t", "match": {"op": op}, "action": "NoAction"})),
    );
    let entries = content(&wire(), &json!({"entries": entries}));
    let mut verdicts =
        [Verdict::Apply, Verdict::Refuse(Code::Internal), Verdict::Ignore].into_iter();
    server.judge_writes(move |_| verdicts.next().unwrap());
    let outcomes = batch::outcomes(&controller.install(&entries).unwrap_err()).unwrap();
    let codes = Vec::from_iter(outcomes.iter().map(|it| Code::from(it.canonical_code)));
    assert_eq!(codes, [Code::Ok, Code::Internal, Code::Ok]);
    let held = server.with_switch(|switch| switch.content()).unwrap();
    assert_eq!(held.len(), 1);

    server.heal();
    controller.apply(&held.diff(&entries)).unwrap();
    assert_eq!(server.with_switch(|switch| switch.content()).unwrap(), entries);
}

#[test]
fn a_restart_loses_the_pipeline_and_the_primary() {
    let server = wired();
    let (_listener, mut controller) = connect(&server);
    server.restart();
    let mut says = |code, call: fn(&mut Controller) -> Result<(), tonic::Status>| {
        eventually("a new connection", || {
            (call(&mut controller).unwrap_err().code() == code).then_some(())
        });
    };
    says(Code::FailedPrecondition, |controller| controller.get_pipeline().map(drop));
    says(Code::PermissionDenied, |controller| controller.write(Vec::new()));
}

#[test]
fn a_hung_switch_forwards_over_its_cables_and_answers_once_healed() {
    let (first, second) = (wired(), wired());
    let (_listener, mut controller) = connect(&first);
    let mut host = second.tap(Port(2));
    block_on(async { first.cable(Port(2), &second, Port(1), Duration::from_millis(1)) });
    first.hang();
    let reading = std::thread::spawn(move || controller.read(v1::TableEntry::default()));
    first.receive(Port(1), b"frame");
    assert_eq!(block_on(host.recv()).unwrap(), b"frame");
    assert!(!reading.is_finished());
    first.heal();
    assert_eq!(reading.join().unwrap().unwrap(), []);
}

#[test]
fn mutual_tls_admits_only_a_controller_with_a_certificate() {
    let authority = Authority::default();
    let (certificate, key) = authority.issue();
    let identity = Identity::from_pem(&certificate, &key);
    let tls = Tls {
        certificate: certificate.into(),
        key: key.into(),
        client_authority: Some(authority.pem().into()),
    };
    let listener = block_on(wired().listen("127.0.0.1:0", Some(tls))).unwrap();
    let admitted = |config: ClientTlsConfig| {
        let endpoint = Endpoint::from_shared(format!("https://{}", listener.address())).unwrap();
        block_on(async {
            let channel = endpoint.tls_config(config).unwrap().connect_lazy();
            Client::new(channel).capabilities(v1::CapabilitiesRequest {}).await.is_ok()
        })
    };
    let anonymous = ClientTlsConfig::new().ca_certificate(Certificate::from_pem(authority.pem()));
    assert!(admitted(anonymous.clone().identity(identity)));
    assert!(!admitted(anonymous));
}

fn shell(script: &str) -> Result<String, String> {
    run(Command::new("sh").args(["-ec", script]), "")
}

/// Runs itself again in a network namespace of its own, and makes every interface there.
#[test]
fn ping_and_vlan_tags_cross_linux_interfaces() {
    const INSIDE: &str = "P4WEAVE_TEST_NAMESPACE";
    if tools::variable(INSIDE).is_none() {
        if shell("command -v ping nsenter && unshare -rn ip link add s0 type veth peer name h0")
            .is_err()
        {
            return skip("interfaces", "it needs ip, ping, nsenter, and unshare with veth");
        }
        let mut again = Command::new("unshare");
        again.arg("-rn").arg(std::env::current_exe().unwrap()).env(INSIDE, "1");
        let output = run(again.arg("ping_and_vlan_tags_cross_linux_interfaces"), "").unwrap();
        return assert!(output.contains("1 passed"), "{output}");
    }
    let mut far = Process::spawn(
        "host",
        Command::new("unshare").args(["-n", "sh", "-c", "echo ready; exec sleep 120"]),
    );
    far.wait_for_log("ready");
    shell(&format!(
        "for n in 1 2 3; do ip link add s$n type veth peer name h$n; ip link set s$n up; done
        ip link set h2 netns {far}; for link in lo h1 h3; do ip link set $link up; done
        ip address add 10.0.0.1/24 dev h1
        nsenter -t {far} -n sh -ec 'ip address add 10.0.0.2/24 dev h2; ip link set h2 up'",
        far = far.id()
    ))
    .unwrap();
    let arguments = ["switch", "--listen", "127.0.0.1:0", "-i", "1@s1", "-i", "2@s2"];
    let mut switch = Process::spawn("switch", tools::p4weave().args(arguments));
    let mut controller = Controller::connect(&switch.wait_for_log("listening on "), 1).unwrap();
    controller.set_pipeline(Action::VerifyAndCommit, Some(config(&wire(), 1))).unwrap();
    shell("ping -c 1 -w 30 10.0.0.2").unwrap();

    let (near, other) = (wired(), wired());
    near.attach_interface(Port(2), "s3").unwrap();
    other.attach_interface(Port(1), "h3").unwrap();
    let mut host = other.tap(Port(2));
    let tagged = [&[2; 12][..], &[0x81, 0, 0x20, 7, 0x88, 0xb6], &[9; 46]].concat();
    near.receive(Port(1), &tagged);
    // The kernel sends frames of its own as well.
    let mut frames = std::iter::from_fn(|| block_on(host.recv()));
    assert_eq!(frames.find(|frame| frame.starts_with(&[2; 12])), Some(tagged));
}
