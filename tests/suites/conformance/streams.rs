//! Arbitration, and what else travels on the stream channel.

use p4weave_p4runtime::config::Object;
use p4weave_p4runtime::v1::stream_message_request::Update as Request;
use p4weave_p4runtime::v1::stream_message_response::Update as Response;

use super::*;

fn is_primary(arbitration: &v1::MasterArbitrationUpdate) -> bool {
    arbitration.status.as_ref().unwrap().code == 0
}

fn becomes_primary(controller: &mut Controller) -> bool {
    match controller.receive() {
        Response::Arbitration(arbitration) => is_primary(&arbitration),
        other => panic!("{other:?} is no arbitration"),
    }
}

on_both_switches! {
    fn the_primary_is_the_highest_that_is_connected_now(kind) {
        let mut bench = Bench::new(kind, FORWARDER, &json!({}));
        let backup = bench.device.controller(5);
        assert!(!is_primary(&backup.arbitration));
        assert_eq!(backup.arbitration.election_id, Some(10.into()));
        let twin = Controller::connect(bench.device.address(), 10);
        assert_eq!(code(twin.map(drop)), Code::InvalidArgument);

        let usurper = bench.device.controller(20);
        assert!(is_primary(&usurper.arbitration) && !becomes_primary(&mut bench.controller));
        assert_eq!(code(bench.write(Type::Insert, &route(1, 2))), Code::PermissionDenied);
        assert_eq!(code(bench.push(Action::VerifyAndCommit, 2)), Code::PermissionDenied);
        assert_eq!(bench.entries(), []);
        drop(usurper);
        assert!(becomes_primary(&mut bench.controller));
        bench.write(Type::Insert, &route(1, 2)).unwrap();
    }

    fn metadata_travels_in_the_controller_headers(kind) {
        let sketch = Sketch {
            types: r#"@controller_header("packet_out") header out_t { bit<9> port; bit<23> rest; }
                @controller_header("packet_in") header in_t { bit<8> first; bit<8> second; }"#,
            headers: "out_t packet_out; in_t packet_in;",
            ingress: "std.egress_spec = std.ingress_port;",
            ..<_>::default()
        };
        let mut bench = Bench::new(kind, sketch, &json!({}));
        let field = |metadata_id, value: &[u8]| v1::PacketMetadata { metadata_id, value: value.into() };
        let packet = |metadata| Request::Packet(v1::PacketOut { payload: vec![7], metadata });
        bench.controller.send(packet(vec![field(1, &[2, 0])]));
        bench.controller.send(packet(vec![field(9, &[1])]));
        bench.controller.send(packet(vec![field(1, &[3])]));
        let metadata = vec![field(1, &[1]), field(2, &[0x80])];
        assert_eq!(bench.controller.receive(), Response::Packet(v1::PacketIn { payload: vec![0, 0, 7], metadata }));
    }

    fn a_digest_is_not_repeated_until_it_is_acknowledged(kind) {
        let (types, ingress) = ("struct learn_t { bit<8> op; }", "digest<learn_t>(1, { hdr.h.op });");
        let mut bench = Bench::new(kind, Sketch { types, ingress, ..<_>::default() }, &json!({}));
        let digest_id = bench.compiled.p4info.digests[0].id();
        let config = v1::digest_entry::Config { max_timeout_ns: 0, max_list_size: 1, ack_timeout_ns: 1 << 40 };
        assert_eq!(bench.write_one(Type::Insert, v1::DigestEntry { digest_id, config: Some(config) }), Code::Ok);
        for op in [1, 1, 2] {
            bench.send(&[op, 0, 0, 0]);
        }
        for op in [1, 2] {
            let Response::Digest(list) = bench.controller.receive() else { panic!("no digest") };
            let members = vec![v1::P4Data { data: Some(v1::p4_data::Data::Bitstring(vec![op])) }];
            let data = Some(v1::p4_data::Data::Struct(v1::P4StructLike { members }));
            assert_eq!((list.digest_id, list.list_id, list.data), (digest_id, op.into(), vec![v1::P4Data { data }]));
        }
    }

    fn an_idle_entry_is_reported(kind) {
        let locals = FORWARDER.locals.replace("size = 200;", "support_timeout = true;");
        let mut bench = Bench::new(kind, Sketch { locals: &locals, ..FORWARDER }, &json!({}));
        let entry = v1::TableEntry { idle_timeout_ns: 100_000_000, ..bench.entry(&route(1, 2)) };
        assert_eq!(bench.write_one(Type::Insert, entry.clone()), Code::Ok);
        let Response::IdleTimeoutNotification(idle) = bench.controller.receive() else { panic!("no notice") };
        assert_eq!(idle.table_entry, [v1::TableEntry { action: None, ..entry }]);
    }
}
