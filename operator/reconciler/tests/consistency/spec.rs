//! Small fabrics to test with, and what a packet should meet in one, worked out from the spec alone.
//!
//! Three switches form a triangle. On each, port 1 has a host, and port 10 + N leads to switch N.
//! Programs send packets on to the next switch in number, and from the last to its host.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use p4weave_frontend::{Sources, compile};
use p4weave_model::*;
use p4weave_p4runtime::content::{
    Call, Content, Entry, EntryKey, Item, Key, Match, Setting, TableAction,
};

pub const HOST: Port = Port(1);
pub const CPU: Port = Port(510);
pub const SWITCHES: [u8; 3] = [1, 2, 3];
/// Program `a` numbers packets, and this version of it drops them all.
pub const DROPS: u8 = 4;

/// By signature: a program's letter in the high four bits, and its version in the low.
static CODES: LazyLock<BTreeMap<u8, Arc<Code>>> = LazyLock::new(|| {
    let code = |sign: u8| {
        let mut sources = Sources::inline(include_str!("signer.p4"));
        sources.defines.push(format!("SIGN={sign}"));
        sources.defines.extend((sign >> 4 == 0xa).then(|| "COUNTS".into()));
        sources.defines.extend((sign & 15 == DROPS).then(|| "DROPS".into()));
        (sign, Arc::new(Code::new(&compile(&sources).unwrap(), Interface::default()).unwrap()))
    };
    [0xa1, 0xa2, 0xa3, 0xa4, 0xb1, 0xb2, 0xc1].map(code).into()
});

pub fn sign_of(code: Digest) -> u8 {
    *CODES.iter().find(|(_, it)| it.digest() == code).unwrap().0
}

pub fn name(switch: u8) -> SwitchName {
    format!("s{switch}").into()
}

pub fn number(switch: &SwitchName) -> u8 {
    switch.as_str()[1..].parse().unwrap()
}

pub fn key(name: &str) -> ObjectKey {
    ObjectKey::new("net", name)
}

pub fn route_id(name: &str) -> ObjectId {
    ObjectId::Route(key(name))
}

pub fn program_id(name: &str) -> ObjectId {
    ObjectId::Program(key(name))
}

/// The port that every program chooses on a switch.
pub fn onward(switch: u8) -> Port {
    if switch == 3 { HOST } else { Port(11 + u16::from(switch)) }
}

/// The switch that a port leads to.
pub fn peer(port: Port) -> Option<u8> {
    port.0.checked_sub(10).map(|switch| switch as u8).filter(|it| SWITCHES.contains(it))
}

/// An entry of a program's one table, or with no key its default.
pub fn entry(key: Option<u128>, port: Port) -> Item {
    let p4info = &CODES[&0xa1].compiled().p4info;
    let table = p4info.tables[0].preamble.as_ref().unwrap().id;
    let call = Call {
        action: p4info.tables[0].action_refs[0].id,
        params: vec![(1, u128::from(port).into())],
    };
    let keyed = |key: u128| {
        Key::Entry(EntryKey { table, priority: 0, matches: vec![(1, Match::Exact(key.into()))] })
    };
    Item {
        key: key.map_or(Key::Default { table }, keyed),
        value: Setting::Entry(Entry::new(TableAction::Call(call))),
    }
}

#[derive(Clone)]
pub struct Spec(pub Intent);

impl Spec {
    /// Version 1 of `a` and of `b` on every switch, and no route.
    pub fn new() -> Self {
        let policy = Policy {
            timeout: Duration::from_secs(8),
            drain: Duration::from_millis(100),
            drift_interval: Duration::from_secs(2),
            ..Policy::default()
        };
        let mut spec = Self(Intent { policy, ..Intent::default() });
        for switch in SWITCHES {
            let link = |peer: u8| {
                (
                    Port(10 + u16::from(peer)),
                    SwitchPort { switch: name(peer), port: Port(10 + u16::from(switch)) },
                )
            };
            let links = SWITCHES.into_iter().filter(|&peer| peer != switch).map(link).collect();
            let (address, cpu_port) = (Some(switch.to_string()), Some(CPU));
            let composition =
                Some(Arc::new(Composition { name: "all".into(), ..Composition::default() }));
            let described = Switch {
                target: Target::Builtin,
                address,
                device_id: 1,
                cpu_port,
                links,
                composition,
            };
            spec.0.config.switches.insert(name(switch), Arc::new(described));
        }
        spec.program("a", 1).program("b", 1)
    }

    /// Links a version of a program into every switch.
    pub fn program(mut self, alias: &str, version: u8) -> Self {
        let scoped = SWITCHES.map(|switch| ScopedEntries {
            switches: [name(switch)].into(),
            content: Content::from_iter([entry(None, onward(switch))]),
        });
        let code = CODES[&(u8::from_str_radix(alias, 16).unwrap() << 4 | version)].clone();
        let entries = Arc::new(Entries { everywhere: Content::new(), scoped: scoped.into() });
        self.0
            .config
            .programs
            .insert(key(alias), Arc::new(Program::new(code, entries, Arc::new([]))));
        self.compose(|it| {
            drop(it.programs.insert(alias.into(), Linked { program: key(alias), shared: false }))
        })
    }

    pub fn edit_program(mut self, alias: &str, edit: impl FnOnce(&mut Program)) -> Self {
        edit(Arc::make_mut(self.0.config.programs.get_mut(&key(alias)).unwrap()));
        self
    }

    /// Gives a program entries for these keys, which send packets to the host.
    pub fn entries(self, alias: &str, keys: impl IntoIterator<Item = u128>) -> Self {
        let everywhere = keys.into_iter().map(|key| entry(Some(key), HOST)).collect();
        self.edit_program(alias, |program| {
            Arc::make_mut(&mut program.entries).everywhere = everywhere
        })
    }

    pub fn unlink(self, alias: &str) -> Self {
        self.compose(|it| drop(it.programs.remove(alias))).without(&program_id(alias))
    }

    /// With no programs, unclaimed packets are dropped.
    pub fn default_chain(self, programs: &str) -> Self {
        self.compose(|composition| {
            composition.chains =
                [("default".into(), aliases(programs).map(Step::Run).collect())].into();
            composition.default_chain = (!programs.is_empty()).then(|| "default".into());
        })
    }

    pub fn compose(self, edit: impl Fn(&mut Composition)) -> Self {
        self.edit_switches(|switch| edit(Arc::make_mut(switch.composition.as_mut().unwrap())))
    }

    pub fn edit_switches(mut self, edit: impl Fn(&mut Switch)) -> Self {
        for name in self.0.config.switches.clone().keys() {
            edit(Arc::make_mut(self.0.config.switches.get_mut(name).unwrap()));
        }
        self
    }

    /// A route such as `"1ab 3b."`: hops of a switch and its programs, and a dot to leave by the
    /// host's port. It takes the packets whose keys are in `keys`; the fewer, the higher its priority.
    pub fn route(mut self, route: &str, keys: std::ops::RangeInclusive<u128>, path: &str) -> Self {
        let hop = |hop: &str| Hop {
            switch: name(hop[..1].parse().unwrap()),
            run: Run::Programs(aliases(hop[1..].trim_end_matches('.')).collect()),
            egress_port: hop.ends_with('.').then_some(HOST),
        };
        let (low, high) = keys.into_inner();
        let flow = FlowMatch([(Field::DstMac, Values::Range { low, high })].into());
        let (priority, path) = (100 - (high - low) as u32, path.split(' ').map(hop).collect());
        self.0
            .config
            .routes
            .insert(key(route), Arc::new(Route { priority, flow, path, tenant: None }));
        self
    }

    pub fn edit_route(mut self, route: &str, edit: impl FnOnce(&mut Route)) -> Self {
        edit(Arc::make_mut(self.0.config.routes.get_mut(&key(route)).unwrap()));
        self
    }

    pub fn without(mut self, id: &ObjectId) -> Self {
        self.0.config.set(id, None);
        self
    }

    pub fn policy(mut self, edit: impl FnOnce(&mut Policy)) -> Self {
        edit(&mut self.0.policy);
        self
    }
}

fn aliases(letters: &str) -> impl Iterator<Item = Alias> {
    letters.chars().map(|letter| letter.to_string().into())
}

/// The switches that a packet crosses on its way to a host, and the signatures that it collects.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Journey {
    pub switches: Vec<u8>,
    pub trail: Vec<u8>,
}

/// What a configuration does with a packet from a host. With `None`, it drops it.
pub fn expected(config: &Config, ingress: u8, packet: u128) -> Option<Journey> {
    let takes = |route: &&Arc<Route>| {
        route.path[0].switch == name(ingress) && route.flow.0[&Field::DstMac].has(packet)
    };
    let route = config.routes.values().filter(takes).max_by_key(|route| route.priority);
    let mut hops = route.iter().flat_map(|route| &route.path).peekable();
    let (mut journey, mut at) = (Journey::default(), ingress);
    loop {
        let composition = config.switches.get(&name(at))?.composition.as_ref()?;
        let hop = hops.next();
        let programs: Vec<_> = match hop.map(|hop| &hop.run) {
            Some(Run::Programs(aliases)) => aliases.iter().collect(),
            _ => composition.chains[composition.default_chain.as_ref()?]
                .iter()
                .flat_map(Step::programs)
                .collect(),
        };
        for alias in programs {
            journey.trail.push(sign_of(config.programs.get(&key(alias.as_str()))?.code.digest()));
        }
        journey.switches.push(at);
        let port = hop.and_then(|hop| hop.egress_port).unwrap_or(onward(at));
        match hops.peek().map(|next| number(&next.switch)).or(peer(port)) {
            Some(next) => at = next,
            None => return Some(journey),
        }
    }
}
