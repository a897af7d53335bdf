//! Reads and writes.

use p4weave_p4runtime::Message;
use p4weave_p4runtime::config::Object;
use p4weave_p4runtime::v1::field_match::{Exact, FieldMatchType, Lpm, Range, Ternary};

use super::*;

const RESOURCES: Sketch = Sketch {
    locals: "direct_counter(CounterType.packets_and_bytes) hits;
        direct_meter<bit<8>>(MeterType.packets) rate;
        counter(2, CounterType.packets) totals;
        action_selector(HashAlgorithm.identity, 16, 8) choice;
        action forward(bit<9> port) { std.egress_spec = port; }
        action police() { rate.read(hdr.h.c); }
        table t {
            key = { hdr.h.op: lpm; hdr.h.a: ternary; hdr.h.b: range; }
            actions = { police; }
            counters = hits;
            meters = rate;
        }
        table spread {
            key = { hdr.h.op: exact; hdr.h.a: selector; }
            actions = { forward; }
            implementation = choice;
        }",
    ingress: "t.apply(); spread.apply(); totals.count(1);",
    ..FORWARDER
};

fn policed() -> Value {
    json!({"entries": [{"table": "t", "priority": 1, "action": "police",
        "match": {"op": "0/1", "a": "0&&&128", "b": "0..9"},
        "meter": {"cir": 0, "cburst": 1, "pir": 0, "pburst": 2}}]})
}

fn exact(mut entry: v1::TableEntry, value: &[u8]) -> v1::TableEntry {
    entry.r#match[0].field_match_type = Some(FieldMatchType::Exact(Exact { value: value.into() }));
    entry
}

on_both_switches! {
    fn a_batch_cannot_be_atomic(kind) {
        let mut bench = Bench::new(kind, FORWARDER, &json!({}));
        for atomicity in [1, 2] {
            let request = v1::WriteRequest { atomicity, ..<_>::default() };
            assert_eq!(code(bench.controller.write_request(request)), Code::Unimplemented);
        }
    }

    fn a_batch_goes_on_past_a_bad_update_and_reports_on_each(kind) {
        let mut bench = Bench::new(kind, FORWARDER, &route(2, 2));
        let insert = |op| v1::Update::new(Type::Insert, bench.entry(&route(op, 2)));
        let (updates, repeats) = ([1, 2, 3].map(insert).into(), vec![insert(1); 2000]);
        assert_eq!(codes(bench.controller.write(updates)), [Code::Ok, Code::AlreadyExists, Code::Ok]);
        assert_eq!(bench.entries().len(), 3);
        let status = bench.controller.write(repeats).unwrap_err();
        assert!(status.details().len() > 100_000, "far more than a header usually may hold");
    }

    fn a_full_table_is_an_unknown_error(kind) {
        let mut bench = Bench::new(kind, FORWARDER, &json!({}));
        let entry = bench.entry(&route(0, 2));
        let updates = (0..=200).map(|op| v1::Update::new(Type::Insert, exact(entry.clone(), &[op])));
        let codes = codes(bench.controller.write(updates.collect()));
        assert_eq!(codes[199..], [Code::Ok, Code::Unknown]);
    }

    fn a_wildcard_read_is_one_message_without_defaults(kind) {
        let mut bench = Bench::new(kind, FORWARDER, &json!({}));
        let default = json!({"entries": [{"table": "t", "default": true, "action": "forward", "params": {"port": 1}}]});
        bench.write(Type::Modify, &default).unwrap();
        let entry = v1::TableEntry { metadata: vec![7; 30_000], ..bench.entry(&route(0, 2)) };
        for op in 0..150 {
            assert_eq!(bench.write_one(Type::Insert, exact(entry.clone(), &[op])), Code::Ok);
        }
        let messages = bench.controller.read_messages(v1::TableEntry::default().into()).unwrap();
        assert_eq!((messages.len(), messages[0].entities.len()), (1, 150));
        assert!(messages[0].encoded_len() > 4 << 20);
        let request = v1::TableEntry { action: None, ..bench.entry(&default) };
        assert_eq!(bench.controller.read(request).unwrap(), bench.entities(&default));
    }

    fn values_come_back_in_their_shortest_form_and_metadata_as_it_was(kind) {
        let mut bench = Bench::new(kind, FORWARDER, &json!({}));
        let entry = v1::TableEntry { metadata: vec![0, 0, 5], ..bench.entry(&route(2, 2)) };
        assert_eq!(bench.write_one(Type::Insert, exact(entry.clone(), &[0, 2])), Code::Ok);
        assert_eq!(bench.entries(), [entry.into()]);
    }

    fn a_malformed_key_is_refused(kind) {
        let mut bench = Bench::new(kind, RESOURCES, &json!({}));
        let good = bench.entry(&policed());
        let faults = [
            (0, FieldMatchType::Lpm(Lpm { value: vec![1], prefix_len: 4 })),
            (0, FieldMatchType::Lpm(Lpm { value: vec![0], prefix_len: 0 })),
            (0, FieldMatchType::Lpm(Lpm { value: vec![1, 0], prefix_len: 8 })),
            (0, FieldMatchType::Exact(Exact { value: vec![1] })),
            (1, FieldMatchType::Ternary(Ternary { value: vec![3], mask: vec![1] })),
            (1, FieldMatchType::Ternary(Ternary { value: vec![0], mask: vec![0] })),
            (2, FieldMatchType::Range(Range { low: vec![2], high: vec![1] })),
            (2, FieldMatchType::Range(Range { low: vec![0], high: vec![255] })),
        ];
        for (field, fault) in faults {
            let mut entry = good.clone();
            entry.r#match[field].field_match_type = Some(fault.clone());
            assert_eq!(bench.write_one(Type::Insert, entry), Code::InvalidArgument, "{fault:?}");
        }
        let unranked = v1::TableEntry { priority: 0, ..good.clone() };
        assert_eq!(bench.write_one(Type::Insert, unranked), Code::InvalidArgument);
        assert_eq!(bench.write_one(Type::Modify, good.clone()), Code::NotFound);
        assert_eq!(bench.write_one(Type::Insert, good), Code::Ok);
    }

    fn counters_and_meters_are_read_only_on_request_and_survive_a_modification(kind) {
        let mut bench = Bench::new(kind, RESOURCES, &policed());
        let colours = [(); 3].map(|()| bench.send(&[0, 0, 0, 9, 9])[0].1[3]);
        assert_eq!(colours, [0, 1, 2]);
        let entry = bench.entry(&policed());
        let bare = v1::TableEntry { meter_config: None, ..entry.clone() };
        assert_eq!(bench.write_one(Type::Modify, bare.clone()), Code::Ok);
        assert_eq!(bench.entries(), [bare.into()]);

        let counter_data = Some(v1::CounterData { packet_count: 3, byte_count: 15 });
        let request = v1::TableEntry { counter_data, meter_config: entry.meter_config, ..<_>::default() };
        assert_eq!(bench.controller.read(request).unwrap(), [v1::TableEntry { counter_data, ..entry }.into()]);
        let counter_id = bench.compiled.p4info.counters[0].id();
        let cell = v1::CounterEntry { counter_id, index: Some(v1::Index { index: 1 }), data: None };
        // Bytes are counted too, though the program asked for packets.
        let data = counter_data;
        assert_eq!(bench.controller.read(cell).unwrap(), [v1::CounterEntry { data, ..cell }.into()]);
    }

    fn a_profile_that_holds_action_sets_refuses_to_list_members(kind) {
        let member = |port, weight| json!({"action": "forward", "params": {"port": port}, "weight": weight});
        let spec = json!({"entries": [{"table": "spread", "match": {"op": 1}, "members": [member(5, 2), member(6, 1)]}]});
        let mut bench = Bench::new(kind, RESOURCES, &spec);
        assert_eq!([0, 1, 2, 3].map(|hash| bench.ports(&[1, hash, 0, 0])[0]), [5, 5, 6, 5]);
        assert_eq!(bench.entries(), bench.entities(&spec));
        assert_eq!(code(bench.controller.read(v1::ActionProfileMember::default())), Code::InvalidArgument);
        bench.write(Type::Delete, &spec).unwrap();
        assert_eq!(bench.controller.read(v1::ActionProfileMember::default()).unwrap(), []);
    }

    fn a_member_or_group_that_is_in_use_cannot_be_deleted(kind) {
        let mut bench = Bench::new(kind, RESOURCES, &json!({}));
        let action_profile_id = bench.compiled.p4info.action_profiles[0].id();
        let forward = bench.compiled.p4info.actions.iter().find(|it| it.name() == "I.forward").unwrap();
        let params = vec![v1::action::Param { param_id: 1, value: vec![7] }];
        let action = Some(v1::Action { action_id: forward.id(), params });
        let member = v1::ActionProfileMember { action_profile_id, member_id: 1, action };
        let members = vec![v1::action_profile_group::Member { member_id: 1, weight: 1, watch_kind: None }];
        let group = v1::ActionProfileGroup { action_profile_id, group_id: 1, members, max_size: 0 };
        let spec = json!({"entries": [{"table": "spread", "match": {"op": 1}, "action": "forward", "params": {"port": 1}}]});
        let action = Some(v1::TableAction { r#type: Some(v1::table_action::Type::ActionProfileGroupId(1)) });
        let chain: [v1::Entity; 3] = [member.into(), group.into(), v1::TableEntry { action, ..bench.entry(&spec) }.into()];
        assert_eq!(chain.clone().map(|it| bench.write_one(Type::Insert, it)), [Code::Ok; 3]);
        assert_eq!(bench.ports(&[1, 0, 0, 0]), [7]);
        assert_eq!(bench.controller.read(v1::ActionProfileGroup::default()).unwrap(), chain[1..2]);
        assert_eq!(chain.map(|it| bench.write_one(Type::Delete, it)), [Code::Unknown, Code::Unknown, Code::Ok]);
    }
}
