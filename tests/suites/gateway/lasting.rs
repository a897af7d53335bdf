//! A controller's entries are not drift, and outlast everything that happens to the switch.

use p4weave_p4runtime::v1::{entity::Entity, update::Type};

use super::*;

/// The direct counter of the only entry.
fn counter(controller: &mut Controller, lab: &Lab) -> Option<v1::DirectCounterEntry> {
    let table_id = lab.compiled.p4info.direct_counters[0].direct_table_id;
    let table_entry = Some(v1::TableEntry { table_id, ..<_>::default() });
    match controller.read(v1::DirectCounterEntry { table_entry, data: None }).ok()?.pop()?.entity {
        Some(Entity::DirectCounterEntry(cell)) => Some(cell),
        _ => None,
    }
}

on_both_switches! {
    fn entries_survive_a_swap_and_restarts_of_the_switch_and_the_operator(kind) {
        let mut lab = Lab::new(kind);
        let group = json!({"multicastGroups": [{"id": 1, "replicas": [{"port": 3, "instance": 1}]}]});
        let (mut acme, stations) = (lab.connect(ACME, 1).unwrap(), lab.stations([1], 2));
        acme.install(&stations).unwrap();
        acme.install(&content(&lab.compiled, &group)).unwrap();
        assert_eq!(lab.ports(10, 1, 1), [2]);

        // The new version sends what it forwards to the group instead.
        lab.edit("source/bridge.p4", "std.egress_spec = port;", "std.egress_spec = port; std.mcast_grp = 1;");
        let forwards = |lab: &Lab| eventually("the group to be used", || (lab.ports(10, 1, 1) == [3]).then_some(()));
        forwards(&lab);
        assert_eq!(held(&mut acme), stations);
        lab.device.restart();
        forwards(&lab);
        lab.operate(&[]);
        assert_eq!(held(&mut lab.connect(ACME, 1).unwrap()), stations);
        assert_eq!(lab.ports(10, 1, 1), [3]);
    }

    fn counters_are_the_real_switchs(kind) {
        let lab = Lab::new(kind);
        let [mut acme, mut zenith] = [ACME, ZENITH].map(|token| lab.connect(token, 1).unwrap());
        acme.install(&lab.stations([1], 2)).unwrap();
        zenith.install(&lab.stations([1], 5)).unwrap();
        assert_eq!([lab.ports(10, 1, 1), lab.ports(10, 3, 1), lab.ports(20, 4, 1)], [[2], [2], [5]]);
        let packets = |it: &mut Controller| counter(it, &lab).unwrap().data.unwrap().packet_count;
        assert_eq!((packets(&mut acme), packets(&mut zenith)), (2, 1));
        let cleared = v1::DirectCounterEntry { data: None, ..counter(&mut acme, &lab).unwrap() };
        acme.write(vec![v1::Update::new(Type::Modify, cleared)]).unwrap();
        assert_eq!((packets(&mut acme), packets(&mut zenith)), (0, 1));
    }
}
