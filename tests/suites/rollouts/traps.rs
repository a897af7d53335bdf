//! The ways in which bmv2 surprises a controller, met on the built-in switch and on the real one.

use p4weave_p4runtime::Message;
use p4weave_p4runtime::v1::set_forwarding_pipeline_config_request::Action;
use p4weave_p4runtime::v1::{self, entity::Entity};
use p4weave_tests::eventually;
use p4weave_tests::switches::{Frame, config};

use super::*;

/// `everything` takes all traffic. The forwarder is linked beside it, in some version or in none.
fn commit(site: &Site, neighbour: Option<u8>, prefixes: u32, metered: bool) {
    let rates = json!({"cir": 1000, "cburst": 100, "pir": 2000, "pburst": 200});
    let kind = |kind: u8, action, params| json!({"table": "kinds", "match": {"kind": kind}, "action": action, "params": params});
    let member = |port: u8| json!({"action": "out_by", "params": {"port": port}});
    let mut entries = vec![
        kind(1, "flood", json!({"group": 1})),
        kind(2, "copy", json!({"session": 1})),
        json!({"table": "kinds", "default": true, "action": "out_by", "params": {"port": 6}}),
        json!({"table": "masks", "match": {"value": "0x10&&&0xf0", "kind": "1..300"}, "priority": 2, "action": "paced"}),
        json!({"table": "spread", "match": {"value": 9}, "members": [member(4), member(5)]}),
    ];
    if metered {
        entries[3]["meter"] = rates.clone();
    }
    let prefix = |n: u32| json!({"table": "prefixes", "match": {"value": format!("{}/24", n << 8)}, "action": "NoAction"});
    entries.extend((1..=prefixes).map(prefix));
    let program = json!({
        "source": {"inline": include_str!("everything.p4")},
        "entries": entries,
        "multicastGroups": [{"id": 1, "replicas": [{"port": 2}, {"port": 3}]}],
        "cloneSessions": [{"id": 1, "replicas": [{"port": 4}]}],
        "meters": [{"meter": "budget", "index": 1, "rates": rates}],
    });
    let mut objects =
        site.fabric(json!({"rollout": {"drain": "10ms"}, "drift": {"interval": "200ms"}}));
    let mut all = composition(&["everything", "forwarder"][..1 + usize::from(neighbour.is_some())]);
    (all["spec"]["chains"], all["spec"]["defaultChain"]) =
        (json!({"c": ["everything"]}), json!("c"));
    objects.extend([all, object("P4Program", "everything", program)]);
    objects.extend(neighbour.map(forwarder));
    site.write(&objects, &[FORWARDER]);
}

/// A flooded frame, a copied one and one that meets the default all leave by the right ports.
#[track_caller]
fn assert_forwards(site: &Site) {
    let network = p4weave_tests::switches::Network::new(&site.devices, &[]);
    let frame = |kind| [&[0; 13][..], &[kind], &[0; 4]].concat();
    [1, 2].into_iter().for_each(|kind| network.send(0, HOST, frame(kind)));
    let mut ports: Vec<_> = (0..4).map(|_| network.receive().port.0).collect();
    // A replica too many would come before the answer to a later frame.
    network.send(0, HOST, frame(3));
    ports.push(network.receive().port.0);
    ports.sort();
    assert_eq!(ports, [1, 2, 3, 4, 6]);
}

fn is_prefix(entity: &v1::Entity) -> bool {
    let Some(Entity::TableEntry(entry)) = &entity.entity else { return false };
    let first = entry.r#match.first().and_then(|it| it.field_match_type.as_ref());
    matches!(first, Some(v1::field_match::FieldMatchType::Lpm(_)))
}

fn filled(kind: Kind) -> Site {
    let site = Site::new(kind, 1);
    commit(&site, None, 3, true);
    site.run("apply", 0);
    site
}

on_both_switches! {
    fn groups_and_sessions_keep_their_replicas_across_swaps(kind) {
        let site = filled(kind);
        for neighbour in [Some(1), Some(2), None] {
            commit(&site, neighbour, 3, true);
            assert!(site.run("apply", 0).contains("PipelineChanged"));
            assert_forwards(&site);
        }
    }

    fn every_kind_of_entry_reads_back_as_it_was_written(kind) {
        let site = filled(kind);
        assert_eq!(site.run("apply", 0), "Fabric default/f is live at revision 1\n");
        commit(&site, None, 3, false);
        site.run("apply", 0);
        assert_eq!(site.run("apply", 0), "Fabric default/f is live at revision 2\n");
    }

    fn a_restarted_switch_is_filled_again(kind) {
        let mut site = filled(kind);
        let mut operator = site.watch("");
        operator.wait_for_log("is live at");
        site.devices[0].restart();
        operator.wait_for_log("has been repaired");
        assert_forwards(&site);
    }

    fn a_pipeline_that_a_stranger_left_staged_is_replaced(kind) {
        let site = filled(kind);
        let foreign = p4weave_frontend::compile(&p4weave_frontend::Sources::inline(include_str!("everything.p4")));
        let foreign = config(&foreign.unwrap(), 7);
        site.devices[0].controller(1).set_pipeline(Action::VerifyAndSave, Some(foreign)).unwrap();
        assert!(site.run("apply", 0).contains("it runs a foreign pipeline"));
        assert_forwards(&site);
    }

    fn a_malformed_pipeline_that_a_stranger_pushed_is_never_committed(kind) {
        let site = filled(kind);
        let mut stranger = site.devices[0].controller(1);
        let malformed = v1::ForwardingPipelineConfig { p4_device_config: b"{".to_vec(), ..stranger.get_pipeline().unwrap() };
        stranger.set_pipeline(Action::VerifyAndSave, Some(malformed)).unwrap_err();
        drop(stranger);
        commit(&site, Some(1), 3, true);
        let operator = site.watch("");
        eventually("a refusal", || operator.log().contains("refused").then_some(()));
        assert_forwards(&site);
    }

    fn a_table_of_over_four_megabytes_is_read(kind) {
        let site = filled(kind);
        let mut stranger = site.devices[0].controller(1);
        let entries = stranger.read(v1::TableEntry::default()).unwrap();
        let Some(Entity::TableEntry(model)) = entries.into_iter().find(is_prefix).unwrap().entity else { unreachable!() };
        // An entry's metadata makes the answer large sooner than more entries would.
        for number in 0..300u32 {
            let mut entry = v1::TableEntry { metadata: vec![7; 16 << 10], ..model.clone() };
            let lpm = v1::field_match::Lpm { value: (1 << 31 | number << 8).to_be_bytes().to_vec(), prefix_len: 24 };
            entry.r#match[0].field_match_type = Some(v1::field_match::FieldMatchType::Lpm(lpm));
            stranger.write(vec![v1::Update::new(v1::update::Type::Insert, entry)]).unwrap();
        }
        let answer = stranger.read_messages(v1::TableEntry::default().into()).unwrap();
        assert!(answer[0].encoded_len() > 4 << 20);
        drop(stranger);
        assert!(site.run("apply", 0).contains("and 297 more"));
        let left = site.devices[0].controller(1).read(v1::TableEntry::default()).unwrap();
        assert_eq!(left.into_iter().filter(is_prefix).count(), 3);
    }

    fn thousands_of_errors_in_one_batch_are_read(kind) {
        let site = Site::new(kind, 1);
        commit(&site, None, 2500, true);
        site.run("apply", 0);
        let mut stranger = site.devices[0].controller(1);
        let entries = stranger.read(v1::TableEntry::default()).unwrap().into_iter().filter(is_prefix);
        let deletions: Vec<_> = entries.map(|entry| v1::Update::new(v1::update::Type::Delete, entry)).collect();
        assert_eq!(deletions.len(), 2500);
        stranger.write(deletions).unwrap();
        drop(stranger);
        // Under Warn the operator does not look again, and deletes what is not there.
        let warn = |site: &Site| {
            let text = std::fs::read_to_string(site.path("all.yaml")).unwrap();
            std::fs::write(site.path("draft"), text.replace(r#""interval":"200ms""#, r#""mode":"Warn""#)).unwrap();
            std::fs::rename(site.path("draft"), site.path("warned.yaml")).unwrap();
        };
        warn(&site);
        let mut command = tools::p4weave();
        command.args(["apply", "--watch", "--state"]).arg(site.path("state")).arg("-f").arg(site.path("warned.yaml"));
        let mut operator = Process::spawn("apply", &mut command);
        assert!(operator.wait_for_log("has drifted").contains("and 2497 more"));
        commit(&site, None, 0, true);
        warn(&site);
        operator.wait_for_log("is live at revision 2");
        assert!(!operator.log().contains("WriteFailed"));
    }
}

#[test]
fn frames_of_the_case_study_are_numbered_on_after_a_swap_by_another_process() {
    let site = Site::new(Kind::Builtin, 1);
    let instances = [1, 2].map(|version| {
        let mut objects = site.fabric(json!({"rollout": {"drain": "10ms"}}));
        objects.extend([
            composition(&["coordinator", "forwarder"]),
            forwarder(version),
            route(&[(1, &["coordinator"])]),
        ]);
        site.write(&objects, &[FORWARDER, "case-study/coordinator.yaml"]);
        site.run("apply", 0);
        site.devices[0].exchange(vec![Frame { port: HOST, bytes: request(0) }]).unwrap()[0].bytes
            [47]
    });
    assert_eq!(instances, [1, 2]);
}
