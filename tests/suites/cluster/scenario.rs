//! The main job: from `kubectl apply` to packets, through a change and a rollback, to nothing.

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use p4weave_linker::interface::HostTable;
use p4weave_p4runtime::config::Object;
use p4weave_p4runtime::v1;
use p4weave_tests::case_study::{CaseStudy, Way};
use p4weave_tests::cluster::{Cluster, Health};
use serde_json::json;

const EVERY_KIND: &str = "fabrics,switches,p4programs,compositions,flowroutes";

on_both_switches! {
    fn the_example_goes_live_moves_rolls_back_and_is_deleted(kind) {
        let Some(cluster) = Cluster::with_chart() else { return };
        let _operator = cluster.operator(&[]);
        let lab = CaseStudy::start(kind);

        cluster.apply(&lab.manifests(""));
        cluster.run(&["wait", "--for=condition=Ready", "--timeout=180s", "--all", EVERY_KIND]);
        assert_eq!(lab.probe(), Some(Way::first()));

        let (moving, ways) = lab.under_traffic(|| {
            cluster.apply(&lab.manifests("2-move"));
            cluster.wait_ready("default", "flowroute/requests");
        });
        assert_eq!(ways, [Way::first(), Way::moved()].into());

        let (failing, ways) = lab.under_traffic(|| fail_a_commit(&cluster, &lab));
        assert_eq!(ways, [Way::moved()].into());
        eprintln!("{moving} packets during the move and {failing} during the rollback; none lost or mixed");

        cluster.try_run(&["delete", "-f", "-"], &lab.manifests("")).unwrap();
        assert_eq!(cluster.list(&format!("{EVERY_KIND},fabricrevisions")).len(), 0);
        assert_eq!(lab.probe(), None);
        for device in &lab.devices {
            let mut controller = device.controller(u128::MAX);
            let tables = controller.get_pipeline().unwrap().p4info.unwrap().tables;
            assert!(tables.iter().all(|table| table.name().starts_with("host.")));
            // Only the guard against forged tags is left.
            let counts = [HostTable::Steer, HostTable::Classify].map(|table| {
                let query = v1::TableEntry { table_id: table.id(), ..Default::default() };
                controller.read(query).unwrap().len()
            });
            assert_eq!(counts, [0, 1]);
        }
    }
}

/// s3 hangs, so a route through it cannot be installed in time.
fn fail_a_commit(cluster: &Cluster, lab: &CaseStudy) {
    let s3 = Pid::from_raw(lab.devices[2].process.id().cast_signed());
    let set_timeout = |timeout| {
        cluster.patch("default", "fabric/lab", &json!({"spec": {"rollout": {"timeout": timeout}}}));
    };
    kill(s3, Signal::SIGSTOP).unwrap();
    set_timeout("2s");
    cluster.apply(&lab.manifests("3-detour"));
    let (health, message) = cluster.wait_reason("default", "flowroute/requests", "RolledBack");
    assert_eq!(health, Health::Failed);
    assert!(message.contains("s3"), "{message}");
    assert_eq!(cluster.wait_reason("default", "fabric/lab", "RolledBack").0, Health::Failed);
    assert_eq!(cluster.wait_event("requests", "RolledBack"), message);
    set_timeout("60s");
    kill(s3, Signal::SIGCONT).unwrap();
}
