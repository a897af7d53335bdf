//! Any text is either refused, or is a program that can be written and read again.
#![no_main]

use p4weave_ir::bmv2;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(program) = bmv2::read(text) {
        bmv2::read(&bmv2::write(&program)).expect("what was written can be read");
    }
});
