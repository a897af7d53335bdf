//! Any bytes become objects, or errors that can be shown.
#![no_main]

use p4weave_api::manifest::Manifests;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut manifests = Manifests::new("default");
    manifests.read("input.yaml", bytes);
    assert!(manifests.errors.iter().all(|error| !error.to_string().is_empty()));
});
