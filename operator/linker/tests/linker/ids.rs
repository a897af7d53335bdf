use p4weave_linker::link;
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
        let tables = link(&request(programs, "")).unwrap().compiled.p4info.tables;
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
        let compiled = link(&request(&[with_table("a"), with_table("b")], "b a")).unwrap().compiled;
        (p4weave_ir::bmv2::write(&compiled.program), compiled.p4info.to_text())
    };
    assert_eq!(linked(), linked());
}
