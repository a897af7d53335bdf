use p4weave_ir::{Node, Op};
use p4weave_linker::{Features, Request, link};
use p4weave_model::{Code, Digest, Port};
use p4weave_p4runtime::config::Object;

use crate::program::*;
use crate::rig::*;

fn with_table(name: &str) -> Program {
    program(name, "t.apply();")
        .with("locals", "table t { key = { h.ip.tos: exact; } actions = { NoAction; } }")
}

#[test]
fn an_object_keeps_its_id_whatever_is_linked_beside_it() {
    let id = |programs: &[Program]| {
        let mut request = request(programs, "");
        request.options.table_sharing = false;
        let tables = link(&request).unwrap().compiled.p4info.tables;
        tables.iter().find(|table| table.name() == "a.I.t").unwrap().id()
    };
    assert_eq!(id(&[with_table("a")]), id(&[with_table("z"), with_table("a"), with_table("b")]));
}

#[test]
fn no_name_lets_a_member_pass_for_another_or_for_the_host() {
    let programs = ["host", "a", "a.I", "\"a.I\""].map(with_table);
    let pipeline = link(&request(&programs, "")).unwrap();
    pipeline.compiled.verify().unwrap();
}

#[test]
fn equal_requests_give_the_same_bytes() {
    let linked = || {
        let pipeline = link(&request(&[with_table("a"), with_table("b")], "b a")).unwrap();
        (pipeline.device_config(), pipeline.compiled.p4info.to_text())
    };
    assert_eq!(linked(), linked());
}

#[test]
fn a_member_that_cannot_be_linked_is_named() {
    let mut request = request(&[with_table("a"), with_table("b")], "");
    let mut compiled = (**request.members[1].code.compiled()).clone();
    // The name that the host would give to its notes.
    compiled.program.add_variable("@requests", 1);
    let exit =
        compiled.program.ingress.nodes.push(Node::Run { body: vec![Op::Exit.into()], next: None });
    compiled
        .program
        .ingress
        .nodes
        .values_mut()
        .next()
        .unwrap()
        .successors_mut()
        .into_iter()
        .for_each(|next| *next = Some(exit));
    request.members[1].code = Code::new(&compiled, <_>::default()).unwrap().into();
    assert_eq!(link(&request).map(drop).unwrap_err().culprit(), Some(&"b".into()));
}

/// A switch is known to run a pipeline by its request's digest alone, so the digest must change
/// whenever the pipeline would.
#[test]
fn a_change_to_the_host_comes_with_a_new_version() {
    let features = Features { split: true, shadow: true };
    let pipeline =
        link(&Request { cpu_port: Some(Port(CPU)), features, ..Request::default() }).unwrap();
    let json = pipeline.device_config();
    assert_eq!(
        [pipeline.interface.digest(), Digest::of([json.as_bytes()])].map(|digest| digest.short()),
        ["7a465f12", "6de7f8a5"],
        "if only the second differs, raise HostVersion::CURRENT; then record both here"
    );
}
