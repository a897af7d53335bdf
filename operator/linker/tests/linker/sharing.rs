use std::path::Path;

use p4weave_linker::{Size, link};
use serde_json::Value;

use crate::program::*;
use crate::rig::*;

#[test]
fn a_program_has_its_own_parser_errors_beside_one_that_parses_more() {
    let strict = program("a", "h.eth.src = s.parser_error == error.NoError ? 48w0 : 48w1;");
    let mut rig = Rig::of(&[program("b", "").with("parser", TO_UDP), strict], "b a");
    assert_eq!([36, 30].map(|length| rig.send(1, &udp(1)[..length]).frames[0].1[11]), [0, 1]);
}

#[test]
fn a_header_that_only_another_program_parses_is_payload() {
    let adder = program("a", "h.shim.setValid(); h.shim.value = h.udp.isValid() ? 32w1 : 32w2;")
        .with("headers", "eth_t eth; ip_t ip; udp_t udp; shim_t shim;");
    let mut rig = Rig::of(&[program("b", "h.udp.dport = 9;").with("parser", TO_UDP), adder], "b a");
    let frame = edited(&udp(1), &[(37, 9)]);
    let seen = rig.send(1, &udp(1));
    assert_eq!(
        (seen.passes, seen.frames),
        (1, vec![(0, [&frame[..34], &[0, 0, 0, 2], &frame[34..]].concat())])
    );
}

#[test]
fn programs_that_disagree_about_a_packet_share_states_but_not_a_pass() {
    let other = TO_UDP.replace("17: udp", "6: udp");
    let programs = [("a", TO_UDP), ("b", &other)].map(|(name, parser)| {
        program(name, "if (h.udp.isValid()) { h.ip.tos = h.ip.tos + 1; }").with("parser", parser)
    });
    let mut rig = Rig::of(&programs, "a b");
    let seen = rig.send(1, &udp(1));
    assert_eq!((seen.passes, seen.frames[0].1[TOS]), (2, 1));
    assert_eq!(own_size(&programs).0, 3);
}

#[test]
fn what_a_parser_assigns_is_there_in_ingress() {
    let parser = TO_UDP.replace("p.extract(h.udp);", "p.extract(h.udp); m.port = h.udp.dport;");
    let reader =
        program("a", "h.ip.id = m.port;").with("meta", "bit<16> port;").with("parser", &parser);
    let mut rig =
        Rig::of(&[program("b", "h.udp.dport = 9;").with("parser", TO_UDP), reader], "b a");
    let seen = rig.send(1, &udp(1));
    assert_eq!((seen.passes, seen.frames[0].1[ID]), (1, 9));
    assert_eq!(rig.send(1, &edited(&udp(1), &[(23, 6)])).frames[0].1[ID], 0);
}

/// States and transitions, less those of a program that only accepts, plus one of each.
fn own_size(programs: &[Program]) -> (u32, u32) {
    let size =
        |programs: &[Program]| -> Size { link(&request(programs, "")).unwrap().report.after };
    let (all, none) = (
        size(programs),
        size(&[program("x", "").with("parser", "state start { transition accept; }")]),
    );
    (all.states - none.states + 1, all.transitions - none.transitions + 1)
}

/// Writes one of the corpus's parse graphs as a program.
fn from_graph(name: &str, states: &Value) -> Program {
    let (mut types, mut parser, mut headers) = (String::new(), String::new(), Vec::new());
    let mut waiting = vec!["start"];
    while let Some(state) = waiting.pop() {
        let Some(spec) = states.get(state) else { continue };
        let cases = spec["on"].as_object().into_iter().flatten();
        let cases: Vec<_> = cases
            .map(|(on, to)| (format!("({on})"), to))
            .chain([("default".into(), &spec["default"])])
            .collect();
        waiting.extend(cases.iter().filter_map(|(_, to)| to.as_str()));
        // A header is emitted after every header that can come before it.
        headers.retain(|&earlier| earlier != state);
        headers.extend(spec.get("extract").map(|_| state));
        if parser.contains(&format!("state {state} ")) {
            continue;
        }
        parser += &format!("state {state} {{ ");
        if let Some(widths) = spec["extract"].as_array() {
            let fields: String =
                widths.iter().enumerate().map(|(n, w)| format!("bit<{w}> f{n};")).collect();
            types += &format!("header {state}_h {{ {fields} }}");
            parser += &format!("p.extract(h.{state});");
        }
        let keys =
            spec["select"].as_array().into_iter().flatten().map(|n| format!("h.{state}.f{n}"));
        let keys: Vec<_> =
            keys.chain(spec.get("lookahead").map(|w| format!("p.lookahead<bit<{w}>>()"))).collect();
        let cases: String =
            cases.iter().map(|(on, to)| format!("{on}: {};", to.as_str().unwrap())).collect();
        parser += &match keys.is_empty() {
            true => format!("transition {} }}", cases.trim_start_matches("default:")),
            false => format!("transition select({}) {{ {cases} }} }}", keys.join(",")),
        };
    }
    let headers: String = headers.iter().map(|state| format!("{state}_h {state};")).collect();
    program(name, "").with("types", &types).with("headers", &headers).with("parser", &parser)
}

#[test]
fn merged_parsers_are_no_larger_than_the_published_ones() {
    let Some(corpus) = std::env::var_os("P4WEAVE_CORPUS") else {
        return p4weave_tests::tools::skip("parse graphs", "P4WEAVE_CORPUS is not set");
    };
    let text = std::fs::read_to_string(Path::new(&corpus).join("parse-graphs.json")).unwrap();
    let graphs: Value = serde_json::from_str(&text).unwrap();
    for (name, set) in graphs["sets"].as_object().unwrap() {
        let members = set["programs"].as_array().unwrap().iter().map(|name| name.as_str().unwrap());
        let programs: Vec<_> =
            members.map(|name| from_graph(name, &graphs["programs"][name])).collect();
        let (states, transitions) = own_size(&programs);
        println!("{name}: {states} states, {transitions} transitions");
        let bar = |what: &str| set["published"][what].as_u64().unwrap_or(u64::MAX);
        assert!(
            u64::from(states) <= bar("states") && u64::from(transitions) <= bar("transitions"),
            "{name}"
        );
    }
}
