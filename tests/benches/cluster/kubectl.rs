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
    // By default kubectl first downloads and parses every schema that the server has.
    for flags in [&[][..], &["--server-side", "--force-conflicts", "--validate=false"]] {
        let command = [&["apply", "-f", "-"], flags].concat();
        let (mut flips, mut applies) = (Series::default(), Series::default());
        for (manifest, way) in steps.iter().cycle().take(scale.pick(2, 20)) {
            cluster.wait_until_drained();
            let start = Instant::now();
            // Probing begins only now, so that it takes no CPU from kubectl. The flip is a `settle` later.
            cluster.try_run(&command, manifest).unwrap();
            applies.0.push(start.elapsed().as_secs_f64() * 1e3);
            while lab.probe().as_ref() != Some(way) {
                assert!(start.elapsed() < p4weave_tests::PATIENCE, "the flow never moved");
                std::thread::sleep(Duration::from_millis(2));
            }
            flips.0.push(start.elapsed().as_secs_f64() * 1e3);
        }
        let what = format!("kubectl {} to the flip, against kubectl alone", command.join(" "));
        flips.compare(&what, &applies, "ms");
    }
    cluster.wait_until_drained();
    println!("idle operator: {:.1} MB resident", operator.resident_bytes() as f64 / 1e6);
}
