//! A hundred switches and ten thousand routes: from cold, through one change, and after a restart.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use p4weave_tests::Process;
use serde_json::json;

use super::{Lab, poll};
use crate::ring::Ring;
use crate::{Scale, Series};

pub fn run(scale: Scale) {
    let (switches, routes) = scale.pick((4, 12), (100, 10_000));
    let ring = Ring { switches, routes };
    let Some(lab) = Lab::start(ring) else { return };

    let (mut operator, started) = (lab.cluster.operator(&[]), Instant::now());
    let fabric = json!({"kind": "Fabric", "metadata": {"name": "ring"}});
    poll(Duration::from_millis(100), || lab.is_ready(&fabric));
    let live = started.elapsed().as_secs_f64();
    // Statuses are written in no set order, so each is waited for.
    for index in (0..routes).rev() {
        poll(Duration::from_millis(500), || lab.is_ready(&ring.route(index, false)));
    }
    println!(
        "{switches} switches and {routes} routes from cold: the Fabric is Ready in {live:.1} s, \
         and every route has been seen Ready in {:.1} s, after {} writes",
        started.elapsed().as_secs_f64(),
        lab.writes().len()
    );

    // The Fabric's test follows route 1.
    let mut moves = (2..).map(|index| ring.route(index, true));
    let mut next = || moves.next().expect("they never end");
    let (earlier, changes) = (lab.writes().len(), scale.pick(2, 21));
    let change = |_| {
        let seconds = lab.change(&next());
        lab.cluster.wait_until_drained();
        seconds * 1e3
    };
    println!(
        "one route, from its write to Ready: {} ms",
        Series((0..changes).map(change).collect())
    );
    let mut each = BTreeMap::<_, f64>::new();
    for write in lab.writes().split_off(earlier) {
        *each.entry(write.resource).or_default() += 1.0 / f64::from(changes);
    }
    println!("  API writes for each: {:.1}, to {each:.1?}", each.values().sum::<f64>());

    let megabytes = |operator: &Process| operator.peak_resident_bytes() as f64 / 1e6;
    let (earlier, mut peak) = (lab.writes().len(), megabytes(&operator));
    let (restarts, mut recoveries) = (scale.pick(1, 3), Series::default());
    for _ in 0..restarts {
        operator.terminate();
        let started = Instant::now();
        operator = lab.cluster.operator(&[]);
        lab.change(&next());
        recoveries.0.push(started.elapsed().as_secs_f64());
        lab.cluster.wait_until_drained();
        peak = peak.max(megabytes(&operator));
    }
    let mut rewritten = lab.writes().split_off(earlier);
    rewritten.retain(|write| write.resource == "flowroutes");
    let rewritten = BTreeSet::from_iter(rewritten.into_iter().map(|write| write.name));
    assert_eq!(rewritten.len(), restarts, "only the changed routes are written: {rewritten:?}");
    println!("from a restart until a change is Ready: {recoveries} s");
    println!("the operator's memory at its highest: {peak:.0} MB");
}
