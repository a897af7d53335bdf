//! Stage mapping.

use p4weave_linker::{LinkError, Part, Report, Request, link};
use p4weave_model::{Memory, TargetProfile};

use crate::program::program;
use crate::rig::request;

fn with_tables(tables: &str, ingress: &str, profile: Option<TargetProfile>) -> Request {
    let locals = format!("action set(bit<8> to) {{ m.x = to; }} action look() {{}} {tables}");
    let member = program("a", ingress).with("locals", &locals).with("meta", "bit<8> x;");
    let mut request = request(&[member], "a");
    request.options.profile = profile;
    request
}

fn parts(report: &Report, table: &str) -> Vec<Part> {
    let placed = report.mapping.tables.iter().find(|placed| placed.table == format!("a.I.{table}"));
    placed.unwrap().parts.clone()
}

const WRITER_AND_READER: &str = "table writer { key = { h.ip.ttl: exact; } actions = { set; } }
                                 table reader { key = { m.x: exact; } actions = { look; } }";

#[test]
fn a_table_waits_only_for_what_may_write_its_key() {
    for (ingress, distance) in [
        ("writer.apply(); reader.apply();", 1),
        ("reader.apply(); writer.apply();", 0),
        ("if (h.ip.isValid()) { writer.apply(); } else { reader.apply(); }", 0),
    ] {
        let report = link(&with_tables(WRITER_AND_READER, ingress, None)).unwrap().report;
        let [writer, reader] = ["writer", "reader"].map(|table| parts(&report, table)[0].stage);
        assert_eq!(reader - writer, distance, "{ingress}");
        assert_eq!(report.before.stages, 1 + distance, "{ingress}");
    }
}

#[test]
fn a_large_table_is_estimated_over_several_stages() {
    let table = "table big { key = { h.ip.dst: lpm; } actions = { look; } size = 30000; }";
    let parts = parts(&link(&with_tables(table, "big.apply();", None)).unwrap().report, "big");
    assert_eq!(parts.iter().map(|part| part.entries).sum::<u32>(), 30000);
    assert!(parts.len() >= 3 && parts.iter().all(|part| part.tcam_blocks <= 24), "{parts:?}");
}

#[test]
fn a_wide_ternary_key_is_estimated_a_slice_at_a_time() {
    let table = "table wide { key = { h.eth.dst: ternary; h.eth.src: ternary; } actions = { look; } size = 8; }";
    let tcam = Memory { blocks: 2, depth: 512, width: 32 };
    let profile = TargetProfile { stages: 64, tcam, ..TargetProfile::default() };
    let parts =
        parts(&link(&with_tables(table, "wide.apply();", Some(profile))).unwrap().report, "wide");
    assert_eq!(Vec::from_iter(parts.iter().map(|part| part.key_bits)), [64, 32]);
    assert!(parts[0].stage < parts[1].stage);
}

#[test]
fn what_does_not_fit_is_refused_only_under_a_profile() {
    let table = "table huge { key = { h.ip.dst: lpm; } actions = { look; } size = 500000; }";
    let reported = link(&with_tables(table, "huge.apply();", None)).unwrap().report;
    assert_eq!(reported.mapping.shortages[0].resource, "TCAM blocks");
    let refused = link(&with_tables(table, "huge.apply();", Some(TargetProfile::default())));
    let Err(error @ LinkError::DoesNotFit { .. }) = refused else { panic!("it should not fit") };
    assert!(
        error.to_string().contains("TCAM blocks and has 288 (used by a 977, the host"),
        "{error}"
    );
}
