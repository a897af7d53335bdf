//! What errors look like.

use crate::{inline, program};

#[test]
fn an_error_underlines_its_source_and_suggests_a_name() {
    let errors = inline(program("", "s.egres_spec = 1;")).unwrap_err();
    let expected = "\
error: `standard_metadata_t` has no field `egres_spec`
  --> main.p4:9:15
  |
9 |     apply { s.egres_spec = 1; }
  |               ^^^^^^^^^^
  |
  = help: did you mean `egress_spec`?
";
    assert_eq!(errors.render(false), expected);
}

#[test]
fn the_short_form_counts_the_other_errors() {
    let errors = inline(program("", "x = 1; y = 2; z = 3;")).unwrap_err();
    assert_eq!(errors.short(), "main.p4:9: cannot find the name `x` (and 2 more errors)");
}

#[test]
fn source_cannot_steer_a_terminal() {
    let errors = inline("#error \u{1b}[2J \u{202e}").unwrap_err();
    for text in [errors.short(), errors.render(false)] {
        assert!(!text.contains(['\u{1b}', '\u{202e}']), "{text:?}");
    }
}

#[test]
fn statements_keep_their_lines() {
    let program = inline(program("", "\n\ns.egress_spec = 1;")).unwrap().program;
    let Some(p4weave_ir::Node::Run { body, .. }) = program.ingress.nodes.values().next() else {
        panic!("ingress should be one node");
    };
    assert_eq!(body[0].line.as_ref().unwrap().to_string(), "main.p4:11");
}
