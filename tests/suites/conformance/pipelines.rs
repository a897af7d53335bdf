//! Changing the pipeline.

use p4weave_p4runtime::v1::packet_replication_engine_entry::Type as Replication;

use super::*;

fn groups(bench: &mut Bench) -> Vec<v1::Entity> {
    let all = Some(Replication::MulticastGroupEntry(<_>::default()));
    bench.controller.read(v1::PacketReplicationEngineEntry { r#type: all }).unwrap()
}

fn junk(bench: &Bench, text: &str) -> Option<v1::ForwardingPipelineConfig> {
    Some(v1::ForwardingPipelineConfig {
        p4_device_config: text.into(),
        ..config(&bench.compiled, 9)
    })
}

on_both_switches! {
    fn an_empty_switch_has_nothing_to_read(kind) {
        let mut bench = Bench::empty(kind, FORWARDER);
        assert_eq!(code(bench.controller.read(v1::TableEntry::default())), Code::FailedPrecondition);
        assert_eq!(code(bench.controller.get_pipeline()), Code::FailedPrecondition);
        assert_eq!(code(bench.write(Type::Insert, &route(1, 2))), Code::FailedPrecondition);
    }

    fn a_pipeline_that_is_committed_at_once_loses_packets_until_it_is_filled(kind) {
        let mut bench = Bench::new(kind, FORWARDER, &route(1, 2));
        assert_eq!(bench.ports(&[1, 0, 0, 0]), [2]);
        bench.push(Action::VerifyAndCommit, 2).unwrap();
        assert_eq!(bench.ports(&[1, 0, 0, 0]), [0; 0]);
    }

    fn a_staged_pipeline_answers_while_the_old_one_forwards(kind) {
        let mut bench = Bench::new(kind, FORWARDER, &route(1, 2));
        bench.push(Action::VerifyAndSave, 2).unwrap();
        assert_eq!(bench.controller.get_pipeline().unwrap().cookie.unwrap().cookie, 2);
        assert_eq!(bench.entries(), []);
        bench.write(Type::Insert, &route(1, 3)).unwrap();
        assert_eq!(bench.entries(), bench.entities(&route(1, 3)));
        assert_eq!(bench.ports(&[1, 0, 0, 0]), [2]);
        bench.commit().unwrap();
        assert_eq!(bench.ports(&[1, 0, 0, 0]), [3]);
    }

    fn only_a_commit_ends_staging(kind) {
        let mut bench = Bench::new(kind, FORWARDER, &json!({}));
        bench.push(Action::VerifyAndSave, 2).unwrap();
        assert_eq!(code(bench.push(Action::VerifyAndSave, 3)), Code::Unknown);
        assert_eq!(code(bench.push(Action::VerifyAndCommit, 3)), Code::Unknown);
        assert_eq!(bench.controller.get_pipeline().unwrap().cookie.unwrap().cookie, 2);
        bench.commit().unwrap();
        bench.push(Action::VerifyAndSave, 3).unwrap();
    }

    fn a_commit_with_nothing_staged_fails_and_changes_nothing(kind) {
        let mut bench = Bench::new(kind, FORWARDER, &route(1, 2));
        assert_eq!(code(bench.commit()), Code::Unknown);
        assert_eq!(bench.ports(&[1, 0, 0, 0]), [2]);
    }

    fn verify_accepts_anything(kind) {
        let mut bench = Bench::empty(kind, FORWARDER);
        let junk = junk(&bench, "not JSON");
        bench.controller.set_pipeline(Action::Verify, junk).unwrap();
    }

    fn a_malformed_pipeline_blocks_the_next_until_it_is_committed(kind) {
        let mut bench = Bench::new(kind, FORWARDER, &route(1, 2));
        let junk = junk(&bench, "not JSON");
        assert_eq!(code(bench.controller.set_pipeline(Action::VerifyAndSave, junk)), Code::Unknown);
        assert_eq!(code(bench.push(Action::VerifyAndSave, 2)), Code::Unknown);
        assert_eq!(bench.ports(&[1, 0, 0, 0]), [2]);
        bench.commit().unwrap();
        bench.push(Action::VerifyAndCommit, 2).unwrap();
    }

    fn multicast_groups_outlive_their_pipeline_out_of_sight(kind) {
        let group = json!({"multicastGroups": [{"id": 1, "replicas": [{"port": 4, "instance": 1}]}]});
        let mut bench = Bench::new(kind, FORWARDER, &group);
        assert_eq!(groups(&mut bench), bench.entities(&group));
        bench.push(Action::VerifyAndCommit, 2).unwrap();
        assert_eq!(groups(&mut bench), []);
        assert_eq!(codes(bench.write(Type::Delete, &group)), [Code::NotFound]);
        assert_eq!(bench.ports(&[0, 1, 0, 0]), [4]);

        bench.write(Type::Insert, &group).unwrap();
        assert_eq!(groups(&mut bench), bench.entities(&group));
        assert_eq!(bench.ports(&[0, 1, 0, 0]), [4, 4]);
        bench.write(Type::Delete, &group).unwrap();
        assert_eq!(bench.ports(&[0, 1, 0, 0]), [0; 0]);
    }

    fn registers_are_out_of_reach_and_restart_at_zero(kind) {
        let mut bench = Bench::new(kind, FORWARDER, &route(1, 2));
        let number = |bench: &Bench| bench.send(&[1, 0, 0, 0])[0].1[3];
        assert_eq!([number(&bench), number(&bench)], [0, 1]);
        for entity in [v1::Entity::from(v1::RegisterEntry::default()), v1::ValueSetEntry::default().into()] {
            assert_eq!(code(bench.controller.read(entity.clone())), Code::Unimplemented);
            assert_eq!(bench.write_one(Type::Modify, entity), Code::Unimplemented);
        }
        bench.push(Action::VerifyAndCommit, 2).unwrap();
        bench.write(Type::Insert, &route(1, 2)).unwrap();
        assert_eq!(number(&bench), 0);
    }
}
