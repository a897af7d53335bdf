//! What bmv2 does that a controller must reckon with. Each test passes on the real switch and on the
//! built-in one, so that what holds on the second can be trusted on the first.

mod entities;
mod packets;
mod pipelines;
mod streams;

use std::fmt::Debug;

use p4weave_ir::Compiled;
use p4weave_p4runtime::batch;
use p4weave_p4runtime::v1::set_forwarding_pipeline_config_request::Action;
use p4weave_p4runtime::v1::{self, update::Type};
use p4weave_tests::sketch::{Sketch, content};
use p4weave_tests::switches::{Controller, Device, Frame, Kind, Port, config};
use serde_json::{Value, json};
use tonic::{Code, Status};

const CPU_PORT: Port = Port(510);

/// Forwards by the first byte, multicasts by the second, and numbers packets in the last.
const FORWARDER: Sketch = Sketch {
    types: "",
    headers: "",
    parser: None,
    locals: "register<bit<8>>(1) seen;
        action forward(bit<9> port) { std.egress_spec = port; }
        action drop() { mark_to_drop(std); }
        table t {
            key = { hdr.h.op: exact; }
            actions = { forward; drop; }
            default_action = drop;
            size = 200;
        }",
    ingress: "t.apply();
        std.mcast_grp = (bit<16>) hdr.h.a;
        seen.read(hdr.h.c, 0);
        seen.write(0, hdr.h.c + 1);",
    egress: "",
    checksums: "",
};

fn route(op: u8, port: u16) -> Value {
    json!({"entries": [{"table": "t", "match": {"op": op}, "action": "forward", "params": {"port": port}}]})
}

/// A switch that is running a program, and its primary controller.
struct Bench {
    device: Device,
    controller: Controller,
    compiled: Compiled,
}

impl Bench {
    fn empty(kind: Kind, sketch: Sketch) -> Self {
        let device = Device::start(kind, Some(CPU_PORT));
        Self { controller: device.controller(10), device, compiled: sketch.compile() }
    }

    fn new(kind: Kind, sketch: Sketch, spec: &Value) -> Self {
        let mut bench = Self::empty(kind, sketch);
        bench.push(Action::VerifyAndCommit, 1).unwrap();
        bench.write(Type::Insert, spec).unwrap();
        bench
    }

    fn push(&mut self, action: Action, cookie: u64) -> Result<(), Status> {
        self.controller.set_pipeline(action, Some(config(&self.compiled, cookie)))
    }

    fn commit(&mut self) -> Result<(), Status> {
        self.controller.set_pipeline(Action::Commit, None)
    }

    fn entities(&self, spec: &Value) -> Vec<v1::Entity> {
        content(&self.compiled, spec).into_iter().map(|item| item.to_entity()).collect()
    }

    fn write(&mut self, kind: Type, spec: &Value) -> Result<(), Status> {
        let updates = self.entities(spec).into_iter().map(|it| v1::Update::new(kind, it));
        self.controller.write(updates.collect())
    }

    /// The code of a write's only update.
    fn write_one(&mut self, kind: Type, entity: impl Into<v1::Entity>) -> Code {
        codes(self.controller.write(vec![v1::Update::new(kind, entity)])).pop().unwrap_or(Code::Ok)
    }

    fn entry(&self, spec: &Value) -> v1::TableEntry {
        match self.entities(spec).remove(0).entity {
            Some(v1::entity::Entity::TableEntry(entry)) => entry,
            other => panic!("{other:?} is no entry"),
        }
    }

    fn entries(&mut self) -> Vec<v1::Entity> {
        self.controller.read(v1::TableEntry::default()).unwrap()
    }

    /// What comes of a frame that enters by port 1.
    fn send(&self, bytes: &[u8]) -> Vec<(u16, Vec<u8>)> {
        let mut frames =
            self.device.exchange(vec![Frame { port: Port(1), bytes: bytes.into() }]).unwrap();
        frames.sort();
        frames.into_iter().map(|frame| (frame.port.0, frame.bytes)).collect()
    }

    fn ports(&self, bytes: &[u8]) -> Vec<u16> {
        self.send(bytes).into_iter().map(|frame| frame.0).collect()
    }
}

fn code<T: Debug>(result: Result<T, Status>) -> Code {
    result.unwrap_err().code()
}

/// The code of each update, or none if the write succeeded.
fn codes(result: Result<(), Status>) -> Vec<Code> {
    let Err(status) = result else { return Vec::new() };
    assert_eq!(status.code(), Code::Unknown, "{status}");
    batch::outcomes(&status).unwrap().iter().map(|it| it.canonical_code.into()).collect()
}
