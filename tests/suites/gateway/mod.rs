//! Tenants' own controllers, through the gateway of `p4weave apply`, on the learning-switch example.

mod bounds;
mod finsy;
mod lasting;

use std::fs;
use std::path::PathBuf;

use p4weave_ir::Compiled;
use p4weave_p4runtime::content::Content;
use p4weave_p4runtime::v1;
use p4weave_tests::sketch::content;
use p4weave_tests::switches::{Caller, Controller, Device, Frame, Kind, Port};
use p4weave_tests::{Process, eventually, free_port, tools};
use serde_json::{Value, json};
use tempfile::TempDir;
use tonic::Code;

const ACME: &str = "the-token-of-acme";
const ZENITH: &str = "the-token-of-zenith";

fn example(file: &str) -> PathBuf {
    tools::repository().join("examples/learning-switch").join(file)
}

struct Lab {
    folder: TempDir,
    device: Device,
    gateway: String,
    compiled: Compiled,
    operator: Option<Process>,
}

impl Lab {
    /// The example's files, with a token for each tenant.
    fn prepare(kind: Kind) -> Self {
        let lab = Self {
            folder: TempDir::new().unwrap(),
            device: Device::start(kind, Some(Port(510))),
            gateway: format!("127.0.0.1:{}", free_port()),
            compiled: p4weave_frontend::compile_file(&example("bridge.p4"), &[], &[]).unwrap(),
            operator: None,
        };
        fs::create_dir(lab.path("source")).unwrap();
        fs::copy(example("bridge.p4"), lab.path("source/bridge.p4")).unwrap();
        for file in ["fabric.yaml", "acme.yaml", "zenith.yaml"] {
            fs::copy(example(file), lab.path(file)).unwrap();
        }
        lab.edit("fabric.yaml", "127.0.0.1:9559", lab.device.address());
        lab.secret("acme", json!({"token": ACME}));
        lab.secret("zenith", json!({"token": ZENITH}));
        lab
    }

    fn new(kind: Kind) -> Self {
        let mut lab = Self::prepare(kind);
        lab.operate(&[]);
        lab
    }

    fn path(&self, file: &str) -> PathBuf {
        self.folder.path().join(file)
    }

    fn edit(&self, file: &str, old: &str, new: &str) {
        let text = fs::read_to_string(self.path(file)).unwrap();
        assert!(text.contains(old));
        fs::write(self.path(file), text.replace(old, new)).unwrap();
    }

    fn secret(&self, namespace: &str, data: Value) {
        let metadata = json!({"name": "controller", "namespace": namespace});
        let secret =
            json!({"apiVersion": "v1", "kind": "Secret", "metadata": metadata, "stringData": data});
        fs::write(self.path(&format!("{namespace}-secret.json")), secret.to_string()).unwrap();
    }

    /// Kills any operator that is running, and starts one.
    fn operate(&mut self, arguments: &[&str]) {
        self.operator = None;
        let mut command = tools::p4weave();
        command
            .current_dir(self.folder.path())
            .args(["apply", "--watch", "-f", ".", "--state", "state"]);
        command
            .args(["--source", "bridge=source", "--gateway-listen", &self.gateway])
            .args(arguments);
        self.operator.insert(Process::spawn("apply", &mut command)).wait_for_log("is live");
    }

    fn connect(&self, token: &'static str, device_id: u64) -> Result<Controller, tonic::Status> {
        Controller::connect_as(Caller { device_id, token: Some(token) }, &self.gateway, 1)
    }

    /// Entries that send each of these stations to `port`.
    fn stations(&self, stations: impl IntoIterator<Item = u8>, port: u16) -> Content {
        let entry = |station| json!({"table": "destinations", "match": {"destination": station}, "action": "forward", "params": {"port": port}});
        content(
            &self.compiled,
            &json!({"entries": Vec::from_iter(stations.into_iter().map(entry))}),
        )
    }

    /// The ports by which a frame for `station` leaves.
    fn ports(&self, vlan: u8, port: u16, station: u8) -> Vec<u16> {
        let out =
            self.device.exchange(vec![Frame { port: Port(port), bytes: frame(vlan, 99, station) }]);
        out.unwrap().iter().map(|frame| frame.port.0).collect()
    }
}

fn frame(vlan: u8, from: u8, to: u8) -> Vec<u8> {
    [&[0; 5][..], &[to], &[0; 5], &[from, 0x81, 0, 0, vlan, 0x88, 0xb6], &[7; 46]].concat()
}

fn held(controller: &mut Controller) -> Content {
    let entries = controller.read(v1::TableEntry::default()).unwrap();
    entries.iter().map(|entity| entity.try_into().unwrap()).collect()
}
