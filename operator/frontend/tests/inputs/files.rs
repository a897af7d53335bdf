//! Encodings, includes and definitions.

use std::fs;

use p4weave_frontend::{Sources, compile, compile_file, decode};

use crate::{inline, program};

#[test]
fn every_encoding_reads_like_clean_text() {
    let clean = program("// café\n#define PORT \\\n 3", "s.egress_spec = PORT;");
    let utf16 = |bom: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
        bom.encode_utf16().chain(clean.encode_utf16()).flat_map(bytes).collect()
    };
    let variants = [
        format!("\u{feff}{clean}").into_bytes(),
        clean.replace('\n', "\r\n").into_bytes(),
        clean.replace('\n', "\r").into_bytes(),
        clean.chars().map(|c| c as u8).collect(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
    ];
    let expected = inline(&clean).unwrap().program;
    for bytes in variants {
        assert_eq!(inline(decode(&bytes)).unwrap().program, expected);
    }
}

#[test]
fn definitions_reach_the_program() {
    let mut sources = Sources::inline(program("", "s.egress_spec = PORT + ON;"));
    sources.defines = vec!["PORT=3".into(), "ON".into()];
    let expected = inline(program("", "s.egress_spec = 4;")).unwrap();
    assert_eq!(compile(&sources).unwrap().program, expected.program);
}

#[test]
fn an_include_is_found_in_a_flattened_folder() {
    let mut sources =
        Sources::inline(program("#include \"include/port.p4\"", "s.egress_spec = PORT;"));
    sources.files.insert("port.p4".into(), "const bit<9> PORT = 3;".into());
    compile(&sources).unwrap();
}

#[test]
fn an_include_reaches_only_the_programs_own_folders() {
    let root = tempfile::tempdir().unwrap();
    let (own, shared) = (root.path().join("own"), root.path().join("shared"));
    [&own, &shared].into_iter().for_each(|folder| fs::create_dir(folder).unwrap());
    fs::write(shared.join("port.p4"), "const bit<9> PORT = 3;").unwrap();
    std::os::unix::fs::symlink(shared.join("port.p4"), own.join("link.p4")).unwrap();
    let main = own.join("main.p4");
    for path in ["../shared/port.p4", "link.p4"] {
        fs::write(&main, program(&format!("#include \"{path}\""), "")).unwrap();
        let refusal = compile_file(&main, &[], &[]).unwrap_err().short();
        assert!(refusal.contains("outside the program's own files"), "{refusal}");
        compile_file(&main, std::slice::from_ref(&shared), &[]).unwrap();
    }
}

#[test]
fn sources_read_from_disk_compile_in_memory() {
    let root = tempfile::tempdir().unwrap();
    fs::create_dir(root.path().join("parts")).unwrap();
    fs::write(root.path().join("parts/port.p4"), "const bit<9> PORT = 3;").unwrap();
    fs::write(root.path().join("unused.p4"), "").unwrap();
    let main = root.path().join("app.p4");
    fs::write(&main, program("#include \"parts/port.p4\"", "s.egress_spec = PORT;")).unwrap();
    let sources = Sources::from_disk(&main, &[], &[]).unwrap();
    assert_eq!(Vec::from_iter(sources.files.keys()), ["app.p4", "parts/port.p4"]);
    compile(&sources).unwrap();
}
