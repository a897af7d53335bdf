//! What happens to packets.

use p4weave_switch::{Executable, Fault, Switch};

use super::*;

fn running(kind: Kind, sketch: Sketch) -> Bench {
    Bench::new(
        kind,
        sketch,
        &json!({"cloneSessions": [{"id": 1, "replicas": [{"port": 7, "instance": 0}]}]}),
    )
}

fn fault(sketch: Sketch) -> Option<Fault> {
    let executable = Executable::new(sketch.compile()).unwrap();
    Switch::running(executable, None).receive(Port(1), &[0; 4]).fault
}

const WIDE: &str = "header wide_t { bit<2048> x; } header byte_t { bit<8> x; }";

on_both_switches! {
    fn a_recirculated_packet_has_port_zero_and_only_its_field_list(kind) {
        let ingress = "if (std.instance_type == 0) { meta.kept = 5; meta.lost = 6; }
            hdr.h = { (bit<8>) std.instance_type, (bit<8>) std.ingress_port, meta.kept, meta.lost };";
        let egress = "if (hdr.h.op == 0) { recirculate_preserving_field_list(1); }";
        let bench = running(kind, Sketch { ingress, egress, ..<_>::default() });
        assert_eq!(bench.send(&[0; 4]), [(0, vec![4, 0, 5, 0])]);
    }

    fn an_ingress_clone_is_parsed_again_before_its_field_list_is_restored(kind) {
        let bench = running(kind, Sketch {
            parser: Some("meta.lost = 3; hdr.h.a = hdr.h.a + 1; transition accept; }"),
            ingress: "meta.kept = 5; hdr.h.op = 9; clone_preserving_field_list(CloneType.I2E, 1, 1);",
            egress: "hdr.h.b = meta.kept; hdr.h.c = meta.lost;",
            ..<_>::default()
        });
        assert_eq!(bench.send(&[0; 4]), [(0, vec![9, 1, 5, 3]), (7, vec![0, 1, 5, 0])]);
    }

    fn a_parser_error_does_not_drop_the_packet(kind) {
        let ingress = "if (std.parser_error == error.PacketTooShort) { std.egress_spec = 3; }";
        assert_eq!(running(kind, Sketch { ingress, ..<_>::default() }).send(&[1, 2]), [(3, vec![1, 2])]);
    }

    fn port_511_drops(kind) {
        let ingress = "std.egress_spec = 0x100 + (bit<9>) hdr.h.a;";
        let bench = running(kind, Sketch { ingress, ..<_>::default() });
        assert_eq!((bench.ports(&[0, 253, 0, 0]), bench.ports(&[0, 255, 0, 0])), (vec![509], vec![]));
    }

    fn a_packet_may_grow_by_512_bytes(kind) {
        let ingress = "hdr.w[0].setValid(); hdr.w[1].setValid();";
        let bench = running(kind, Sketch { types: WIDE, headers: "wide_t[2] w;", ingress, ..<_>::default() });
        assert_eq!(bench.send(&[0; 4])[0].1.len(), 516);
    }

    fn an_invalid_header_holds_what_an_earlier_packet_left(kind) {
        let bench = running(kind, Sketch {
            types: WIDE,
            headers: "byte_t x;",
            parser: Some("transition select(hdr.h.op) { 1: more; default: accept; } }
                state more { pkt.extract(hdr.x); transition accept; }"),
            ingress: "hdr.h.a = hdr.x.x;",
            ..<_>::default()
        });
        bench.send(&[1, 0, 0, 0, 42]);
        assert_eq!(bench.send(&[0; 4]), [(0, vec![0, 42, 0, 0])]);
    }

    fn the_first_of_a_programs_entries_wins_and_the_highest_of_a_controllers(kind) {
        let locals = "action mark(bit<8> value) { hdr.h.b = hdr.h.c; hdr.h.c = value; }
            table own {
                key = { hdr.h.op: ternary; }
                actions = { mark; }
                const entries = { 0 &&& 1: mark(1); 0 &&& 2: mark(2); }
            }
            table t { key = { hdr.h.op: ternary; } actions = { mark; } }";
        let entry = |it: u8| json!({"table": "t", "match": {"op": format!("0&&&{it}")}, "priority": it,
            "action": "mark", "params": {"value": it}});
        let sketch = Sketch { locals, ingress: "own.apply(); t.apply();", ..<_>::default() };
        let bench = Bench::new(kind, sketch, &json!({"entries": [entry(1), entry(2)]}));
        assert_eq!(bench.send(&[0; 4]), [(0, vec![0, 0, 1, 2])]);
    }

    fn a_packet_may_recirculate_as_often_as_it_likes(kind) {
        let egress = "if (hdr.h.a != 8) {
                hdr.h.b = hdr.h.b + 1;
                if (hdr.h.b == 0) { hdr.h.a = hdr.h.a + 1; }
                recirculate_preserving_field_list(1);
            }";
        assert_eq!(running(kind, Sketch { egress, ..<_>::default() }).send(&[0; 4]), [(0, vec![0, 8, 0, 0])]);
    }

    fn a_failed_assertion_stops_bmv2_and_is_a_fault_of_the_built_in_switch(kind) {
        let mut bench = running(kind, Sketch { ingress: "assert(hdr.h.op == 0);", ..<_>::default() });
        assert_eq!(bench.ports(&[0; 4]), [0]);
        let out = bench.device.exchange(vec![Frame { port: Port(1), bytes: vec![1; 4] }]);
        assert_eq!(out.unwrap_or_default(), []);
        let process = &mut bench.device.process;
        match kind {
            Kind::Bmv2 => assert!(!p4weave_tests::eventually("the abort", || process.exited()).success()),
            Kind::Builtin => _ = process.wait_for_log("an assertion failed"),
        }
    }
}

#[test]
fn what_would_hang_or_corrupt_bmv2_is_a_fault() {
    let egress = "recirculate_preserving_field_list(1);";
    assert_eq!(fault(Sketch { egress, ..<_>::default() }), Some(Fault::EndlessPacket));
    let parser = Some("transition spin; } state spin { transition spin; }");
    assert!(matches!(fault(Sketch { parser, ..<_>::default() }), Some(Fault::EndlessParser(_))));
    let locals = "action spin() { for (;;) { hdr.h.a += 1; } }";
    let sketch = Sketch { locals, ingress: "spin();", ..<_>::default() };
    assert_eq!(fault(sketch), Some(Fault::EndlessLoop));
    let branch = format!("if (hdr.h.op == 99) {{ {} }}", "hdr.h.a += 1;".repeat(400));
    let locals = &format!("action spin() {{ for (bit<32> i in 0 .. 50000) {{ {branch} }} }}");
    let sketch = Sketch { locals, ingress: "spin();", ..<_>::default() };
    assert_eq!(fault(sketch), Some(Fault::EndlessLoop), "a round's branches count too");
    let ingress = "hdr.w[0].setValid(); hdr.w[1].setValid(); hdr.x.setValid();";
    let sketch =
        Sketch { types: WIDE, headers: "wide_t[2] w; byte_t x;", ingress, ..<_>::default() };
    assert_eq!(fault(sketch), Some(Fault::Growth));
}
