use crate::P4Info;
use crate::config::Object;

const TEXT: &str = r#"tables {
  preamble {
    id: 33554433
    name: "t\"\n\303\251"
  }
  match_fields {
    id: 1
    match_type: LPM
  }
  initial_default_action {
    arguments {
      value: "\000\001"
    }
  }
  direct_resource_ids: 1
  direct_resource_ids: 2
  size: 1024
  idle_timeout_behavior: NOTIFY_CONTROL
}
type_info {
  structs {
    key: "my_t"
    value {
    }
  }
}
"#;

fn error(source: &str) -> String {
    P4Info::parse(source).unwrap_err().to_string()
}

#[test]
fn text_comes_back_as_it_was() {
    let info = P4Info::parse(TEXT).unwrap();
    assert_eq!(info.tables[0].name(), "t\"\né");
    assert_eq!(super::to_string(&info), TEXT);
}

#[test]
fn every_spelling_reads_alike() {
    let terse = "\u{feff}# note\r\ntables: < preamble { id: 0x2000001, name: 't\"' \"\\n\\u00e9\" }
        match_fields: [{id: 1 match_type: 3}]; initial_default_action { arguments { value: '\\0\\x1' } }
        direct_resource_ids: [1, 2] size: 1024 idle_timeout_behavior: NOTIFY_CONTROL
        newer { [a.b/c.D] { e: 1.5 } } > type_info { structs { key: 'my_t' } }";
    let json = r#"{"tables": [{"preamble": {"id": 33554433, "name": "t\"\né"},
        "matchFields": [{"id": 1, "matchType": "LPM"}], "directResourceIds": [1, 2], "size": "1024",
        "initialDefaultAction": {"arguments": [{"value": "AAE="}]},
        "idleTimeoutBehavior": "NOTIFY_CONTROL"}], "typeInfo": {"structs": {"my_t": {}}}}"#;
    assert_eq!(P4Info::parse(terse), P4Info::parse(TEXT));
    assert_eq!(P4Info::parse(json), P4Info::parse(TEXT));
}

#[test]
fn errors_name_the_line() {
    assert_eq!(
        error("tables {\n size: 1\n"),
        "line 3: expected the name of a field, found the end"
    );
    assert_eq!(error("\ntables: 3"), "line 2: `tables` must be a message");
    assert_eq!(error("pkg_info { name: \"x\n"), "line 1: a string is not closed");
    assert_eq!(
        error("tables { preamble { id: -1 } }"),
        "line 1: `id` must be a number from 0 to 4294967295"
    );
    assert_eq!(error(&"a {".repeat(100_000)), "line 1: messages are nested too deeply");
}
