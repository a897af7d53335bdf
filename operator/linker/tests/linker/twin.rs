//! A real bmv2 that is given all that a rig's built-in switch is, and must answer the same.

use p4weave_linker::Pipeline;
use p4weave_linker::interface::{Notice, Tag};
use p4weave_model::Port;
use p4weave_p4runtime::content::Delta;
use p4weave_p4runtime::v1::set_forwarding_pipeline_config_request::Action;
use p4weave_p4runtime::v1::{self, stream_message_request, stream_message_response};
use p4weave_tests::switches::{Controller, Device, Kind, Network, linked_config};

use crate::rig::Seen;

pub struct Twin {
    controller: Controller,
    network: Network,
    _device: Device,
}

#[test]
fn every_rig_has_a_real_twin() {
    if Kind::bmv2("the linker's tests on bmv2").is_some() {
        assert!(crate::rig::Rig::of(&[], "").twin.is_some());
    }
}

impl Twin {
    /// There is none unless `P4WEAVE_BMV2` is set.
    pub fn start(pipeline: &Pipeline) -> Option<Self> {
        p4weave_tests::tools::variable("P4WEAVE_BMV2")?;
        let device = Device::start(Kind::Bmv2, pipeline.interface.cpu_port());
        let mut controller = device.controller(1);
        controller.set_pipeline(Action::VerifyAndCommit, Some(linked_config(pipeline))).unwrap();
        Some(Self { controller, network: Network::new([&device], &[]), _device: device })
    }

    pub fn apply(&mut self, delta: &Delta) {
        self.controller.apply(delta).unwrap();
    }

    pub fn send(&mut self, port: Port, frame: &[u8], expected: &Seen) {
        // bmv2's gRPC data plane ignores an empty frame.
        if !frame.is_empty() {
            self.network.send(0, port, frame);
            self.expect(expected);
        }
    }

    pub fn packet_out(&mut self, packet: v1::PacketOut, expected: &Seen) {
        self.controller.send(stream_message_request::Update::Packet(packet));
        self.expect(expected);
    }

    /// A frame too many is found when the next packet's are compared.
    fn expect(&mut self, expected: &Seen) {
        let frames =
            expected.frames.iter().map(|_| self.network.receive()).map(|f| (f.port.0, f.bytes));
        let punts = expected.punts.iter().map(|_| match self.controller.receive() {
            stream_message_response::Update::Packet(packet) => packet.payload,
            other => panic!("bmv2 sent {other:?}"),
        });
        let real = without_samples(frames.collect(), punts.collect());
        assert_eq!(
            real,
            without_samples(expected.frames.clone(), expected.punts.clone()),
            "bmv2 differs"
        );
    }
}

/// Sample ids are random.
fn without_samples(
    mut frames: Vec<(u16, Vec<u8>)>,
    mut punts: Vec<Vec<u8>>,
) -> impl PartialEq + std::fmt::Debug {
    frames
        .iter_mut()
        .filter(|frame| Tag::unwrap(&frame.1).is_some())
        .for_each(|frame| frame.1[2..6].fill(0));
    let sampled =
        |punt: &&mut Vec<u8>| matches!(Notice::decode(punt), Some(Notice::Sampled { .. }));
    punts.iter_mut().filter(sampled).for_each(|punt| punt[12..16].fill(0));
    frames.sort();
    punts.sort();
    (frames, punts)
}
