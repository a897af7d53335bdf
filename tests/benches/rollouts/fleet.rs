//! A ring of switches with one program, and routes of three hops round it.

use std::sync::Arc;
use std::time::Duration;

use p4weave_frontend::{Sources, compile};
use p4weave_model::*;
use p4weave_p4runtime::content::{Call, Entry, EntryKey, Item, Key, Match, Setting, TableAction};

use crate::ring::SOURCE;

pub const CPU: Port = Port(510);

pub struct Fleet {
    pub intent: Intent,
    switches: usize,
}

pub fn program_key() -> ObjectKey {
    ObjectKey::new("net", "router")
}

impl Fleet {
    /// Switch N has the address N.
    pub fn ring(switches: usize, routes: usize) -> Self {
        let policy = Policy {
            drain: Duration::from_millis(20),
            drift_interval: Duration::from_secs(3600),
            ..<_>::default()
        };
        let mut fleet = Self { intent: Intent { policy, ..Intent::default() }, switches };
        let programs = [("router".into(), Linked { program: program_key(), shared: false })].into();
        let composition = Some(Arc::new(Composition { programs, ..Composition::default() }));
        for index in 0..switches {
            let end = |index, port| SwitchPort { switch: fleet.name(index), port: Port(port) };
            let links = [(Port(2), end(index + 1, 3)), (Port(3), end(index + switches - 1, 2))];
            let switch = Switch {
                target: Target::Bmv2,
                address: Some(index.to_string()),
                device_id: 1,
                cpu_port: Some(CPU),
                links: links.into_iter().filter(|_| switches > 1).collect(),
                composition: composition.clone(),
            };
            fleet.intent.config.switches.insert(fleet.name(index), Arc::new(switch));
        }
        fleet.program(1, 0, 1, None);
        (0..routes).for_each(|route| fleet.route(route, false));
        fleet
    }

    fn name(&self, index: usize) -> SwitchName {
        format!("s{}", index % self.switches).into()
    }

    pub fn addresses(&mut self, addresses: impl IntoIterator<Item = String>) {
        for (index, address) in addresses.into_iter().enumerate() {
            let switch = self.intent.config.switches.get_mut(&self.name(index)).expect("a switch");
            Arc::make_mut(switch).address = Some(address);
        }
    }

    /// Sends a route one way round the ring, or the other.
    pub fn route(&mut self, route: usize, backwards: bool) {
        let (stride, hops) = (if backwards { self.switches - 1 } else { 1 }, self.switches.min(3));
        let hop = |hop| Hop {
            switch: self.name(route + hop * stride),
            run: Run::Programs(vec!["router".into()]),
            egress_port: (hop + 1 == hops).then_some(Port(1)),
        };
        let flow = FlowMatch(
            [(Field::DstIpv4, Values::Masked { value: route as u128, mask: 0xffff_ffff })].into(),
        );
        let described =
            Route { priority: 1, flow, path: (0..hops).map(hop).collect(), tenant: None };
        self.intent
            .config
            .routes
            .insert(ObjectKey::new("net", &format!("r{route}")), Arc::new(described));
    }

    pub fn program(
        &mut self,
        version: u8,
        entries: u32,
        cells: u32,
        strategy: Option<Strategy>,
    ) -> Arc<Program> {
        let defines = vec![format!("VERSION={version}"), format!("CELLS={cells}")];
        let compiled =
            compile(&Sources { defines, ..Sources::inline(SOURCE) }).expect("it compiles");
        let table = &compiled.p4info.tables[0];
        let (action, table) =
            (table.action_refs[0].id, table.preamble.as_ref().expect("a name").id);
        let entry = |index: u32| {
            let matches =
                vec![(1, Match::Lpm { value: u128::from(index << 8).into(), prefix: 24 })];
            let call = Call { action, params: vec![(1, 1.into())] };
            let key = Key::Entry(EntryKey { table, priority: 0, matches });
            Item { key, value: Setting::Entry(Entry::new(TableAction::Call(call))) }
        };
        let entries = Entries { everywhere: (0..entries).map(entry).collect(), scoped: Vec::new() };
        let code = Arc::new(Code::new(&compiled, Interface::default()).expect("it is valid"));
        let program = Program::new(code, Arc::new(entries), Arc::new([]));
        let program = Arc::new(Program { strategy: strategy.map(Arc::new), ..program });
        self.intent.config.programs.insert(program_key(), program.clone());
        program
    }
}
