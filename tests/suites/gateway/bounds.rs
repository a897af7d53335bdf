//! What a controller cannot do.

use p4weave_p4runtime::config::Object;
use p4weave_p4runtime::v1::set_forwarding_pipeline_config_request::Action;
use p4weave_p4runtime::v1::stream_message_request::Update as Request;
use p4weave_p4runtime::v1::stream_message_response::Update as Response;
use p4weave_p4runtime::{batch, v1::update::Type};
use p4weave_tests::switches::{Network, config};

use super::*;

fn codes(result: Result<(), tonic::Status>) -> Vec<Code> {
    let outcomes = batch::outcomes(&result.unwrap_err()).unwrap();
    outcomes.iter().map(|outcome| outcome.canonical_code.into()).collect()
}

fn packet_out(port: u8, payload: Vec<u8>) -> Request {
    let metadata = vec![v1::PacketMetadata { metadata_id: 1, value: vec![port] }];
    Request::Packet(v1::PacketOut { payload, metadata })
}

#[test]
fn a_stranger_is_refused_and_a_withdrawn_token_ends_its_stream() {
    let lab = Lab::new(Kind::Builtin);
    let code = |result: Result<Controller, tonic::Status>| result.map(drop).unwrap_err().code();
    assert_eq!(code(Controller::connect(&lab.gateway, 1)), Code::Unauthenticated);
    assert_eq!(code(lab.connect("the-token-of-nobody", 1)), Code::Unauthenticated);
    assert_eq!(code(lab.connect(ACME, 2)), Code::NotFound);
    let mut acme = lab.connect(ACME, 1).unwrap();
    lab.secret("acme", json!({"token": "a-newer-token-of-acme"}));
    assert_eq!(acme.try_receive().unwrap_err().code(), Code::Unauthenticated);
    assert_eq!(acme.read(v1::TableEntry::default()).unwrap_err().code(), Code::Unauthenticated);
}

#[test]
fn a_controller_sees_its_own_program_and_no_other_id() {
    let lab = Lab::new(Kind::Builtin);
    let [mut acme, mut zenith] = [ACME, ZENITH].map(|token| lab.connect(token, 1).unwrap());
    assert_eq!(acme.get_pipeline().unwrap().p4info.unwrap(), lab.compiled.p4info);
    let push = acme.set_pipeline(Action::VerifyAndCommit, Some(config(&lab.compiled, 1)));
    assert_eq!(push.unwrap_err().code(), Code::PermissionDenied);
    zenith.install(&lab.stations([1], 4)).unwrap();
    assert_eq!(held(&mut acme), Content::new());

    // A backup controller of the switch itself finds out the ids of the host and of both tenants.
    let mut spy = lab.device.controller(1);
    let (linked, everything) = (spy.get_pipeline().unwrap().p4info.unwrap(), held(&mut spy));
    for table_id in linked.tables.iter().map(Object::id) {
        let read = acme.read(v1::TableEntry { table_id, ..<_>::default() });
        assert_eq!(read.unwrap_err().code(), Code::InvalidArgument);
    }
    let counter = v1::CounterEntry { counter_id: linked.counters[0].id(), ..<_>::default() };
    assert_eq!(acme.read(counter).unwrap_err().code(), Code::InvalidArgument);
    let deletions = everything.keys().map(|key| v1::Update::new(Type::Delete, key.to_entity(None)));
    assert_eq!(
        codes(acme.write(deletions.collect())),
        vec![Code::InvalidArgument; everything.len()]
    );
    assert_eq!(held(&mut spy), everything);
}

#[test]
fn writes_keep_to_the_owned_tables_the_quota_and_the_primary() {
    let lab = Lab::new(Kind::Builtin);
    let mut acme = lab.connect(ACME, 1).unwrap();
    let blocked =
        json!({"entries": [{"table": "blocked", "match": {"source": 1}, "action": "NoAction"}]});
    assert_eq!(codes(acme.install(&content(&lab.compiled, &blocked))), [Code::PermissionDenied]);
    let outcomes = codes(acme.install(&lab.stations(0..21, 2)));
    assert_eq!(outcomes[19..], [Code::Ok, Code::ResourceExhausted]);
    assert_eq!(held(&mut acme), lab.stations(0..20, 2));
    acme.apply(&lab.stations(0..20, 2).diff(&lab.stations(0..19, 3))).unwrap();
    assert_eq!(codes(acme.install(&lab.stations(18..20, 3))), [Code::AlreadyExists, Code::Ok]);

    let group = |size: u16| {
        let replicas =
            Vec::from_iter((0..size).map(|instance| json!({"port": 1, "instance": instance})));
        content(&lab.compiled, &json!({"multicastGroups": [{"id": size, "replicas": replicas}]}))
    };
    acme.install(&group(200)).unwrap();
    assert_eq!(codes(acme.install(&group(57))), [Code::ResourceExhausted]);

    let caller = Caller { device_id: 1, token: Some(ACME) };
    let _successor = Controller::connect_as(caller, &lab.gateway, 2).unwrap();
    assert_eq!(acme.write(Vec::new()).unwrap_err().code(), Code::PermissionDenied);
    lab.connect(ZENITH, 1).unwrap().install(&lab.stations(0..30, 4)).unwrap();
}

#[test]
fn packets_go_out_only_in_the_tenants_flows_and_by_its_ports() {
    let lab = Lab::new(Kind::Builtin);
    let (mut acme, network) = (lab.connect(ACME, 1).unwrap(), Network::new([&lab.device], &[]));
    acme.send(packet_out(1, frame(20, 1, 2)));
    let Response::Error(error) = acme.receive() else { panic!("no error") };
    assert_eq!(Code::from(error.canonical_code), Code::PermissionDenied);
    // The network holds the ports once a packet has come in by one.
    network.send(0, Port(1), frame(10, 1, 2));
    assert!(matches!(acme.receive(), Response::Packet(_)));
    acme.send(packet_out(4, frame(10, 1, 3)));
    acme.send(packet_out(2, frame(10, 1, 2)));
    let first = network.receive();
    assert_eq!((first.port, first.bytes), (Port(2), frame(10, 1, 2)));
}

#[test]
fn a_controller_that_floods_and_never_reads_holds_up_no_other() {
    let lab = Lab::new(Kind::Builtin);
    let [acme, mut zenith] = [ACME, ZENITH].map(|token| lab.connect(token, 1).unwrap());
    // Each comes back as a packet-in. At its pace, the flood lasts longer than the test may.
    (0..500_000).for_each(|_| acme.send(packet_out(255, frame(10, 1, 2))));
    zenith.install(&lab.stations([1], 5)).unwrap();
    assert_eq!((lab.ports(20, 4, 1), lab.ports(20, 4, 2)), (vec![5], vec![]));
    let Response::Packet(packet) = zenith.receive() else { panic!("no packet") };
    assert_eq!(packet.payload, frame(20, 99, 2));
}
