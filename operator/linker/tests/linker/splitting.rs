//! Tables that are split across stages, against the same tables left whole.

use std::collections::BTreeSet;

use fastrand::Rng;
use p4weave_linker::Request;
use p4weave_model::{Memory, TargetProfile};
use p4weave_p4runtime::config::Object;
use p4weave_p4runtime::content::*;

use crate::program::{ID, TOS, TTL, edited, program, udp};
use crate::rig::{Rig, request};

const SIZE: usize = 400;
/// Four more exact keys, of 192 bits, that every probe has the same values for.
const WIDE: &str = "m.a: exact; m.b: exact; m.c: exact; m.d: exact;";

/// A table keyed on the TOS, as `kind` says, and on the first byte of the IP id. Its result shows in
/// the TTL and the port.
fn with_table(kind: &str, more: &str, profile: Option<TargetProfile>) -> Request {
    let locals = format!(
        "action to(bit<9> port, bit<8> ttl) {{ s.egress_spec = port; h.ip.ttl = ttl; }}
         action mark() {{ h.ip.ttl = 1; }}
         table t {{
             key = {{ h.ip.tos: {kind}; h.ip.id[15:8]: exact; {more} }}
             actions = {{ to; mark; }} default_action = to(7, 7); size = {SIZE};
         }}"
    );
    let ingress = "switch (t.apply().action_run) { mark: { s.egress_spec = 8; } }";
    let member = program("a", ingress).with("locals", &locals);
    let mut request =
        request(&[member.with("meta", "bit<48> a; bit<48> b; bit<48> c; bit<48> d;")], "a");
    request.options.profile = profile;
    request
}

fn profile(depth: u32, width: u32) -> TargetProfile {
    let memory = |blocks| Memory { blocks, depth, width };
    TargetProfile { stages: 4000, sram: memory(8), tcam: memory(4), ..TargetProfile::default() }
}

fn entries(request: &Request, kind: &str, count: usize, rng: &mut Rng) -> Content {
    let info = &request.members[0].code.compiled().p4info;
    let action = |name| info.actions.iter().find(|it| it.name() == name).unwrap().id();
    let (table, bits) = (&info.tables[0], |value: u32| Bits::from(u128::from(value)));
    let mut content = Content::new();
    while content.len() < count {
        let (value, prefix, rank) = (rng.u32(..256), rng.i32(1..=8), content.len() as i32 + 1);
        let mask = rng.u32(1..256);
        let (priority, first) = match kind {
            "exact" => (0, Match::Exact(bits(value))),
            "lpm" => (0, Match::Lpm { value: bits(value & 0xff00 >> prefix), prefix }),
            _ => (rank, Match::Ternary { value: bits(value & mask), mask: bits(mask) }),
        };
        let rest = [rng.u32(..3), 0, 0, 0, 0].map(|value| Match::Exact(bits(value)));
        let ids = table.match_fields.iter().map(|field| field.id);
        let matches = ids.zip([first].into_iter().chain(rest)).collect();
        let call = match rng.u8(..4) {
            0 => Call { action: action("I.mark"), params: Vec::new() },
            _ => {
                let params = vec![(1, bits(rng.u32(1..7))), (2, bits(rng.u32(..256)))];
                Call { action: action("I.to"), params }
            }
        };
        let key = Key::Entry(EntryKey { table: table.id(), priority, matches });
        content.insert(Item { key, value: Setting::Entry(Entry::new(TableAction::Call(call))) });
    }
    content
}

fn translated(rig: &Rig, content: &Content) -> Content {
    let (member, mut items) = (rig.interface().members().next().unwrap(), Vec::new());
    content.iter().for_each(|(key, it)| member.translate(key, it, &mut |_| 0, &mut items).unwrap());
    items.into_iter().collect()
}

/// The port and the TTL that each of some packets leaves with.
fn results(rig: &mut Rig) -> Vec<(u16, u8)> {
    let probes = (0..=255).step_by(7).flat_map(|tos| [0, 3].map(|id| [(TOS, tos), (ID - 1, id)]));
    let left = probes.map(|edits| rig.send(1, &edited(&udp(1), &edits)).frames.remove(0));
    left.map(|(port, frame)| (port, frame[TTL])).collect()
}

/// Each case, with the kinds of table that it must have become.
fn cases() -> impl Iterator<Item = (&'static str, &'static str, TargetProfile, [bool; 2])> {
    ["exact", "lpm", "ternary"].into_iter().flat_map(|kind| {
        [
            (kind, "", profile(if kind == "exact" { 48 } else { 96 }, 32), [false, true]),
            (kind, WIDE, profile(1024, 32), [true, false]),
            (kind, WIDE, profile(256, 32), [true, true]),
        ]
    })
}

#[test]
fn a_full_table_gives_the_same_results_split_as_whole() {
    for (kind, more, profile, pieces) in cases() {
        let requests = [None, Some(profile)].map(|profile| with_table(kind, more, profile));
        let content = entries(&requests[0], kind, SIZE, &mut Rng::with_seed(1));
        let [mut whole, mut split] = requests.each_ref().map(Rig::new);
        assert_eq!(split.pipeline.report.split_tables, ["a.I.t"], "{kind} {more}");
        let tables = &split.pipeline.compiled.p4info.tables;
        let has = |piece| tables.iter().any(|table| table.name().contains(piece));
        assert_eq!(["@key", "@part"].map(has), pieces, "{kind} {more}");

        [&mut whole, &mut split].into_iter().for_each(|rig| rig.install(translated(rig, &content)));
        let expected = results(&mut whole);
        assert!(expected.contains(&(7, 7)) && BTreeSet::from_iter(&expected).len() > 4);
        assert_eq!(results(&mut split), expected, "{kind} {more}");
    }
}

#[test]
fn an_entry_comes_and_goes_at_once_in_whatever_order_its_pieces_are_written() {
    let mut rng = Rng::with_seed(2);
    for (kind, more, profile, _) in cases().filter(|case| case.0 == "lpm") {
        let requests = [None, Some(profile)].map(|profile| with_table(kind, more, profile));
        let [mut whole, mut split] = requests.each_ref().map(Rig::new);
        let all = Vec::from_iter(entries(&requests[0], kind, 6, &mut rng));
        let mut held = Content::new();
        for item in all.iter().chain(&all) {
            let (mut wanted, before) = (held.clone(), results(&mut whole));
            wanted.remove(&item.key).is_none().then(|| wanted.insert(item.clone()));
            let delta =
                |rig: &Rig| Vec::from_iter(translated(rig, &held).diff(&translated(rig, &wanted)));
            delta(&whole).iter().for_each(|(key, change)| whole.change(key, change));
            let (mut pieces, after) = (delta(&split), results(&mut whole));
            rng.shuffle(&mut pieces);
            for (key, change) in &pieces {
                split.change(key, change);
                assert!([&before, &after].contains(&&results(&mut split)), "{more}");
            }
            assert_eq!(results(&mut split), after, "{more}");
            held = wanted;
        }
    }
}
