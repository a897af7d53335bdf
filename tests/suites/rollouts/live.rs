//! Commits, pipeline swaps and kills under steady traffic, judged by the frames that arrive.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::time::{Duration, Instant};

use p4weave_tests::eventually;
use p4weave_tests::switches::{Delivery, Kind, Network, Port};
use serde_json::json;

use super::*;

/// So that packets are in flight at every flip.
const LATENCY: Duration = Duration::from_millis(15);
const GAP: Duration = Duration::from_millis(5);

struct Script {
    commits: u32,
    /// Every so many commits upgrade the forwarder, and in every so many the operator is killed.
    swap_every: u32,
    kill_every: u32,
    drain: &'static str,
    flags: &'static str,
}

#[derive(Debug, Default)]
struct Tally {
    sent: u32,
    kills: u32,
    mixed: usize,
    duplicated: usize,
    numbered_twice: usize,
    lost: usize,
    /// Lost during a change of pipeline in which the operator was killed, and how many of those
    /// the next operator counted.
    lost_while_held: usize,
    reported: usize,
}

on_both_switches! {
    fn two_hundred_commits_and_fifty_kills_harm_no_packet(kind) {
        let tally = play(kind, &Script { commits: 200, swap_every: 10, kill_every: 4, drain: "1s", flags: "" });
        println!("{kind:?}: {} packets, of which {} were lost while held; {} were reported", tally.sent, tally.lost_while_held, tally.reported);
        assert_eq!(tally.kills, 50);
        assert_eq!((tally.mixed, tally.duplicated, tally.numbered_twice, tally.lost), (0, 0, 0, 0), "{tally:?}");
        assert!(tally.reported <= tally.lost_while_held, "{tally:?}");
    }
}

#[test]
fn without_the_drain_packets_are_lost() {
    assert_loses(Script {
        commits: 8,
        swap_every: u32::MAX,
        kill_every: u32::MAX,
        drain: "0s",
        flags: "",
    });
}

#[test]
fn with_one_phase_packets_are_lost() {
    assert_loses(Script {
        commits: 3,
        swap_every: 1,
        kill_every: u32::MAX,
        drain: "1s",
        flags: " --one-phase",
    });
}

/// A race is not lost every time.
fn assert_loses(script: Script) {
    assert!((0..10).any(|_| play(Kind::Builtin, &script).lost > 0));
}

/// A version of the forwarder, and whether the path takes in s2 and its coordinator.
type Way = (u8, bool);

/// With `None`, the frame was processed by no one configuration.
fn way(Delivery { switch, bytes, .. }: &Delivery) -> Option<Way> {
    let (versions, is_numbered) = (signatures(bytes), bytes[43] == 2);
    let hops = if is_numbered { 3 } else { 2 };
    (*switch == 2 && versions == vec![*versions.first()?; hops]).then(|| (versions[0], is_numbered))
}

fn commit(site: &Site, script: &Script, (version, detours): Way) {
    let mut objects =
        site.fabric(json!({"rollout": {"drain": script.drain, "settle": "0s", "maxParallel": 1}}));
    let plain: &[_] = &["forwarder"];
    let hops = [(1, plain), (2, &["forwarder", "coordinator"]), (3, plain)];
    let hops: Vec<_> = hops.into_iter().filter(|hop| detours || hop.0 != 2).collect();
    objects.extend([composition(&["forwarder", "coordinator"]), forwarder(version), route(&hops)]);
    site.write(&objects, &[FORWARDER, "case-study/coordinator.yaml"]);
}

#[derive(Default)]
struct Traffic {
    sent: AtomicU32,
    delivered: Mutex<Vec<Delivery>>,
    sending: AtomicBool,
    over: AtomicBool,
}

impl Traffic {
    /// Sends from s1's host, and plays the cables.
    fn run(&self, network: &Network) {
        let (mut next, mut cables) = (Instant::now(), VecDeque::<(Instant, Delivery)>::new());
        while !self.over.load(Relaxed) {
            if self.sending.load(Relaxed) && Instant::now() >= next {
                network.send(0, HOST, request(self.sent.fetch_add(1, Relaxed)));
                next = Instant::now() + GAP;
            }
            while let Some((_, it)) = cables.pop_front_if(|(due, _)| *due <= Instant::now()) {
                network.send(usize::from(it.port.0) - 11, Port(11 + it.switch as u16), it.bytes);
            }
            match network.receive_within(Duration::from_millis(2)) {
                Some(delivery) if delivery.port == HOST => {
                    self.delivered.lock().unwrap().push(delivery)
                }
                delivery => cables.extend(delivery.map(|it| (Instant::now() + LATENCY, it))),
            }
        }
    }

    /// Waits until a packet that is sent from now on arrives this way.
    fn await_way(&self, expected: Way) {
        let from = self.sent.load(Relaxed);
        let is_it = |last: &Delivery| number(last) >= from && way(last) == Some(expected);
        eventually("traffic to take the new way", || {
            self.delivered.lock().unwrap().last().is_some_and(is_it).then_some(())
        });
    }
}

/// Ends the traffic's thread even if the test fails.
struct Ending<'a>(&'a Traffic);

impl Drop for Ending<'_> {
    fn drop(&mut self) {
        self.0.over.store(true, Relaxed);
    }
}

fn number(delivery: &Delivery) -> u32 {
    u32::from_be_bytes(*delivery.bytes.last_chunk().unwrap())
}

/// The switches' changes of pipeline that are on record as unfinished.
fn journals(site: &Site) -> Vec<std::fs::DirEntry> {
    let files = std::fs::read_dir(site.path("state")).unwrap().flatten();
    files
        .filter(|it| {
            it.file_name().to_str().is_some_and(|it| it.starts_with("swap") && !it.ends_with("new"))
        })
        .collect()
}

fn play(kind: Kind, script: &Script) -> Tally {
    let (site, traffic) = (Site::new(kind, 3), Traffic::default());
    let network = Network::new(&site.devices, &[]);
    let (mut tally, mut excused, mut logs) =
        (Tally::default(), Vec::<Range<u32>>::new(), String::new());
    std::thread::scope(|scope| {
        let _ending = Ending(&traffic);
        scope.spawn(|| traffic.run(&network));
        let mut way = (1, false);
        commit(&site, script, way);
        let mut operator = site.watch(script.flags);
        operator.wait_for_log("is live at revision");
        traffic.sending.store(true, Relaxed);

        let (mut rng, mut durations) =
            (fastrand::Rng::with_seed(1), [Duration::from_millis(200); 2]);
        let (mut victim, mut before) = (0, 0);
        for turn in 0..script.commits {
            let swaps = (turn + 1).is_multiple_of(script.swap_every);
            way = (if swaps { way.0 % 15 + 1 } else { way.0 }, !way.1);
            if turn.is_multiple_of(script.kill_every) {
                victim = turn.saturating_add(rng.u32(..script.kill_every));
            }
            let (started, earlier) =
                (Instant::now(), std::mem::replace(&mut before, traffic.sent.load(Relaxed)));
            commit(&site, script, way);
            if turn != victim {
                traffic.await_way(way);
                durations[usize::from(swaps)] = started.elapsed();
                continue;
            }
            std::thread::sleep(durations[usize::from(swaps)].mul_f64(rng.f64()));
            logs += &operator.log();
            drop(operator);
            tally.kills += 1;
            let was_swapping = !journals(&site).is_empty();
            operator = site.watch(script.flags);
            traffic.await_way(way);
            if was_swapping {
                eventually("the change of pipeline to be finished", || {
                    journals(&site).is_empty().then_some(())
                });
                excused.push(earlier..traffic.sent.load(Relaxed));
            }
        }
        traffic.sending.store(false, Relaxed);
        eventually("the last rollout to end", || {
            (!site.run("status", 0).contains("unfinished")).then_some(())
        });
        logs += &operator.log();
        // All that is still in flight is ahead of this one.
        traffic.sending.store(true, Relaxed);
        tally.sent = traffic.sent.load(Relaxed);
        traffic.await_way(way);
    });

    let delivered = traffic.delivered.into_inner().unwrap();
    let mut counts = BTreeMap::<_, usize>::new();
    delivered.iter().for_each(|delivery| *counts.entry(number(delivery)).or_default() += 1);
    let missing = (0..tally.sent).filter(|number| !counts.contains_key(number));
    let (held, lost): (Vec<_>, Vec<_>) =
        missing.partition(|it| excused.iter().any(|range| range.contains(it)));
    let instances: Vec<_> =
        delivered.iter().filter(|it| it.bytes[43] == 2).map(|it| &it.bytes[44..48]).collect();
    let reported = logs
        .lines()
        .filter_map(|line| line.split_once(" lost ")?.1.split(' ').next()?.parse::<usize>().ok());
    assert!(!logs.contains("RolledBack") && !logs.contains("DriftDetected"), "{logs}");
    Tally {
        mixed: delivered.iter().filter(|delivery| way(delivery).is_none()).count(),
        duplicated: delivered.len() - counts.len(),
        numbered_twice: instances.len() - instances.iter().collect::<BTreeSet<_>>().len(),
        lost: lost.len(),
        lost_while_held: held.len(),
        reported: reported.sum(),
        ..tally
    }
}
