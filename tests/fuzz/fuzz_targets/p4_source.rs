//! Any bytes are either refused with errors that can be shown, or compile to a well-formed program.
#![no_main]

use p4weave_frontend::{Sources, compile, decode};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut sources = Sources::inline(decode(bytes));
    sources.files.insert("harness.p4".into(), include_str!("../../language/harness.p4").into());
    match compile(&sources) {
        Ok(compiled) => {
            compiled.verify().expect("the compiler makes only valid programs");
            p4weave_ir::bmv2::write(&compiled.program);
            p4weave_ir::p4::print(&compiled);
        }
        Err(errors) => assert!(errors.render(false).starts_with("error")),
    }
});
