//! `examples/case-study` on three switch processes, and what its packets show of their way.

use std::collections::BTreeSet;
use std::fs;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::time::Duration;

use crate::switches::{Delivery, Device, Kind, Network, Port};
use crate::{eventually, tools};

const IPV4: usize = 14;
const RECORD: usize = 8;

pub struct CaseStudy {
    pub devices: [Device; 3],
    pub network: Network,
    next: AtomicU32,
}

/// What a delivered packet says of its way.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Way {
    /// From its telemetry records, then the switch that it left by.
    pub switches: Vec<u8>,
    pub is_numbered: bool,
}

impl Way {
    pub fn first() -> Self {
        Self { switches: vec![1, 3, 3], is_numbered: false }
    }

    pub fn moved() -> Self {
        Self { switches: vec![1, 2, 2], is_numbered: true }
    }

    /// The packet's serial number, and its way.
    fn of(Delivery { switch, bytes, .. }: &Delivery) -> (u32, Self) {
        let udp = IPV4 + usize::from(bytes[IPV4] & 0xf) * 4;
        let records = bytes[IPV4 + 20..udp].chunks(RECORD).rev().map(|record| record[3]);
        let switches = records.chain([*switch as u8 + 1]).collect();
        let serial = u32::from_be_bytes(*bytes.last_chunk().expect("a serial number"));
        (serial, Self { switches, is_numbered: bytes[udp + 9] == 2 })
    }
}

impl CaseStudy {
    pub fn start(kind: Kind) -> Self {
        let devices = [(); 3].map(|()| Device::start(kind, Some(Port(510))));
        let cables = [((0, 2), (1, 2)), ((0, 3), (2, 2)), ((1, 3), (2, 3))];
        let cables = cables.map(|((a, p), (b, q))| ((a, Port(p)), (b, Port(q))));
        Self { network: Network::new(&devices, &cables), devices, next: AtomicU32::new(0) }
    }

    /// The manifests of the example, or of one of its later steps, with these switches' addresses.
    pub fn manifests(&self, step: &str) -> String {
        let folder = tools::repository().join("examples/case-study").join(step);
        let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
        let files: BTreeSet<_> =
            paths.filter(|path| path.extension().is_some_and(|it| it == "yaml")).collect();
        let text = files.iter().map(|file| fs::read_to_string(file).unwrap() + "\n---\n").collect();
        self.devices.iter().zip(9559..).fold(text, |text: String, (device, port)| {
            let target = format!("target: {:?}", device.kind());
            text.replace(&format!("127.0.0.1:{port}\n"), &format!("{}\n", device.address()))
                .replace("target: Builtin", &target)
        })
    }

    /// Sends a request into the flow, and returns its serial number.
    pub fn send(&self) -> u32 {
        let serial = self.next.fetch_add(1, Ordering::Relaxed);
        let headers = "000000000002 000000000001 0800 45000028 00000000 401163c4 0a000101 0a000201 \
                       04d2 8888 0014 0000 0000 00000000 0000";
        let mut frame = hex::decode(headers.replace(' ', "")).unwrap();
        frame.extend(serial.to_be_bytes());
        self.network.send(0, Port(1), frame);
        serial
    }

    /// The way that the flow takes now, if its packets arrive.
    pub fn probe(&self) -> Option<Way> {
        let serial = self.send();
        let deliveries =
            std::iter::from_fn(|| self.network.receive_within(Duration::from_millis(500)));
        deliveries.map(|it| Way::of(&it)).find(|(found, _)| *found == serial).map(|(_, way)| way)
    }

    pub fn wait_for(&self, way: &Way) {
        eventually("the flow to take its way", || self.probe().filter(|found| found == way));
    }

    /// Runs `work` under steady traffic. Asserts that each packet arrived once, and returns how many
    /// there were and the ways that they took.
    pub fn under_traffic(&self, work: impl FnOnce()) -> (usize, BTreeSet<Way>) {
        let is_done = AtomicBool::new(false);
        let mut sent = std::thread::scope(|scope| {
            let sender = scope.spawn(|| {
                let mut sent = BTreeSet::new();
                while !is_done.load(Ordering::Relaxed) {
                    sent.insert(self.send());
                    std::thread::sleep(Duration::from_millis(5));
                }
                sent
            });
            let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
            is_done.store(true, Ordering::Relaxed);
            outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            sender.join().unwrap()
        });
        sent.insert(self.send());
        let (count, first, mut ways) = (sent.len(), sent.first().copied(), BTreeSet::new());
        while !sent.is_empty() {
            let delivery = self.network.receive_within(Duration::from_secs(20));
            let (serial, way) = Way::of(&delivery.unwrap_or_else(|| panic!("lost: {sent:?}")));
            if Some(serial) >= first {
                assert!(sent.remove(&serial), "packet {serial} arrived twice");
                ways.insert(way);
            }
        }
        (count, ways)
    }
}
