//! Tenants cannot reach each other: one hostile tenant for each way of trying.

use p4weave_linker::interface::{DropReason, HostCounter, Tag};
use p4weave_p4runtime::v1::{self, entity::Entity};
use p4weave_tests::rig::{Rig, Tenant, Woven, link_options};
use p4weave_tests::sketch::Sketch;
use p4weave_tests::switches::{Frame, Kind, Port};
use serde_json::{Value, json};

const SECRET: u8 = 0x5e;

/// Shows all that it can see: its table, its register, its metadata, its group and its session.
const VICTIM: Sketch = Sketch {
    types: "header byte_t { bit<8> x; } header wide_t { bit<2048> x; }",
    headers: "byte_t x; wide_t[3] w;",
    parser: Some(
        "transition select(hdr.h.op) { 9: more; default: accept; } }
        state more { pkt.extract(hdr.x); transition accept; }",
    ),
    locals: "@id(1) register<bit<8>>(4) seen;
        @id(1) action mark(bit<8> value) { hdr.h.a = value; }
        @id(1) table t { key = { hdr.h.op: exact; } actions = { mark; } size = 4; }",
    ingress: "t.apply();
        seen.read(hdr.h.c, 0);
        seen.write(0, hdr.h.c + 1);
        hdr.h.b = meta.kept | meta.lost | (bit<8>) std.instance_type | (bit<8>) std.egress_rid
            | (bit<8>) std.checksum_error | (bit<8>) std.priority | (bit<8>) std.mcast_grp;
        hdr.h.b = hdr.h.b + (bit<8>) std.ingress_port + (bit<8>) std.packet_length;
        if (std.parser_error != error.NoError) { hdr.h.b = 0xee; }
        std.egress_spec = 2;
        if (hdr.h.op == 1) { std.mcast_grp = 1; }
        if (hdr.h.op == 2) { clone(CloneType.I2E, 1); }",
    egress: "",
    checksums: "",
};

const ORDINARY: [&[u8]; 4] = [&[0, 0, 0, 0], &[1, 0, 0, 0], &[2, 0, 0, 0], &[9, 0, 0, 0, SECRET]];

/// A full table that marks with `value`, and group 1 and session 1 from `port` on.
fn holdings(value: u8, port: u16) -> Value {
    let entry = |op| json!({"table": "t", "match": {"op": op}, "action": "mark", "params": {"value": value}});
    let replicas = |port| json!([{"id": 1, "replicas": [{"port": port, "instance": 1}, {"port": port + 1, "instance": 2}]}]);
    json!({"entries": Vec::from_iter((0..4).map(entry)), "multicastGroups": replicas(port), "cloneSessions": replicas(port + 2)})
}

/// The victim's names, ids and headers, with other code.
fn hostile(ingress: &str, egress: &str) -> Tenant {
    Sketch { ingress: &format!("t.apply(); {ingress}"), egress, ..VICTIM }
        .tenant(&holdings(0xbb, 20))
}

/// The victim beside a hostile tenant, and the victim alone to compare it with.
struct Siege {
    woven: Woven,
    shared: Rig,
    alone: Rig,
}

#[derive(Clone, Copy)]
enum Chain {
    Victim,
    Hostile,
    HostileThenVictim,
}

impl Siege {
    /// Runs `attack` under each set of optimisations, with ordinary traffic before and after.
    fn lay(kind: Kind, hostile: &Tenant, attack: impl Fn(&mut Self)) {
        let victim = VICTIM.tenant(&holdings(0xaa, 10));
        for options in link_options() {
            let woven = Woven::link(&[&victim, hostile], &[&[0], &[1], &[1, 0]], &options).unwrap();
            let (shared, alone) =
                (woven.start(kind).unwrap(), victim.alone(Kind::Builtin).unwrap());
            let mut siege = Self { woven, shared, alone };
            siege.victim_is_unharmed(Chain::Victim);
            attack(&mut siege);
            siege.victim_is_unharmed(Chain::Victim);
        }
    }

    fn send(&mut self, chain: Chain, bytes: &[u8]) -> Vec<Frame> {
        self.woven.select(&mut self.shared, chain as usize).unwrap();
        self.shared.send(Port(1), bytes).unwrap()
    }

    fn victim_is_unharmed(&mut self, chain: Chain) {
        for bytes in ORDINARY {
            assert_eq!(self.send(chain, bytes), self.alone.send(Port(1), bytes).unwrap());
        }
    }

    fn drops(&mut self, reason: DropReason) -> i64 {
        let index = Some(v1::Index { index: reason as i64 });
        let cell = v1::CounterEntry { counter_id: HostCounter::Drops.id(), index, data: None };
        match &self.shared.read(cell).unwrap()[0].entity {
            Some(Entity::CounterEntry(cell)) => cell.data.unwrap().packet_count,
            other => panic!("{other:?} is no counter"),
        }
    }
}

/// The hostile tenant's packet ends, and is counted under `reason`.
fn is_stopped(kind: Kind, hostile: &Tenant, reason: DropReason) {
    Siege::lay(kind, hostile, |siege| {
        for chain in [Chain::Hostile, Chain::HostileThenVictim] {
            let before = siege.drops(reason);
            assert_eq!(siege.send(chain, &[0; 4]), []);
            assert!(siege.drops(reason) > before);
        }
    });
}

on_both_switches! {
    fn equal_names_and_ids_and_a_full_table_are_its_own(kind) {
        let hostile = hostile("seen.write(0, 0xbb); std.egress_spec = 3;", "");
        Siege::lay(kind, &hostile, |siege| {
            let marked = Frame { port: Port(3), bytes: vec![0, 0xbb, 0, 0] };
            assert_eq!(siege.send(Chain::Hostile, &[0; 4]), [marked]);
        });
    }

    fn an_index_past_its_register_reaches_no_other(kind) {
        let hostile = hostile("seen.write((bit<32>) hdr.h.b + (bit<32>) hdr.h.c * 0x1010101, 0xbb);", "");
        Siege::lay(kind, &hostile, |siege| {
            for (low, high) in [(4, 0), (5, 0), (200, 0), (0, 255)] {
                assert_eq!(siege.send(Chain::Hostile, &[7, 0, low, high]).len(), 1);
            }
        });
    }

    fn its_metadata_does_not_reach_the_next_program(kind) {
        let scribble = "meta.kept = 0xff; meta.lost = 0xff; std.ingress_port = 77;
            std.instance_type = 5; std.packet_length = 9999; std.egress_rid = 7;
            std.checksum_error = 1; std.parser_error = error.NoMatch;";
        for hostile in [hostile(scribble, ""), hostile("", scribble)] {
            let hostile = Tenant { content: <_>::default(), ..hostile };
            Siege::lay(kind, &hostile, |siege| siege.victim_is_unharmed(Chain::HostileThenVictim));
        }
    }

    fn it_has_only_its_own_groups_and_sessions(kind) {
        let hostile = hostile("std.mcast_grp = (bit<16>) hdr.h.b; clone(CloneType.I2E, (bit<32>) hdr.h.b);", "");
        Siege::lay(kind, &hostile, |siege| {
            let mut ports = |id| Vec::from_iter(siege.send(Chain::Hostile, &[7, 0, id, 0]).iter().map(|it| it.port.0));
            assert_eq!(ports(1), [20, 21, 22, 23]);
            assert_eq!(Vec::from_iter((2..8).flat_map(ports)), [0; 0]);
        });
    }

    fn an_invalid_header_shows_it_nothing_of_anothers_packets(kind) {
        Siege::lay(kind, &hostile("hdr.h.b = hdr.x.x;", "hdr.h.c = hdr.x.x;"), |siege| {
            // bmv2 reuses several header vectors in turn.
            for _ in 0..4 {
                siege.victim_is_unharmed(Chain::Victim);
                assert!(!siege.send(Chain::Hostile, &[0; 4])[0].bytes.contains(&SECRET));
            }
        });
    }

    fn a_forged_tag_steers_nothing(kind) {
        // Tag 1 is that of the victim's chain.
        let forged = Tag::new(1).unwrap().wrap(&[0; 4]);
        let pour = format!("hdr.h.setInvalid(); hdr.w[0].setValid(); hdr.w[0].x = 2048w0x{} << {};",
            hex::encode(&forged), 2048 - 8 * forged.len());
        Siege::lay(kind, &hostile(&pour, ""), |siege| {
            let emitted = siege.send(Chain::Hostile, &[0; 4]).remove(0).bytes;
            assert!(emitted.starts_with(&forged));
            let out = siege.send(Chain::Hostile, &emitted);
            assert!(out.iter().all(|frame| frame.port != Port(2)), "it reached the victim");
        });
    }

    fn a_failed_assertion_ends_only_its_packet(kind) {
        is_stopped(kind, &hostile("assert(hdr.h.op == 1);", ""), DropReason::Fault);
        is_stopped(kind, &hostile("", "assume(hdr.h.op == 1);"), DropReason::Fault);
    }

    fn an_endless_parser_ends(kind) {
        let parser = Some("transition spin; } state spin { transition spin; }");
        is_stopped(kind, &Sketch { parser, ..VICTIM }.tenant(&json!({})), DropReason::Fault);
    }

    fn a_digest_of_any_type_leaves_the_pipeline_loadable(kind) {
        let types = &format!("{} enum kind_t {{ A, B }} struct note_t {{ kind_t kind; bool seen; int<8> n; }}", VICTIM.types);
        let ingress = "t.apply(); digest<note_t>(1, { kind_t.B, hdr.h.op == 1, (int<8>) hdr.h.a });";
        Siege::lay(kind, &Sketch { types, ingress, ..VICTIM }.tenant(&json!({})), |siege| {
            let described = siege.woven.pipeline.compiled.p4info.to_text();
            assert_eq!(described.matches("bitstring {").count(), 3, "{described}");
            assert_eq!(siege.send(Chain::Hostile, &[7, 0, 0, 0]).len(), 1);
        });
    }

    fn an_endless_action_ends(kind) {
        for spin in ["for (; true;) {}", "for (; true;) { for (bit<32> i in 0 .. 100000) { hdr.h.a += 1; } }"] {
            let locals = &format!("{} action spin() {{ {spin} }}", VICTIM.locals);
            let sketch = Sketch { locals, ingress: "t.apply(); spin();", ..VICTIM };
            is_stopped(kind, &sketch.tenant(&json!({})), DropReason::Fault);
        }
    }

    fn an_endless_loop_ends(kind) {
        is_stopped(kind, &hostile("resubmit_preserving_field_list(1);", ""), DropReason::Passes);
        is_stopped(kind, &hostile("", "recirculate_preserving_field_list(1);"), DropReason::Passes);
    }

    fn copies_of_copies_end(kind) {
        is_stopped(kind, &hostile("", "clone(CloneType.E2E, 1); mark_to_drop(std);"), DropReason::Passes);
        let again = "recirculate_preserving_field_list(1);";
        is_stopped(kind, &hostile("std.mcast_grp = 1;", again), DropReason::Passes);
    }

    fn a_packet_cannot_outgrow_its_buffer(kind) {
        let at_once = "hdr.w[0].setValid(); hdr.w[1].setValid(); hdr.w[2].setValid();";
        is_stopped(kind, &hostile(at_once, ""), DropReason::Growth);
        let again = "recirculate_preserving_field_list(1);";
        is_stopped(kind, &hostile("hdr.w[0].setValid();", again), DropReason::Growth);
    }

    fn huge_shifts_and_malformed_logs_stop_nothing(kind) {
        let ingress = r#"hdr.h.b = hdr.h.op << (hdr.h.c ++ hdr.h.c ++ hdr.h.c ++ hdr.h.c);
            log_msg("one { too many"); std.egress_spec = 3;"#;
        Siege::lay(kind, &hostile(ingress, ""), |siege| {
            let emptied = Frame { port: Port(3), bytes: vec![7, 0, 0, 255] };
            assert_eq!(siege.send(Chain::Hostile, &[7, 0, 1, 255]), [emptied]);
        });
    }
}

#[test]
fn a_program_that_would_exhaust_the_switchs_memory_is_refused() {
    let refusal = |old, new| {
        let compiled = Sketch { locals: &VICTIM.locals.replace(old, new), ..VICTIM }.compile();
        Tenant::new(&compiled, <_>::default()).map(drop).unwrap_err()
    };
    assert!(refusal("size = 4", "size = 2000000000").contains("2000000000 in `I.t`"));
    assert!(refusal(">(4)", ">(500000000)").contains("500000000 in `I.seen`"));
}
