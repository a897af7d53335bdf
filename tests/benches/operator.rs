//! From `kubectl apply` of a changed FlowRoute to the first packet on its new way, on three switches
//! and a real API server; and the memory of the operator once it is idle.

use std::time::{Duration, Instant};

use p4weave_tests::case_study::{CaseStudy, Way};
use p4weave_tests::cluster::Cluster;
use p4weave_tests::switches::Kind;

use crate::{Scale, Series};

pub fn run(scale: Scale) {
    let Some(cluster) = Cluster::with_chart() else { return };
    let operator = cluster.operator(&[]);
    let lab = CaseStudy::start(Kind::Builtin);
    cluster.apply(&lab.manifests(""));
    lab.wait_for(&Way::first());

    let moved = lab.manifests("2-move");
    let back = moved.replace("s2, programs: [telemetry, coordinator]", "s3, programs: [telemetry]");
    let steps = [(moved, Way::moved()), (back, Way::first())];
    let (mut flips, mut applies) = (Series::default(), Series::default());
    for (manifest, way) in steps.iter().cycle().take(scale.pick(1, 20)) {
        cluster.wait_until_drained();
        let start = Instant::now();
        std::thread::scope(|scope| {
            let kubectl = scope.spawn(|| {
                cluster.apply(manifest);
                start.elapsed()
            });
            while lab.probe().as_ref() != Some(way) {
                assert!(start.elapsed() < p4weave_tests::PATIENCE, "the flow never moved");
                std::thread::sleep(Duration::from_millis(2));
            }
            flips.0.push(start.elapsed().as_secs_f64() * 1e3);
            applies.0.push(kubectl.join().unwrap().as_secs_f64() * 1e3);
        });
    }
    flips.compare("kubectl apply to flip, against kubectl alone", &applies, "ms");
    cluster.wait_until_drained();
    println!("idle operator: {:.1} MB resident", operator.resident_bytes() as f64 / 1e6);
}
