//! Random histories of commits and faults under traffic. `P4WEAVE_SEED=N` replays one, and tells
//! it; `P4WEAVE_HISTORIES=10000` runs more.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::Ordering;
use std::time::Duration;

use fastrand::Rng;
use p4weave_model::Config;
use p4weave_p4runtime::content::{Change, Key};
use p4weave_planner::{Bank, Rendering};
use p4weave_reconciler::{ObjectState, Protocol, Request, Status};
use p4weave_switch::Verdict;
use tokio::time::{Instant, sleep, timeout_at};

use crate::spec::{Journey, SWITCHES, Spec, expected, name, route_id};
use crate::world::{Condition, PIPELINES, Packet, World};

const INGRESSES: &[u8] = &[1, 2];

#[derive(Clone, Copy)]
struct Rules {
    protocol: Protocol,
    drain: Duration,
}

const SOUND: Rules = Rules { protocol: Protocol::TwoPhase, drain: Duration::from_millis(100) };

fn variable(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|value| value.parse().expect("a number"))
}

#[test]
fn no_history_of_commits_and_faults_harms_a_packet() {
    let seeds = variable("P4WEAVE_SEED").map(|seed| seed..seed + 1);
    let seeds = seeds.unwrap_or(0..variable("P4WEAVE_HISTORIES").unwrap_or(16));
    let mut totals = Totals::default();
    for seed in seeds.clone() {
        let told = std::panic::catch_unwind(|| run(seed, SOUND));
        let told = told.unwrap_or_else(|_| Err("it panicked".into()));
        totals.add(&told.unwrap_or_else(|harm| panic!("P4WEAVE_SEED={seed}: {harm}")));
    }
    println!("{} histories: {totals:?}", seeds.count());
}

#[test]
fn a_seed_replays_the_same_history() {
    assert_eq!(run(3, SOUND), run(3, SOUND));
}

#[test]
fn one_phase_harms_packets() {
    assert_harms(Rules { protocol: Protocol::OnePhase, ..SOUND });
}

#[test]
fn no_drain_harms_packets() {
    assert_harms(Rules { drain: Duration::ZERO, ..SOUND });
}

fn assert_harms(rules: Rules) {
    let harm = (0..40).find_map(|seed| run(seed, rules).err()).expect("no history shows harm");
    assert!(harm.starts_with("lost") || harm.starts_with("mixed"), "{harm}");
}

#[derive(Debug, Default, PartialEq)]
struct Totals {
    commits: u64,
    faults: u64,
    crashes: u64,
    swaps: u64,
    packets: u64,
    replayed: u64,
    /// Held when their operator or its connection failed.
    lost_while_held: u64,
    lost_to_restarts: u64,
}

impl Totals {
    fn add(&mut self, more: &Totals) {
        self.commits += more.commits;
        self.faults += more.faults;
        self.crashes += more.crashes;
        self.swaps += more.swaps;
        self.packets += more.packets;
        self.replayed += more.replayed;
        self.lost_while_held += more.lost_while_held;
        self.lost_to_restarts += more.lost_to_restarts;
    }
}

struct History {
    world: World,
    rng: Rng,
    totals: Totals,
    tells: bool,
    /// The configurations that packets may meet, since the fabric was last at rest.
    permitted: Vec<Config>,
    /// What has happened since then that excuses a loss.
    interrupted: bool,
    restarted: bool,
    /// The numbers that each life of each switch has given out.
    numbers: BTreeMap<(u8, u32), BTreeSet<u32>>,
}

fn run(seed: u64, Rules { protocol, drain }: Rules) -> Result<Totals, String> {
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build();
    runtime.unwrap().block_on(async {
        let mut history = History {
            // Tags wrap around in every history.
            world: World::empty(seed, protocol, u32::MAX - 3).await,
            rng: Rng::with_seed(!seed),
            totals: Totals::default(),
            tells: variable("P4WEAVE_SEED").is_some(),
            permitted: Vec::new(),
            interrupted: false,
            restarted: false,
            numbers: BTreeMap::new(),
        };
        let spec = Spec::new()
            .policy(|policy| (policy.drain, policy.timeout) = (drain, Duration::from_secs(2)));
        let spec = (0..3).fold(spec, |spec, _| history.mutate(spec));
        history.world.roll_out(spec).await;
        for _ in 0..2 {
            history.episode().await?;
        }
        history.tamper().await;
        history.totals.swaps = history.world.writes().iter().map(|it| u64::from(it.1) - 1).sum();
        Ok(history.totals)
    })
}

impl History {
    /// Commits and faults under traffic; then all is healed, and must come to rest.
    async fn episode(&mut self) -> Result<(), String> {
        self.permitted = vec![self.world.spec.0.config.clone()];
        (self.interrupted, self.restarted) = (false, false);
        let traffic = self.world.traffic(INGRESSES, 6);
        for step in 0..self.rng.usize(2..7) {
            if step == 0 || self.rng.u8(..5) < 2 {
                let spec = (0..self.rng.u8(1..3))
                    .fold(self.world.spec.clone(), |spec, _| self.mutate(spec));
                self.permitted.push(spec.0.config.clone());
                self.totals.commits += 1;
                self.world.commit(spec);
            } else {
                self.fault().await;
            }
            let longest = *self.rng.choice(&[30, 150, 400, 400, 2500]).unwrap();
            let time = Duration::from_millis(self.rng.u64(..longest));
            self.watch(Instant::now() + time, |_| false).await;
        }
        SWITCHES.into_iter().for_each(|switch| self.world.network.set(switch, Condition::Well));
        self.world.store.is_away.store(false, Ordering::Relaxed);
        for _ in 0..3 {
            let serial = self.world.reconciler.request(Request::Retry);
            let is_well = |it: &Status| it.switches.values().all(|switch| switch.fault.is_none());
            let limit = Instant::now() + Duration::from_secs(60);
            self.watch(limit, |it| it.observed >= serial && it.settled && is_well(it)).await;
            if self.world.reconciler.status().borrow().pending.is_empty() {
                break;
            }
        }
        drop(traffic);
        // Long enough to notice a restart, or a write that was ignored after its last read.
        sleep(Duration::from_secs(8)).await;
        let status = self.world.recover().await;
        assert!(status.live == self.world.spec.0.config, "it is not live: {:?}", status.pending);
        for packet in self.world.packets().await {
            self.judge(&packet)?;
        }
        self.assert_clean();
        self.world.assert_runs(&self.world.spec).await;
        self.world.packets().await;
        Ok(())
    }

    /// Lets time pass. What is rolled back stays as it was while the rest goes on, and that is a
    /// configuration too.
    async fn watch(&mut self, limit: Instant, done: impl Fn(&Status) -> bool) {
        let mut statuses = self.world.reconciler.status();
        loop {
            let status = statuses.borrow_and_update().clone();
            let mut config = self.world.spec.0.config.clone();
            for (id, _) in
                status.pending.iter().filter(|(_, it)| matches!(it, ObjectState::Stalled { .. }))
            {
                config.set(id, status.live.get(id));
            }
            self.permitted.extend(Some(config).filter(|config| !self.permitted.contains(config)));
            for event in self.world.events().into_iter().filter(|_| self.tells) {
                println!("  {}: {}", event.reason, event.message);
            }
            if done(&status) || timeout_at(limit, statuses.changed()).await.is_err() {
                return;
            }
        }
    }

    fn mutate(&mut self, spec: Spec) -> Spec {
        let rng = &mut self.rng;
        let programs = |rng: &mut Rng| *rng.choice(&["", "a", "b", "ab", "ba"]).unwrap();
        let (route, keys) = if rng.bool() { ("narrow", 1..=1) } else { ("wide", 0..=1) };
        let (what, spec) = match rng.u8(..12) {
            0..6 => {
                let mut switches = SWITCHES;
                while !(INGRESSES.contains(&switches[0]) && rng.bool()) {
                    rng.shuffle(&mut switches);
                }
                let hops =
                    switches[..rng.usize(1..=3)].iter().map(|at| format!("{at}{}", programs(rng)));
                let mut path = hops.collect::<Vec<_>>().join(" ");
                if path.ends_with(char::is_numeric) || rng.u8(..4) > 0 {
                    path.push('.');
                }
                (format!("{route} goes {path}"), spec.route(route, keys, &path))
            }
            6 => (format!("{route} is deleted"), spec.without(&route_id(route))),
            7 | 8 => {
                let chain = *rng.choice(&["", "b", "ab"]).unwrap();
                (format!("the default chain is {chain:?}"), spec.default_chain(chain))
            }
            9 | 10 => {
                let (alias, version) = (*rng.choice(&["a", "b"]).unwrap(), rng.u8(1..=2));
                let keys = rng.u128(10..14);
                (
                    format!("{alias} is version {version}"),
                    spec.program(alias, version).entries(alias, keys..keys + 3),
                )
            }
            _ if rng.bool() => ("c is linked".into(), spec.program("c", 1)),
            _ => ("c is unlinked".into(), spec.unlink("c")),
        };
        self.tell(&what);
        spec
    }

    async fn fault(&mut self) {
        let (switch, network) = (*self.rng.choice(&SWITCHES).unwrap(), self.world.network.clone());
        let dice = self.rng.u8(..12);
        self.totals.faults += 1;
        self.interrupted = true;
        let condition = match dice {
            0..4 => {
                self.tell("the operator is killed");
                self.totals.crashes += 1;
                self.world.store.is_away.store(false, Ordering::Relaxed);
                return self.world.crash().await;
            }
            4 => {
                self.tell(&format!("s{switch} restarts"));
                self.restarted = true;
                return network.restart(switch);
            }
            5 => {
                self.tell("the store goes away");
                return self.world.store.is_away.store(true, Ordering::Relaxed);
            }
            6 => Condition::Partitioned,
            7 => Condition::Hung,
            8 => Condition::Flaky,
            9 => Condition::Judging(Verdict::Refuse(tonic::Code::ResourceExhausted), 3),
            10 => Condition::Judging(Verdict::Ignore, 3),
            _ => Condition::Well,
        };
        self.tell(&format!("s{switch} is {condition:?}"));
        network.set(switch, condition);
    }

    fn tell(&self, what: &str) {
        if self.tells {
            println!("{what}");
        }
    }

    fn judge(&mut self, packet: &Packet) -> Result<(), String> {
        let outcomes =
            self.permitted.iter().map(|config| expected(config, packet.ingress, packet.key));
        let outcomes: BTreeSet<Option<Journey>> = outcomes.collect();
        let harm = |what| Err(format!("{what}: {packet:x?}, where {outcomes:x?} may happen"));
        self.totals.packets += 1;
        match &packet.deliveries[..] {
            [] if outcomes.contains(&None) => {}
            [] if packet.was_held && self.interrupted => self.totals.lost_while_held += 1,
            [] if self.restarted => self.totals.lost_to_restarts += 1,
            [] => return harm("lost"),
            [(journey, _)] if !outcomes.contains(&Some(journey.clone())) => return harm("mixed"),
            [(journey, number)] => {
                self.totals.replayed += u64::from(packet.was_held);
                // Only where the last program numbered it is it known which switch did.
                let is_known = journey.switches.len() == 1
                    && journey.trail.iter().any(|sign| sign >> 4 == 0xa);
                if is_known && !self.numbers.entry(packet.visits[0]).or_default().insert(*number) {
                    return harm("numbered twice");
                }
            }
            _ => return harm("duplicated"),
        }
        Ok(())
    }

    /// No rollout is left, no pipeline is staged, and each switch holds its layout and no more.
    fn assert_clean(&self) {
        let ledger = self.world.reconciler.tenancy().ledger().borrow().clone();
        assert!(ledger.rollouts().is_empty(), "rollouts are left");
        for switch in SWITCHES {
            let layout = &ledger.layouts()[&name(switch)];
            let legs = ledger.live().flows.values().flat_map(|flow| flow.legs());
            assert_eq!(layout.tags().count(), legs.filter(|leg| *leg.1 == name(switch)).count());
            assert_eq!(
                layout.fittings.blueprint.members.len(),
                self.world.spec.0.config.programs.len()
            );
            let wanted = Rendering::new(layout, Bank::default(), &PIPELINES).unwrap().content();
            let (held, is_staged) = self
                .world
                .network
                .node(switch, |it| (it.switch.content().unwrap(), it.switch.has_staged()));
            assert!(!is_staged && held == wanted, "s{switch} differs: {:?}", held.diff(&wanted));
        }
    }

    async fn tamper(&mut self) {
        let switch = *self.rng.choice(&SWITCHES).unwrap();
        self.world.network.node(switch, |node| {
            let keys: Vec<Key> = node.switch.content().unwrap().keys().cloned().collect();
            let gone = [(self.rng.choice(keys).unwrap(), Change::Delete)];
            node.switch.apply(&gone.into_iter().collect()).unwrap();
        });
        sleep(self.world.spec.0.policy.drift_interval + Duration::from_millis(200)).await;
        self.assert_clean();
    }
}
