use p4weave_linker::{LinkError, MemberWire, Request, link};

use crate::program::*;
use crate::rig::*;

fn writer(name: &str, ingress: &str) -> Program {
    let mut writer = program(name, ingress).with("meta", "bit<8> hop;");
    writer.interface.outputs.insert("hop".into(), "m.hop".into());
    writer
}

fn wired(writers: &[Program], width: u32, chain: &str) -> Request {
    let mut reader = program("l2", "s.egress_spec = (bit<9>) m.next;")
        .with("meta", &format!("bit<{width}> next;"));
    reader.interface.inputs.insert("next".into(), "next".into());
    let mut request = request(&[writers, &[reader]].concat(), chain);
    let wire = |from: &p4weave_linker::Member| MemberWire {
        from: (from.name.clone(), "hop".into()),
        to: ("l2".into(), "next".into()),
    };
    request.wires = request.members[..writers.len()].iter().map(wire).collect();
    request
}

#[test]
fn an_input_gets_the_last_output_that_is_not_zero() {
    let writers = [writer("v4", "m.hop = h.ip.tos;"), writer("v6", "m.hop = (bit<8>) h.ip.id;")];
    for request in variants(wired(&writers, 8, "v4 v6 l2")) {
        let mut rig = Rig::new(&request);
        let mut port = |tos, id| rig.send(1, &edited(&udp(1), &[(TOS, tos), (ID, id)])).ports();
        assert_eq!([port(3, 0), port(0, 4), port(3, 4), port(0, 0)], [[3], [4], [4], [0]]);
    }
}

#[test]
fn the_ends_of_a_wire_must_have_one_type() {
    let error = link(&wired(&[writer("v4", "")], 16, "v4 l2")).map(drop).unwrap_err();
    assert!(
        error.to_string().ends_with("the output is bit<8> and the input is bit<16>"),
        "{error}"
    );
}

#[test]
fn an_order_that_reads_an_input_first_is_refused() {
    let unwritten = Err(LinkError::UnwrittenInput { member: "l2".into(), input: "next".into() });
    assert_eq!(link(&wired(&[writer("v4", "")], 8, "l2 v4")).map(drop), unwritten);
    let interface = link(&wired(&[writer("v4", "")], 8, "v4 l2")).unwrap().interface;
    assert_eq!(interface.check(&steps("l2")), unwritten);
}
