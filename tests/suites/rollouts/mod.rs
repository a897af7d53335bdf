//! `p4weave apply` and its kin, as processes, against switches that are processes too.

mod commands;
mod live;
mod traps;

use std::path::PathBuf;
use std::process::{Command, Output};

use p4weave_tests::switches::{Device, Kind, Port};
use p4weave_tests::{Process, tools};
use serde_json::{Value, json};
use tempfile::TempDir;

const HOST: Port = Port(1);
const CPU: Port = Port(510);

/// Switches s1, s2 and so on, a folder of manifests, and a state directory.
struct Site {
    devices: Vec<Device>,
    folder: TempDir,
}

impl Site {
    fn new(kind: Kind, switches: usize) -> Self {
        let devices = (0..switches).map(|_| Device::start(kind, Some(CPU))).collect();
        Self { devices, folder: tempfile::tempdir().unwrap() }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// The Fabric and its Switches. Port 10 + N of each leads to switch N.
    fn fabric(&self, spec: Value) -> Vec<Value> {
        let switches = (1..).zip(&self.devices).map(|(number, device)| {
            let link = |peer| json!({"port": 10 + peer, "peer": {"switch": format!("s{peer}"), "port": 10 + number}});
            let ports: Vec<_> = (1..number).map(link).collect();
            let target = format!("{:?}", device.kind());
            let spec = json!({"fabric": "f", "target": target, "address": device.address(), "cpuPort": CPU, "ports": ports});
            object("Switch", &format!("s{number}"), spec)
        });
        std::iter::once(object("Fabric", "f", spec)).chain(switches).collect()
    }

    /// Replaces the manifests in one step: these objects, then files of `examples/`.
    fn write(&self, objects: &[Value], examples: &[&str]) {
        let example = |path| {
            std::fs::read_to_string(tools::repository().join("examples").join(path)).unwrap()
        };
        let documents: Vec<_> =
            objects.iter().map(Value::to_string).chain(examples.iter().map(example)).collect();
        std::fs::write(self.path("draft"), documents.join("\n---\n")).unwrap();
        std::fs::rename(self.path("draft"), self.path("all.yaml")).unwrap();
    }

    /// `p4weave` with these words, the state directory, and the manifests if it takes them.
    fn command(&self, words: &str) -> Command {
        let mut command = tools::p4weave();
        command.args(words.split(' ')).arg("--state").arg(self.path("state"));
        if words.starts_with("apply") || words.starts_with("plan") {
            command.arg("-f").arg(self.path("all.yaml"));
        }
        command
    }

    /// Everything that it printed.
    #[track_caller]
    fn run(&self, words: &str, code: i32) -> String {
        expect(self.command(words).output().unwrap(), code)
    }

    fn watch(&self, more: &str) -> Process {
        Process::spawn("apply", &mut self.command(&format!("apply --watch{more}")))
    }
}

#[track_caller]
fn expect(Output { status, stdout, stderr }: Output, code: i32) -> String {
    let printed = String::from_utf8([stdout, stderr].concat()).unwrap();
    assert_eq!(status.code(), Some(code), "{printed}");
    printed
}

fn object(kind: &str, name: &str, spec: Value) -> Value {
    json!({"apiVersion": "p4weave.dev/v1alpha1", "kind": kind, "metadata": {"name": name}, "spec": spec})
}

fn composition(programs: &[&str]) -> Value {
    let programs: Vec<_> = programs.iter().map(|name| json!({"name": name})).collect();
    object("Composition", "all", json!({"fabric": "f", "programs": programs}))
}

/// A route for all that enters by the first switch's host port. It leaves by the last one's.
fn route(hops: &[(u8, &[&str])]) -> Value {
    let hop = |(switch, programs): &(u8, _)| json!({"switch": format!("s{switch}"), "programs": programs});
    let mut path: Vec<_> = hops.iter().map(hop).collect();
    path.last_mut().unwrap()["egressPort"] = json!(HOST);
    object(
        "FlowRoute",
        "r",
        json!({"fabric": {"name": "f"}, "match": {"ingressPort": HOST}, "path": path}),
    )
}

/// The program of `examples/delivery`, which signs each packet with its version.
fn forwarder(version: u8) -> Value {
    let source = json!({"configMapRef": {"name": "forwarder"}, "defines": {"VERSION": version}});
    object("P4Program", "forwarder", json!({"source": source}))
}

const FORWARDER: &str = "delivery/source.yaml";

/// A Paxos request that ends with `number`.
fn request(number: u32) -> Vec<u8> {
    let builder =
        etherparse::PacketBuilder::ethernet2([2; 6], [4; 6]).ipv4([10, 0, 1, 2], [10, 0, 2, 1], 64);
    let mut frame = Vec::new();
    builder
        .udp(9, 0x8888)
        .write(&mut frame, &[&[0; 8][..], &number.to_be_bytes()].concat())
        .unwrap();
    frame
}

/// The versions of the forwarder that a frame has met, the last first.
fn signatures(frame: &[u8]) -> Vec<u8> {
    let all = [frame[19] & 15, frame[19] >> 4, frame[18] & 15, frame[18] >> 4];
    all.into_iter().take_while(|&version| version != 0).collect()
}
