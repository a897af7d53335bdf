//! The jumps in an action of bmv2's JSON are read as conditions and loops that do the same.

use fastrand::Rng;
use p4weave_ir::{Compiled, Node, Stmt, bmv2};
use p4weave_switch::{Executable, Switch};
use p4weave_tests::sketch::Sketch;
use p4weave_tests::switches::Port;
use serde_json::{Value, json};

const FIELDS: [&str; 4] = ["op", "a", "b", "c"];

#[derive(Clone, Copy, Debug)]
enum Primitive {
    Increment(usize),
    Jump(usize),
    /// Jumps if a field is a multiple of four.
    Test(usize, usize),
}

impl Primitive {
    fn random(random: &mut Rng, at: usize, count: usize) -> Self {
        match random.u8(..10) {
            0..5 => Self::Increment(random.usize(..4)),
            5..8 => Self::Test(random.usize(..4), random.usize(at + 1..=count)),
            _ => Self::Jump(random.usize(..=count)),
        }
    }

    fn json(self) -> Value {
        let field = |index: usize| json!({"type": "field", "value": ["h", FIELDS[index]]});
        let number = |value: usize| json!({"type": "hexstr", "value": format!("{value:#x}")});
        let apply = |op, index, value| {
            let inner = json!({"op": op, "left": field(index), "right": number(value)});
            json!({"type": "expression", "value": {"type": "expression", "value": inner}})
        };
        let (op, parameters) = match self {
            Self::Increment(index) => ("assign", vec![field(index), apply("+", index, 1)]),
            Self::Jump(to) => ("_jump", vec![number(to)]),
            Self::Test(index, to) => ("_jump_if_zero", vec![apply("&", index, 3), number(to)]),
        };
        json!({"op": op, "parameters": parameters})
    }
}

/// What bmv2 would make of a frame, unless it would go round for ever.
fn interpret(code: &[Primitive], mut frame: [u8; 4]) -> Option<[u8; 4]> {
    let mut at = 0;
    for _ in 0..1000 {
        at = match code.get(at) {
            None => return Some(frame),
            Some(&Primitive::Increment(index)) => {
                frame[index] = frame[index].wrapping_add(1);
                at + 1
            }
            Some(&Primitive::Test(index, _)) if !frame[index].is_multiple_of(4) => at + 1,
            Some(&(Primitive::Jump(to) | Primitive::Test(_, to))) => to,
        };
    }
    None
}

#[test]
fn whatever_is_accepted_gives_the_same_bytes() {
    let sample = Sketch { ingress: "hdr.h.a = 1;", ..<_>::default() }.compile();
    let mut json: Value = serde_json::from_str(&bmv2::write(&sample.program)).unwrap();
    let (mut random, mut loops) = (Rng::with_seed(1), 0);
    for _ in 0..3000 {
        let count = random.usize(1..14);
        let code: Vec<_> = (0..count).map(|at| Primitive::random(&mut random, at, count)).collect();
        json["actions"][0]["primitives"] = code.iter().map(|it| it.json()).collect();
        let compiled = match Compiled::from_json(&json.to_string(), sample.p4info.clone()) {
            Ok(compiled) => compiled,
            Err(error) => {
                assert!(error.to_string().contains("loop"), "{code:?}: {error}");
                continue;
            }
        };
        let mut bodies = compiled.program.ingress.nodes.values().flat_map(|node| match node {
            Node::Run { body, .. } => &body[..],
            _ => &[],
        });
        let has_loop = bodies.any(Stmt::has_loop);
        let mut switch = Switch::running(Executable::new(compiled).unwrap(), None);
        for frame in [(); 8].map(|()| random.u32(..).to_be_bytes()) {
            let Some(expected) = interpret(&code, frame) else { continue };
            let frames = switch.receive(Port(1), &frame).frames;
            assert_eq!(frames[0].bytes, expected, "{frame:?} through {code:?}");
            loops += if has_loop { 1 } else { 0 };
        }
    }
    assert!(loops > 1000, "only {loops} frames met a loop");
}
