//! What the planner refuses before anything is written, and how it groups the rest.

use std::sync::Arc;

use p4weave_model::{ObjectId, Port, SwitchPort, Tenant};
use p4weave_p4runtime::content::{Item, Key, Replica, Setting};
use p4weave_planner::{Bank, Ledger, Part, Plan, Rendering, Wish, plan};

use crate::spec::{Spec, name, program_id, route_id};
use crate::world::PIPELINES;

fn planned(live: Option<&Spec>, wanted: &Spec) -> Plan {
    let ledger = live.map_or_else(Ledger::default, |live| planned(None, live).flipped.completed());
    plan(&ledger, &Wish::between(&ledger.live().config, &wanted.0.config), &PIPELINES)
}

#[track_caller]
fn assert_refused(live: Option<&Spec>, wanted: Spec, id: ObjectId, words: &str) {
    let rejected = planned(live, &wanted).rejected;
    let problem = rejected.get(&id).unwrap_or_else(|| panic!("only {rejected:?}")).to_string();
    assert!(problem.contains(words), "{problem}");
}

fn groups(live: &Spec, wanted: &Spec) -> Vec<String> {
    let objects =
        |ids: &[ObjectId]| ids.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ");
    planned(Some(live), wanted).groups.iter().map(|group| objects(&group.objects)).collect()
}

#[test]
fn a_bad_path_is_reported_with_its_hop() {
    let unlinked = Spec::new().edit_switches(|switch| switch.links.clear());
    for (spec, path, words) in [
        (Spec::new(), "1a 2 1.", "spec.path[2] (s1): the path comes to this switch twice"),
        (Spec::new(), "1a 2", "spec.path[1] (s2): the last hop has no program and no egressPort"),
        (Spec::new(), "1a 4.", "spec.path[1] (s4): the fabric has no such switch"),
        (Spec::new(), "1a 2c.", "spec.path[1] (s2): no program is linked as c"),
        (Spec::new(), "1a. 2.", "spec.path[0] (s1): port 1 is not a link to s2"),
        (unlinked, "1a 2.", "spec.path[0] (s1): there is no link to s2"),
    ] {
        assert_refused(None, spec.route("r", 1..=1, path), route_id("r"), words);
    }
}

#[test]
fn a_route_into_a_link_needs_a_default_chain_beyond_it() {
    let route = |spec: Spec| {
        spec.route("r", 1..=1, "1a").edit_route("r", |it| it.path[0].egress_port = Some(Port(12)))
    };
    assert_refused(None, route(Spec::new()), route_id("r"), "port 12 leads to s2, where nothing");
    assert!(planned(None, &route(Spec::new().default_chain("b"))).rejected.is_empty());
}

#[test]
fn a_shadowed_or_ambiguous_route_is_refused_and_the_other_stays() {
    let live = Spec::new().route("wide", 0..=3, "1a.");
    let shadowed = live.clone().route("r", 1..=1, "1b.").edit_route("r", |it| it.priority = 1);
    assert_refused(Some(&live), shadowed, route_id("r"), "shadowed at s1 by FlowRoute net/wide");
    let tied = live.clone().route("r", 3..=6, "1b.");
    assert_refused(
        Some(&live),
        tied,
        route_id("r"),
        "overlaps FlowRoute net/wide, which has the same",
    );
}

#[test]
fn an_overfull_table_is_refused() {
    let spec = Spec::new().entries("a", 0..5);
    assert_refused(
        Some(&Spec::new()),
        spec,
        program_id("a"),
        "has room for 4 entries, and needs 5",
    );
}

#[test]
fn one_program_cannot_use_up_a_switchs_multicast_groups() {
    for (groups, instances) in [(3000, 1), (2, 600)] {
        let replicas: Vec<_> =
            (0..instances).map(|instance| Replica { port: 1, instance }).collect();
        let group = |group| Item {
            key: Key::Multicast { group },
            value: Setting::Multicast(replicas.clone()),
        };
        let spec = Spec::new().edit_program("a", |program| {
            Arc::make_mut(&mut program.entries).everywhere.extend((1..=groups).map(group));
        });
        assert_refused(Some(&Spec::new()), spec, program_id("a"), "512 multicast groups");
    }
}

#[test]
fn a_tenant_keeps_to_its_programs_and_ports() {
    let tenant = |ports: Option<u16>| {
        let ports = ports.map(|port| [SwitchPort { switch: name(1), port: Port(port) }].into());
        move |route: &mut p4weave_model::Route| {
            route.tenant = Some(Arc::new(Tenant { namespace: "acme".into(), ports }))
        }
    };
    let spec = Spec::new().route("r", 1..=1, "1a.").edit_route("r", tenant(None));
    assert_refused(None, spec, route_id("r"), "a belongs to another namespace");
    let spec = Spec::new().route("r", 1..=1, "1.").edit_route("r", tenant(Some(2)));
    assert_refused(None, spec, route_id("r"), "port 1 is not one of the tenant's ports");
}

#[test]
fn what_a_live_route_uses_cannot_be_taken_away() {
    let live = Spec::new().route("r", 1..=1, "1b 2.");
    let switch = ObjectId::Switch(name(2));
    for (wanted, id) in [
        (live.clone().without(&program_id("b")), program_id("b")),
        (live.clone().unlink("b"), ObjectId::Switch(name(3))),
        (live.clone().without(&switch), switch),
    ] {
        assert_refused(Some(&live), wanted, id, "FlowRoute net/r depends on it");
    }
}

#[test]
fn a_swap_that_would_lose_registers_is_refused_but_a_new_order_needs_none() {
    let live = Spec::new().edit_switches(|switch| switch.cpu_port = None).default_chain("ab");
    assert_refused(
        Some(&live),
        live.clone().program("b", 2),
        program_id("b"),
        "reset the registers of net/a",
    );
    assert!(planned(Some(&live), &live.clone().default_chain("ba")).rejected.is_empty());
}

#[test]
fn changes_go_together_only_if_a_packet_could_meet_both() {
    let live = Spec::new().route("one", 1..=1, "1a.").route("two", 2..=2, "1b.");
    let moved = live.clone().route("one", 1..=1, "1a 2.").route("two", 2..=2, "1b 2.");
    assert_eq!(groups(&live, &moved), ["FlowRoute net/one", "FlowRoute net/two"]);
    let covered = live.clone().route("one", 1..=1, "1a 2.").route("wide", 0..=3, "1.");
    assert_eq!(groups(&live, &covered), ["FlowRoute net/one, FlowRoute net/wide"]);
    let filled = moved.entries("a", [9]).entries("b", [9]);
    assert_eq!(
        groups(&live, &filled),
        ["P4Program net/a, FlowRoute net/one", "P4Program net/b, FlowRoute net/two"]
    );
}

#[test]
fn a_routes_order_is_fused_at_the_next_link_and_causes_none() {
    let passes = |ledger: &Ledger| {
        let layout = &ledger.layouts()[&name(1)];
        let rendering = Rendering::new(layout, Bank::default(), &PIPELINES).unwrap();
        rendering.items(&Part::Steering(layout.tags().last().unwrap())).len()
    };
    let routed = Spec::new().route("r", 1..=1, "1ba.");
    let before = planned(Some(&Spec::new()), &routed).flipped.completed();
    assert_eq!(before.live().sites, planned(None, &Spec::new()).flipped.completed().live().sites);
    let wish = Wish::between(&before.live().config, &routed.program("c", 1).0.config);
    let after = plan(&before, &wish, &PIPELINES).flipped.completed();
    assert_eq!((passes(&before), passes(&after)), (2, 1));
}
