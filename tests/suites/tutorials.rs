//! The solutions of the P4 tutorials, in the checkout that `P4WEAVE_TUTORIALS` names, compile
//! unmodified and behave in one pipeline of all of them as each does alone.

use std::path::{Path, PathBuf};

use fastrand::Rng;
use p4weave_tests::corpus::run_all;
use p4weave_tests::rig::{Result, Rig, Tenant, Woven, show};
use p4weave_tests::sketch::content;
use p4weave_tests::switches::{Frame, Port};
use p4weave_tests::{skip, tools};
use serde_json::{Value, json};

const PROBE: [u8; 2] = [0x08, 0x12];

/// The session that the controller of `flowcache` sets up, to be sent its misses.
const PUNT_SESSION: u32 = 57;

fn files(folder: &Path) -> Vec<PathBuf> {
    let mut files =
        Vec::from_iter(folder.read_dir().into_iter().flatten().flatten().map(|it| it.path()));
    files.sort();
    files
}

/// The first switch's entries and groups, as a P4Program's spec.
fn spec(exercise: &Path) -> Value {
    let mut places = [exercise.into()].into_iter().chain(files(exercise));
    let text =
        places.find_map(|it: PathBuf| std::fs::read_to_string(it.join("s1-runtime.json")).ok());
    let runtime: Value = text.map_or(Value::Null, |text| serde_json::from_str(&text).unwrap());
    let list = |key| runtime[key].as_array().into_iter().flatten();
    let entries = list("table_entries").map(|entry| {
        let matches = entry["match"].as_object().into_iter().flatten().map(|(field, value)| {
            let value = match value.as_array().map(Vec::as_slice) {
                Some([Value::String(address), length]) => json!(format!("{address}/{length}")),
                Some([value]) => value.clone(),
                _ => value.clone(),
            };
            (field.clone(), value)
        });
        json!({"table": entry["table"], "match": Value::Object(matches.collect()),
            "default": entry["default_action"] == true,
            "action": entry["action_name"], "params": entry["action_params"]})
    });
    let groups = list("multicast_group_entries").map(|group| {
        let replicas = group["replicas"].as_array().into_iter().flatten();
        let replicas =
            replicas.map(|it| json!({"port": it["egress_port"], "instance": it["instance"]}));
        json!({"id": group["multicast_group_id"], "replicas": Vec::from_iter(replicas)})
    });
    json!({"entries": Vec::from_iter(entries), "multicastGroups": Vec::from_iter(groups),
        "cloneSessions": [{"id": PUNT_SESSION, "replicas": [{"port": 510, "instance": 1}]}]})
}

/// A frame in one of the formats that the exercises parse.
fn frame(random: &mut Rng) -> Vec<u8> {
    let (host, small) = (random.u8(..5), random.u8(1..4));
    let (protocol, flags) = ([6, 17][random.usize(..2)], [2, 16][random.usize(..2)]);
    let ipv4 = |words: u8, options: &[u8]| {
        let header = [
            0x40 + words,
            small,
            0,
            60,
            0,
            1,
            0,
            0,
            64,
            protocol,
            0,
            0,
            10,
            0,
            1,
            1,
            10,
            0,
            host,
            host.max(1),
        ];
        [&header[..], options, &[0, small, 0, 80, 0, 0, 0, 0, 0, 0, 0, 0, 0x50, flags], &[0; 26]]
            .concat()
    };
    let (ether_type, body) = match random.u8(..8) {
        0 => ([0x08, 0x00], ipv4(6, &[31, 4, 0, 0])),
        1 => ([0x12, 0x12], [&[8, 0, 0, small][..], &ipv4(5, &[])].concat()),
        2 => ([0x12, 0x34], [&[0, small, 0x80, host][..], &ipv4(5, &[])].concat()),
        3 => (
            [0x12, 0x34],
            [&b"P4\x01"[..], &[b"+-&|^"[host as usize]], &[small; 4], &[host; 8]].concat(),
        ),
        4 => (PROBE, vec![0, small, 1, 2]),
        _ => ([0x08, 0x00], ipv4(5, &[])),
    };
    [&[8, 0, 0, 0, host, host * 0x11, 8, 0, 0, 0, 1, 0x11][..], &ether_type, &body].concat()
}

/// Probes come back with two timestamps, which are blanked.
fn timeless(rig: &mut Rig, port: Port, bytes: &[u8]) -> Result<Vec<Frame>> {
    let mut frames = rig.send(port, bytes)?;
    let probes = frames.iter_mut().filter(|it| it.bytes.get(12..14) == Some(&PROBE));
    probes.filter_map(|it| it.bytes.get_mut(21..33)).for_each(|clocks| clocks.fill(0));
    Ok(frames)
}

on_both_switches! {
    fn each_solution_behaves_linked_as_it_does_alone(kind) {
        let Some(root) = tools::variable("P4WEAVE_TUTORIALS") else {
            return skip("tutorials", "P4WEAVE_TUTORIALS does not name a checkout of p4lang/tutorials");
        };
        let solutions = files(&root.join("exercises")).into_iter().filter_map(|exercise| {
            let mut sources = files(&exercise.join("solution")).into_iter();
            let source = sources.find(|file| file.extension().is_some_and(|it| it == "p4"))?;
            let compiled = p4weave_frontend::compile_file(&source, &[], &[]).unwrap();
            let tenant = Tenant::new(&compiled, content(&compiled, &spec(&exercise))).unwrap();
            Some((source.file_name()?.to_string_lossy().into_owned(), tenant))
        });
        let (names, tenants): (Vec<String>, Vec<Tenant>) = solutions.unzip();
        let numbers = Vec::from_iter(0..tenants.len());
        let chains = Vec::from_iter(numbers.chunks(1));
        let woven = Woven::link(&Vec::from_iter(&tenants), &chains, &<_>::default()).unwrap();
        run_all(&format!("tutorials on {kind:?}"), &numbers, |&it| names[it].clone(), |&number| {
            let (mut alone, mut linked) = (tenants[number].alone(kind)?, woven.start(kind)?);
            woven.select(&mut linked, number)?;
            let (mut random, mut edited) = (Rng::with_seed(1), 0);
            for _ in 0..150 {
                let (port, bytes) = (Port(random.u16(1..5)), frame(&mut random));
                let [expected, found] = [&mut alone, &mut linked].map(|rig| timeless(rig, port, &bytes));
                let (expected, found) = (expected?, found?);
                if found != expected {
                    return Err(format!("{} gave {}, not {}", hex::encode(bytes), show(&found), show(&expected)));
                }
                edited += expected.iter().filter(|it| it.port.0 != 0 || it.bytes != bytes).count();
            }
            if edited == 0 { Err("no packet made it do anything".into()) } else { Ok(()) }
        });
    }
}
