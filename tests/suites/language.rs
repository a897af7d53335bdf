//! The file tests in `tests/language`, whose README says how they are written.

use std::fs;
use std::path::PathBuf;

use p4weave_frontend::{Sources, compile};
use p4weave_ir::Compiled;
use p4weave_p4runtime::Port;
use p4weave_switch::Frame;
use p4weave_tests::corpus::run_all;
use p4weave_tests::p4c::P4c;
use p4weave_tests::rig::{Result, Rig, show};
use p4weave_tests::switches::Kind;
use p4weave_tests::tools;

fn for_each_file(folder: &str, check: impl Fn(&Sources, &str) -> Result + Sync) {
    let root = tools::repository().join("tests/language");
    let files = fs::read_dir(root.join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let name = |path: &PathBuf| path.file_name().unwrap().to_string_lossy().into_owned();
    let harness = fs::read_to_string(root.join("harness.p4")).unwrap();
    run_all(folder, &Vec::from_iter(files), name, |path| {
        let (main, text) = (name(path), fs::read_to_string(path).unwrap());
        let files = [(main.clone(), text.clone()), ("harness.p4".into(), harness.clone())].into();
        check(&Sources { files, main, defines: Vec::new() }, &text)
    });
}

fn ours(sources: &Sources) -> Result<Compiled> {
    compile(sources).map_err(|errors| errors.render(false))
}

fn frame(text: &str) -> Frame {
    let (port, bytes) = text.trim().split_once(':').unwrap_or(("1", text.trim()));
    Frame { port: Port(port.parse().unwrap()), bytes: hex::decode(bytes).unwrap() }
}

fn send_packets(kind: Kind, compiled: &Compiled, text: &str) -> Result {
    let mut rig = Rig::new(kind, compiled, &<_>::default())?;
    let packets: Vec<_> =
        text.lines().filter_map(|l| l.strip_prefix("// ")?.split_once(" -> ")).collect();
    assert!(!packets.is_empty(), "the file has no packets");
    packets.into_iter().try_for_each(|(sent, wanted)| {
        let Frame { port, bytes } = frame(sent);
        let expected: Vec<_> = wanted.split(',').filter(|it| *it != "drop").map(frame).collect();
        let got = rig.send(port, &bytes)?;
        (got == expected)
            .then_some(())
            .ok_or_else(|| format!("{sent} gave {}, not {wanted}", show(&got)))
    })
}

on_both_switches! {
    fn programs_give_their_packets(kind) {
        for_each_file("run", |sources, text| send_packets(kind, &ours(sources)?, text));
    }
}

#[test]
fn printed_programs_give_the_same_packets() {
    for_each_file("run", |sources, text| {
        let printed = Sources::inline(p4weave_ir::p4::print(&ours(sources)?));
        send_packets(Kind::Builtin, &ours(&printed)?, text)
    });
}

#[test]
fn p4c_gives_the_same_packets() {
    let suite = "language files through p4c";
    let Some(p4c) = P4c::find(suite) else { return };
    if !tools::thorough() {
        return p4weave_tests::skip(suite, "P4WEAVE_THOROUGH is not set");
    }
    for_each_file("run", |sources, text| {
        if text.contains("// Not p4c: ") {
            return Ok(());
        }
        let whole = text.replace("#include \"harness.p4\"", &sources.files["harness.p4"]);
        send_packets(Kind::Builtin, &p4c.compile(&whole)?, text)
    });
}

#[test]
fn each_error_is_on_its_line() {
    for_each_file("refuse", |sources, text| {
        let errors = compile(sources).err().ok_or("it compiled")?;
        let marks =
            (1..).zip(text.lines()).filter_map(|(n, line)| Some((n, line.split_once("//~ ")?.1)));
        let mut left: Vec<(u32, &str)> = marks.collect();
        for (line, message) in errors.messages() {
            let number = line.filter(|line| *line.file == sources.main).map(|line| line.number);
            let mark =
                left.iter().position(|&(n, part)| Some(n) == number && message.contains(part));
            left.remove(mark.ok_or_else(|| format!("line {number:?} has no mark for: {message}"))?);
        }
        left.first().map_or(Ok(()), |(line, part)| Err(format!("line {line} has no error: {part}")))
    });
}
