//! Table sharing.

use p4weave_linker::{Request, link};
use p4weave_p4runtime::config::Object;
use p4weave_p4runtime::content::{Bits, Call, Entry, EntryKey, Key, Match, Setting, TableAction};

use crate::program::{Program, program, udp};
use crate::rig::{Rig, hop, request, steps};

fn router(name: &str, key: &str, default: &str) -> Program {
    let locals = format!(
        "action to(bit<9> port) {{ s.egress_spec = port; }}
         table route {{ key = {{ {key} }} actions = {{ to; }} {default} size = 100; }}"
    );
    program(name, "route.apply();").with("locals", &locals)
}

/// Two routers, each in a chain of its own.
fn apart(programs: &[Program]) -> Request {
    Request { chains: vec![steps("a"), steps("b")], ..request(programs, "a") }
}

fn bits(value: u32) -> Bits {
    Bits::new(&value.to_be_bytes())
}

/// Gives a member an entry or, with no match, a default.
fn route(
    rig: &mut Rig,
    request: &Request,
    member: usize,
    matched: Option<(i32, Match)>,
    port: u32,
) {
    let info = &request.members[member].code.compiled().p4info;
    let table = info.tables[0].id();
    let key = matched.map_or(Key::Default { table }, |(priority, matched)| {
        Key::Entry(EntryKey { table, priority, matches: vec![(1, matched)] })
    });
    let call = Call { action: info.actions[0].id(), params: vec![(1, bits(port))] };
    let name = request.members[member].name.as_str();
    rig.give(name, key, Setting::Entry(Entry::new(TableAction::Call(call))));
}

fn port_through(rig: &mut Rig, chain: u32) -> Vec<u16> {
    rig.admit_all(crate::rig::tag(chain).into());
    rig.send(1, &udp(9)).ports()
}

#[test]
fn each_member_keeps_its_entries_and_its_default() {
    let protocol = [
        ("exact", 0, Match::Exact(bits(17))),
        ("lpm", 0, Match::Lpm { value: bits(16), prefix: 4 }),
        ("ternary", 1, Match::Ternary { value: bits(1), mask: bits(1) }),
        ("optional", 1, Match::Optional(bits(17))),
        ("range", 1, Match::Range { low: bits(10), high: bits(20) }),
    ];
    for (kind, priority, matched) in protocol {
        let key = format!("h.ip.proto: {kind};");
        let request = apart(&[
            router("a", &key, "default_action = to(2);"),
            router("b", &key, "default_action = to(3);"),
        ]);
        let mut rig = Rig::new(&request);
        assert_eq!(rig.pipeline.report.shared_tables, [["a.I.route", "b.I.route"]], "{kind}");
        rig.steer(2, &p4weave_linker::interface::Hop::new(steps("b"), crate::rig::tag(2)));
        assert_eq!([1, 2].map(|chain| port_through(&mut rig, chain)), [[2], [3]], "{kind}");
        route(&mut rig, &request, 1, None, 4);
        assert_eq!([1, 2].map(|chain| port_through(&mut rig, chain)), [[2], [4]], "{kind}");
        route(&mut rig, &request, 0, Some((priority, matched.clone())), 5);
        assert_eq!([1, 2].map(|chain| port_through(&mut rig, chain)), [[5], [4]], "{kind}");
        route(&mut rig, &request, 1, Some((priority, matched)), 6);
        assert_eq!([1, 2].map(|chain| port_through(&mut rig, chain)), [[5], [6]], "{kind}");
    }
}

fn twins() -> [Program; 2] {
    ["a", "b"].map(|name| router(name, "h.ip.dst: lpm;", "default_action = to(2);"))
}

#[test]
fn members_that_a_chain_fuses_share_nothing() {
    let report = link(&request(&twins(), "a b")).unwrap().report;
    assert_eq!((report.shared_tables.len(), report.chains[0].passes), (0, 1));
}

#[test]
fn members_that_share_a_table_can_still_run_in_series() {
    let mut rig = Rig::bare(&apart(&twins()));
    rig.steer(1, &hop("a b"));
    rig.admit_all(crate::rig::tag(1).into());
    let seen = rig.send(1, &udp(9));
    assert_eq!((seen.ports(), seen.passes), (vec![2], 2));
}

#[test]
fn sharing_can_be_turned_off() {
    let mut request = apart(&twins());
    let shared = link(&request).unwrap().report.after.tables;
    request.options.table_sharing = false;
    assert_eq!(link(&request).unwrap().report.after.tables, shared + 1);
}

#[test]
fn the_factor_divides_the_room_in_proportion() {
    let mut request = apart(&twins());
    let table = request.members[0].code.compiled().p4info.tables[0].id();
    for (factor, share) in [(1000, 100), (500, 75), (0, 50)] {
        request.options.sharing_factor = factor;
        let interface = link(&request).unwrap().interface;
        let member = interface.member(&"a".into()).unwrap();
        assert_eq!(member.share_of(member.linked_id(table).unwrap()), Some(share));
    }
}

#[test]
fn tables_met_in_opposite_orders_are_not_both_shared() {
    let locals = "table narrow { key = { h.ip.ttl: exact; } actions = { NoAction; } }
                  table wide { key = { h.ip.dst: exact; } actions = { NoAction; } }";
    let orders = [("a", "narrow.apply(); wide.apply();"), ("b", "wide.apply(); narrow.apply();")];
    let programs = orders.map(|(name, ingress)| program(name, ingress).with("locals", locals));
    assert_eq!(link(&apart(&programs)).unwrap().report.shared_tables, [["a.I.wide", "b.I.wide"]]);
}
