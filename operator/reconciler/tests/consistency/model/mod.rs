//! Explores every order of the real planner's steps on three switches, with a packet in flight,
//! batches that land in any order, refused writes, crashes and restarts.
//!
//! The ledger, the conductor, the rendering of layouts and the order of rounds are the real ones.
//! A switch is its classifier and steering entries, and a change of pipeline is one step.
//! Packets do not affect one another, so one at a time, sent at any moment, stands for all.

mod memo;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use p4weave_linker::interface::Tag;
use p4weave_model::{Digest, Field, Policy};
use p4weave_planner::*;
use parking_lot::Mutex;
use stateright::{Checker, Model, Property};

use self::memo::{Control, Meaning, Memo};
use crate::spec::{Journey, SWITCHES, Spec, expected, name, onward, peer};
use crate::world::PIPELINES;

/// What happens to the control plane.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    Commit,
    Crash,
    /// As long as a drain passes.
    Tick,
    Confirm(u8, Version),
    Refuse(u8, Version),
}

#[derive(Clone, Debug, PartialEq)]
enum Action {
    Control(Input),
    /// A switch's task takes up its newest layout, and works out its rounds.
    Start(u8),
    /// One update of the current round lands.
    Write(u8, usize),
    Restart(u8),
    Send(u128),
    Forward,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct State {
    /// Its place among the control planes that have been met.
    control: usize,
    nodes: [Node; 3],
    packet: Option<Packet>,
    faults: u8,
    restarted: bool,
    harm: Option<&'static str>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Node {
    pipeline: Option<Digest>,
    /// Places among the rules that have been met.
    rules: BTreeSet<usize>,
    /// The rounds that are left, the current one last: a rule, and whether it comes or goes.
    rounds: Vec<Vec<(usize, bool)>>,
    working_on: Option<Version>,
    confirmed: Option<Version>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Packet {
    key: u128,
    at: u8,
    tag: Option<Tag>,
    journey: Journey,
}

struct Fabric {
    specs: Vec<Spec>,
    protocol: Protocol,
    policy: Policy,
    faults: u8,
    memo: Mutex<Memo>,
}

impl Fabric {
    fn control(&self, place: usize) -> Arc<Control> {
        self.memo.lock().controls[place].clone()
    }

    fn propose(&self, conductor: &mut Conductor, spec: usize) {
        let wish = Wish::between(&conductor.ledger().live().config, &self.specs[spec].0.config);
        let plan = plan(conductor.ledger(), &wish, &PIPELINES);
        assert_eq!(plan.rejected, BTreeMap::new());
        plan.records().into_iter().for_each(|record| conductor.record(record));
    }

    fn step(&self, place: usize, input: Input) -> usize {
        if let Some(&next) = self.memo.lock().steps.get(&(place, input.clone())) {
            return next;
        }
        let before = self.control(place);
        let (mut conductor, mut commits, mut now) =
            (before.conductor.clone(), before.commits, before.now);
        match input {
            Input::Commit => {
                commits += 1;
                self.propose(&mut conductor, commits);
            }
            Input::Crash => {
                let stored = serde_json::to_vec(conductor.ledger()).unwrap();
                conductor = Conductor::new(serde_json::from_slice(&stored).unwrap(), self.protocol);
                now = Duration::ZERO;
            }
            Input::Tick => now += self.policy.drain,
            Input::Confirm(switch, version) => conductor.confirm(&name(switch), version),
            Input::Refuse(switch, version) => {
                conductor.fail(&name(switch), version, Trouble::Refused(String::new(), None));
            }
        }
        let memo = &mut *self.memo.lock();
        let next = memo.intern(conductor, commits, now, &self.policy);
        *memo.steps.entry((place, input)).or_insert(next)
    }

    /// What the control plane and the switches can do with no one's help.
    fn work(&self, state: &State) -> Vec<Action> {
        let (control, mut actions) = (self.control(state.control), Vec::new());
        for (switch, (node, (wanted, ..))) in
            SWITCHES.into_iter().zip(state.nodes.iter().zip(&control.wanted))
        {
            match (node.working_on, node.rounds.last()) {
                (Some(_), Some(round)) => {
                    actions.extend((0..round.len()).map(|it| Action::Write(switch, it)))
                }
                (Some(version), None) => {
                    actions.push(Action::Control(Input::Confirm(switch, version)))
                }
                (None, _) => actions
                    .extend((node.confirmed != Some(*wanted)).then_some(Action::Start(switch))),
            }
        }
        // This is the assumption that no packet outlives a drain.
        let passes =
            if state.packet.is_some() { Action::Forward } else { Action::Control(Input::Tick) };
        actions.extend((state.packet.is_some() || control.is_waiting).then_some(passes));
        actions
    }

    /// Takes the packet through one switch. Returns nothing if it is dropped.
    fn forward(&self, node: &Node, packet: &mut Packet) -> Option<Option<u8>> {
        let memo = self.memo.lock();
        let meanings = || node.rules.iter().map(|&rule| &memo.rules[rule].1);
        let classified = meanings().filter_map(|meaning| match meaning {
            Meaning::Classify(it, tag)
                if it.flow.0.get(&Field::DstMac).is_none_or(|it| it.has(packet.key)) =>
            {
                Some((it.priority, *tag))
            }
            _ => None,
        });
        let tag = packet.tag.or_else(|| classified.max().map(|(_, tag)| tag))?;
        let steering: Vec<_> =
            meanings().filter(|it| matches!(it, Meaning::Steer(own, ..) if *own == tag)).collect();
        let Meaning::Steer(_, parts, leg, signs) = steering.first()? else { return None };
        let port = leg.fixed.unwrap_or(onward(packet.at));
        packet.journey.switches.push(packet.at);
        packet.journey.trail.extend(signs);
        packet.tag = leg.off_path.filter(|_| leg.next_link != Some(port)).or(Some(tag));
        (*parts == steering.len()).then_some(peer(port))
    }

    fn pass_on(&self, state: &mut State, mut packet: Packet) {
        let outcome = match self.forward(&state.nodes[usize::from(packet.at) - 1], &mut packet) {
            Some(Some(at)) => return state.packet = Some(Packet { at, ..packet }),
            Some(None) => Some(packet.journey),
            None => None,
        };
        let specs = &self.specs[..=self.control(state.control).commits];
        if !specs.iter().any(|spec| expected(&spec.0.config, 1, packet.key) == outcome) {
            state.harm = if outcome.is_some() {
                Some("mixed")
            } else {
                (!state.restarted).then_some("lost")
            };
        }
    }
}

impl Model for Fabric {
    type State = State;
    type Action = Action;

    fn init_states(&self) -> Vec<State> {
        let mut conductor = Conductor::new(Ledger::default(), self.protocol);
        self.propose(&mut conductor, 0);
        let mut conductor = Conductor::new(conductor.ledger().completed(), self.protocol);
        conductor
            .ledger()
            .clone()
            .layouts()
            .values()
            .for_each(|it| conductor.confirm(&it.name, it.version));
        let control = self.memo.lock().intern(conductor, 0, Duration::ZERO, &self.policy);
        let nodes = self.control(control).wanted.clone().map(|(version, pipeline, rules)| Node {
            pipeline: Some(pipeline),
            rules,
            confirmed: Some(version),
            ..Node::default()
        });
        vec![State {
            control,
            nodes,
            packet: None,
            faults: self.faults,
            restarted: false,
            harm: None,
        }]
    }

    fn actions(&self, state: &State, actions: &mut Vec<Action>) {
        if state.harm.is_some() {
            return;
        }
        actions.extend(self.work(state));
        actions.extend((0..3).filter(|_| state.packet.is_none()).map(Action::Send));
        let has_more = self.control(state.control).commits + 1 < self.specs.len();
        actions.extend(has_more.then_some(Action::Control(Input::Commit)));
        if state.faults > 0 {
            actions.push(Action::Control(Input::Crash));
            for (switch, node) in SWITCHES.into_iter().zip(&state.nodes) {
                actions.push(Action::Restart(switch));
                actions
                    .extend(node.working_on.map(|it| Action::Control(Input::Refuse(switch, it))));
            }
        }
    }

    fn next_state(&self, state: &State, action: Action) -> Option<State> {
        let (mut next, place) = (state.clone(), |switch: u8| usize::from(switch) - 1);
        let interrupt =
            |node: &mut Node| (node.rounds, node.working_on, node.confirmed) = <_>::default();
        match action {
            Action::Control(input) => {
                match input {
                    Input::Crash => next.nodes.iter_mut().for_each(interrupt),
                    Input::Refuse(switch, _) => interrupt(&mut next.nodes[place(switch)]),
                    Input::Confirm(switch, _) => {
                        let node = &mut next.nodes[place(switch)];
                        node.confirmed = node.working_on.take();
                    }
                    Input::Commit | Input::Tick => {}
                }
                next.faults -= u8::from(matches!(input, Input::Crash | Input::Refuse(..)));
                next.control = self.step(state.control, input);
            }
            Action::Start(switch) => {
                let (control, node) = (self.control(state.control), &mut next.nodes[place(switch)]);
                let (version, pipeline, rules) = &control.wanted[place(switch)];
                if node.pipeline.replace(*pipeline).is_some_and(|old| old != *pipeline) {
                    node.rules = rules.clone();
                }
                (node.rounds, node.working_on) =
                    (self.memo.lock().rounds(&node.rules, rules), Some(*version));
            }
            Action::Write(switch, index) => {
                let (node, memo) = (&mut next.nodes[place(switch)], self.memo.lock());
                let (rule, comes) = node.rounds.last_mut()?.remove(index);
                node.rounds.retain(|round| !round.is_empty());
                node.rules.retain(|&held| memo.rules[held].0.key != memo.rules[rule].0.key);
                node.rules.extend(comes.then_some(rule));
            }
            Action::Restart(switch) => {
                (next.nodes[place(switch)], next.restarted) = (Node::default(), true);
                next.faults -= 1;
            }
            Action::Send(key) => {
                self.pass_on(&mut next, Packet { key, at: 1, tag: None, journey: <_>::default() })
            }
            Action::Forward => {
                let packet = next.packet.take()?;
                self.pass_on(&mut next, packet);
            }
        }
        Some(next)
    }

    fn properties(&self) -> Vec<Property<Self>> {
        fn is_at_rest(fabric: &Fabric, state: &State) -> bool {
            let control = fabric.control(state.control);
            let ledger = control.conductor.ledger();
            let is_live = ledger.live().config == fabric.specs[control.commits].0.config;
            (is_live || !ledger.failures().is_empty())
                && ledger.rollouts().is_empty()
                && state
                    .nodes
                    .iter()
                    .zip(&control.wanted)
                    .all(|(node, wanted)| node.rules == wanted.2)
        }
        vec![
            Property::always("no packet is harmed", |_, state: &State| state.harm.is_none()),
            // Work never goes round in a circle, so this says that it always comes to a good end.
            Property::always("no state is stuck", |it: &Fabric, state: &State| {
                !it.work(state).is_empty() || is_at_rest(it, state)
            }),
            Property::sometimes("the last commit goes live", |it: &Fabric, state: &State| {
                let control = it.control(state.control);
                control.commits > 0
                    && is_at_rest(it, state)
                    && control.conductor.ledger().failures().is_empty()
            }),
        ]
    }
}

/// Returns the harm that can come to a packet, if any can.
fn explore(
    specs: Vec<Spec>,
    faults: u8,
    protocol: Protocol,
    drain: Duration,
) -> Option<&'static str> {
    let policy = Policy { drain, timeout: Duration::from_secs(3600), ..Policy::default() };
    let checker = Fabric { specs, protocol, policy, faults, memo: Mutex::default() }.checker();
    let checker = checker.finish_when(stateright::HasDiscoveries::AnyFailures).spawn_dfs().join();
    println!("{} states", checker.unique_state_count());
    let harm = checker.discovery("no packet is harmed").and_then(|path| {
        let harm = path.last_state().harm;
        println!("{harm:?} after {:?}", path.into_actions());
        harm
    });
    harm.or_else(|| {
        checker.assert_properties();
        None
    })
}

const DRAIN: Duration = Duration::from_secs(1);

/// How many faults one run may have: one more with `P4WEAVE_THOROUGH`.
fn faults(usual: u8) -> u8 {
    usual + u8::from(std::env::var_os("P4WEAVE_THOROUGH").is_some())
}

/// One route goes, and the one under it moves.
fn moves() -> Vec<Spec> {
    let first = Spec::new().route("narrow", 1..=1, "1a 3b.").route("wide", 0..=1, "1b 2.");
    vec![first, Spec::new().route("wide", 0..=1, "1 3a 2b.")]
}

#[test]
fn overlapping_routes_move_through_any_fault() {
    assert_eq!(explore(moves(), faults(1), Protocol::TwoPhase, DRAIN), None);
}

#[test]
fn a_program_of_a_route_and_of_the_default_chain_is_upgraded_through_any_fault() {
    let first = Spec::new().default_chain("b").route("narrow", 1..=1, "1a 2b");
    let specs = vec![first.clone(), first.program("b", 2)];
    assert_eq!(explore(specs, faults(1), Protocol::TwoPhase, DRAIN), None);
}

#[test]
fn a_commit_supersedes_another_at_any_step() {
    let specs = ["1a 3b.", "1b 2a.", "1 2 3a."].map(|path| Spec::new().route("wide", 0..=1, path));
    assert_eq!(explore(specs.into(), faults(0), Protocol::TwoPhase, DRAIN), None);
}

#[test]
fn one_phase_loses_a_packet() {
    assert_eq!(explore(moves(), 0, Protocol::OnePhase, DRAIN), Some("lost"));
}

#[test]
fn no_drain_loses_a_packet() {
    assert_eq!(explore(moves(), 0, Protocol::TwoPhase, Duration::ZERO), Some("lost"));
}
