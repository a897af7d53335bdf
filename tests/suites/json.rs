//! bmv2's JSON: what is written reads back, and what is hostile is refused with a reason.

use fastrand::Rng;
use p4weave_ir::{Compiled, bmv2};
use p4weave_switch::{Executable, Switch};
use p4weave_tests::sketch::Sketch;
use p4weave_tests::switches::Port;
use p4weave_tests::tools::thorough;
use serde_json::{Value, json};

/// Something of everything that the format has.
fn sample() -> Compiled {
    Sketch {
        types: "header p_t { bit<3> x; int<5> y; } header v_t { varbit<32> x; }
            header_union u_t { p_t p; h_t h; } struct learn_t { bit<8> op; }",
        headers: "p_t[2] s; u_t[2] u; v_t v;",
        parser: Some(
            "transition select(hdr.h.op, pkt.lookahead<bit<4>>()) { (1, _): s; (2 &&& 3, 1): u; } }
            state s { pkt.extract(hdr.s.next); transition select(hdr.s.last.x) { 1: s; default: u; } }
            state u { pkt.extract(hdr.u.next.p); pkt.extract(hdr.v, (bit<32>) hdr.h.a); transition accept; }",
        ),
        locals: "register<bit<8>>(4) r; counter(2, CounterType.bytes) c; direct_meter<bit<8>>(MeterType.bytes) m;
            action_selector(HashAlgorithm.crc32, 4, 8) choice;
            action a(bit<8> v) { if (v > 1) { r.write(1, v |+| hdr.h.a); } else { m.read(hdr.h.b); } }
            table t {
                key = { hdr.h.op: lpm; hdr.h.a & 3: ternary; hdr.h.b: range; hdr.v.isValid(): exact; }
                actions = { a; } meters = m; default_action = a(2);
                const entries = { (0 &&& 128, 1, 0..9, false): a(1); }
            }
            action b() { for (bit<8> i = 0; i <= hdr.h.b; i += 1) { hdr.s.push_front(1); } }
            table spread { key = { hdr.h.op: exact; hdr.h.a: selector; } actions = { b; } implementation = choice; }",
        ingress: "if (t.apply().hit) { spread.apply(); c.count(1); }
            hash(hdr.h.c, HashAlgorithm.crc16, 8w1, { hdr.h.a, 4w2 }, 8w9);
            hdr.s[hdr.h.c].y = -1; digest<learn_t>(1, { hdr.h.op }); clone(CloneType.I2E, 1);",
        egress: "if (hdr.h.op == 3) { hdr.h.op = 0; recirculate_preserving_field_list(1); }",
        checksums: "update_checksum(true, { hdr.h.op }, hdr.h.c, HashAlgorithm.csum16);",
    }
    .compile()
}

fn refusal(edit: impl FnOnce(&mut Value)) -> String {
    let mut json = serde_json::from_str(&bmv2::write(&sample().program)).unwrap();
    edit(&mut json);
    bmv2::read(&json.to_string()).unwrap_err().to_string()
}

#[test]
fn writing_and_reading_reach_a_fixed_point() {
    let again = |text: &str| bmv2::write(&bmv2::read(text).unwrap());
    let once = again(&bmv2::write(&sample().program));
    assert_eq!(again(&once), once);
}

#[test]
fn a_refusal_names_the_place_and_the_cause() {
    let zero = json!({"type": "hexstr", "value": "0x0"});
    let first_primitive = |primitive: Value| {
        refusal(|json| {
            json["actions"][0]["name"] = json!("first");
            json["actions"][0]["primitives"] = json!([primitive]);
        })
    };
    assert_eq!(
        first_primitive(json!({"op": "format_disk"})),
        "actions `first`: `format_disk`: this primitive is not supported"
    );
    assert_eq!(
        first_primitive(json!({"op": "_jump_if_zero", "parameters": [zero, zero]})),
        "actions `first`: primitive 0 jumps as no `for` loop does"
    );
    assert_eq!(
        refusal(|json| json["register_arrays"][0]["bitwidth"] = json!(1 << 30)),
        "register_arrays `I.r`: 1073741824 bits are more than the limit of 524288"
    );
    assert_eq!(
        refusal(|json| {
            let branch = &mut json["pipelines"][1]["conditionals"][0];
            branch["true_next"] = branch["name"].clone();
        }),
        "control `egress`: it has a loop"
    );
    let error = |text: &str| bmv2::read(text).unwrap_err().to_string();
    assert_eq!(error(&"[".repeat(1 << 20)), "line 1: this is not JSON, or it nests too deeply");
    assert_eq!(error("{}"), "this is not a program for bmv2: it has no `pipelines`");
}

#[test]
fn indexes_within_indexes_cannot_expand_without_bound() {
    let mut index = json!({"type": "field", "value": ["h", "op"]});
    let text = refusal(|json| {
        let stack = json!({"type": "header_stack", "value": json["header_stacks"][0]["name"]});
        for _ in 0..20 {
            let element = json!({"type": "expression", "value": {"op": "dereference_header_stack", "left": stack, "right": index}});
            index = json!({"type": "expression", "value": {"op": "==", "left": element, "right": element}});
            if index.to_string().len() > 1 << 20 {
                break;
            }
        }
        json["pipelines"][1]["conditionals"][0]["expression"] = index;
    });
    assert!(text.ends_with("the program expands to too much code"), "{text}");
}

fn pointers(json: &Value, at: String, all: &mut Vec<String>) {
    match json {
        Value::Array(items) => {
            items.iter().enumerate().for_each(|(n, it)| pointers(it, format!("{at}/{n}"), all))
        }
        Value::Object(members) => {
            members.iter().for_each(|(key, it)| pointers(it, format!("{at}/{key}"), all))
        }
        _ => {}
    }
    all.push(at);
}

/// Whatever is accepted must also link, and run.
#[test]
fn mutations_never_panic() {
    let sample = sample();
    let original: Value = serde_json::from_str(&bmv2::write(&sample.program)).unwrap();
    let (mut places, mut random, mut accepted) = (Vec::new(), Rng::with_seed(1), 0);
    pointers(&original, String::new(), &mut places);
    let odd = [
        json!(null),
        json!(0),
        json!(1),
        json!(-1),
        json!(65536),
        json!(u32::MAX),
        json!(""),
        json!("-0x1"),
        json!([]),
    ];
    for _ in 0..if thorough() { 100_000 } else { 600 } {
        let mut json = original.clone();
        for _ in 0..random.u8(1..4) {
            let target = random.choice(&places).unwrap();
            let alike = Vec::from_iter(
                places.iter().filter(|it| it.rsplit('/').next() == target.rsplit('/').next()),
            );
            let donor = original.pointer(random.choice(alike).unwrap());
            let value = if random.bool() { donor } else { random.choice(&odd) };
            if let Some(place) = json.pointer_mut(target) {
                *place = value.unwrap().clone();
            }
        }
        let Ok(compiled) = Compiled::from_json(&json.to_string(), sample.p4info.clone()) else {
            continue;
        };
        accepted += 1;
        let tenant = p4weave_tests::rig::Tenant::new(&compiled, <_>::default());
        let woven =
            tenant.and_then(|it| p4weave_tests::rig::Woven::link(&[&it], &[&[0]], &<_>::default()));
        let mut switches = vec![Switch::running(Executable::new(compiled).unwrap(), None)];
        if let Ok(woven) = woven {
            switches.push(Switch::running(Executable::new(woven.pipeline.compiled).unwrap(), None));
            switches[1].install(&woven.content).unwrap();
        }
        for op in 0..4 {
            let frame = [op, 8, 0, 0, 0x21, 0, 0, 0, 0, 0];
            switches[0].receive(Port(1), &frame);
            let linked =
                switches.get_mut(1).and_then(|linked| linked.receive(Port(1), &frame).fault);
            assert_eq!(linked, None, "{json}");
        }
    }
    assert!(accepted > 50);
}

#[test]
fn what_p4c_describes_and_then_removes_is_forgotten() {
    let table =
        |name| format!("table {name} {{ key = {{ hdr.h.op: exact; }} actions = {{ NoAction; }} }}");
    let locals = &format!("{} {} action_profile(4) idle;", table("live"), table("dead"));
    let compile = |locals, ingress| Sketch { locals, ingress, ..<_>::default() }.compile();
    let described = compile(locals, "live.apply(); dead.apply(); digest(1, { hdr.h.a });").p4info;
    assert_eq!((described.tables.len(), described.digests.len()), (2, 1));
    let pair = |name| {
        let (locals, ingress) = (&table(name), &format!("{name}.apply();"));
        let program = Sketch { locals, ingress, ..<_>::default() }.compile().program;
        Compiled::from_json(&bmv2::write(&program), described.clone())
    };
    let left = pair("live").unwrap().p4info;
    assert_eq!((left.tables.len(), left.action_profiles.len(), left.digests.len()), (1, 0, 0));
    assert_eq!(
        pair("other").unwrap_err().to_string(),
        "P4Info: the program has no table `I.live`, or not two"
    );
}

#[test]
fn a_p4info_that_bmv2_would_not_load_is_refused() {
    let refusal = |edit: fn(&mut p4weave_p4runtime::P4Info)| {
        let mut compiled = sample();
        edit(&mut compiled.p4info);
        compiled.verify().unwrap_err().to_string()
    };
    assert!(refusal(|it| it.counters[0].spec = None).ends_with("`I.c` has no unit"));
    assert!(refusal(|it| it.direct_meters[0].spec = None).ends_with("`I.m` has no unit"));
    assert!(refusal(|it| it.tables[0].match_fields[0].r#match = None).ends_with("match type"));
    assert!(refusal(|it| it.tables[0].action_refs[0].scope = 9).ends_with("unknown scope"));
}
