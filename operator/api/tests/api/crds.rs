//! What is generated from the types.

use std::path::Path;
use std::{env, fs};

use p4weave_api::{crds, yaml};
use serde_json::Value;

/// `P4WEAVE_BLESS=1` writes the file in place of comparing it.
fn assert_current(file: &str, expected: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(file);
    if env::var_os("P4WEAVE_BLESS").is_some() {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, expected).unwrap();
    }
    let is_current = fs::read_to_string(&path).is_ok_and(|found| found == expected);
    assert!(is_current, "{file} is stale; run P4WEAVE_BLESS=1 cargo test -p p4weave-api");
}

#[test]
fn the_files_in_crds_are_current() {
    for (file, definition) in crds::all() {
        assert_current(&format!("crds/{file}"), &yaml::documents([definition]));
    }
}

#[test]
fn the_resource_reference_is_current() {
    assert_current("docs/resources.md", &super::reference::page());
}

#[test]
fn every_field_has_a_description() {
    fn check(path: &str, schema: &Value) {
        for (name, field) in schema["properties"].as_object().into_iter().flatten() {
            let path = format!("{path}.{name}");
            assert!(field["description"].is_string(), "{path} has no description");
            for inner in [field, &field["items"], &field["additionalProperties"]] {
                check(&path, inner);
            }
        }
    }
    for (file, definition) in crds::all() {
        let schema = &definition["spec"]["versions"][0]["schema"]["openAPIV3Schema"];
        assert!(schema["properties"]["spec"]["properties"].is_object());
        check(&file, schema);
    }
}
