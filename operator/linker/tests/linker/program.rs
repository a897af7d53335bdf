//! P4 programs that differ from a plain one in a part or two, and packets for them.

use std::collections::BTreeMap;
use std::sync::Arc;

use etherparse::PacketBuilder;
use p4weave_frontend::{Sources, compile};
use p4weave_linker::Member;
use p4weave_model::{Code, Interface, Port};

/// Each `$part` has a default in [`program`].
const TEMPLATE: &str = "#include <v1model.p4>
header eth_t { bit<48> dst; bit<48> src; bit<16> type; }
header ip_t { bit<8> vihl; $tos bit<16> len; bit<16> id; bit<16> frag;
              bit<8> ttl; bit<8> proto; bit<16> sum; bit<32> src; bit<32> dst; }
header udp_t { bit<16> sport; bit<16> dport; bit<16> len; bit<16> sum; }
header shim_t { bit<32> value; } $types
struct H { $headers }
struct M { $meta }
parser P(packet_in p, out H h, inout M m, inout standard_metadata_t s) { $parser }
control V(inout H h, inout M m) { apply {} }
control I(inout H h, inout M m, inout standard_metadata_t s) { $locals apply {
    $ingress
} }
control E(inout H h, inout M m, inout standard_metadata_t s) { apply { $egress } }
control C(inout H h, inout M m) { apply { $update } }
control D(packet_out p, in H h) { apply { p.emit(h); } }
V1Switch(P(), V(), I(), E(), C(), D()) main;
";

/// The line of the template that `ingress` stands on.
pub const INGRESS_LINE: u32 = 12;

pub const ETHERNET_ONLY: &str = "state start { p.extract(h.eth); transition accept; }";

pub const TO_UDP: &str = "
    state start { p.extract(h.eth); transition select(h.eth.type) { 0x800: ip; default: accept; } }
    state ip { p.extract(h.ip); transition select(h.ip.proto) { 17: udp; default: accept; } }
    state udp { p.extract(h.udp); transition accept; }";

pub const IP_CHECKSUM: &str = "update_checksum(h.ip.isValid(), { h.ip.vihl, h.ip.tos, h.ip.len, \
    h.ip.id, h.ip.frag, h.ip.ttl, h.ip.proto, h.ip.src, h.ip.dst }, h.ip.sum, HashAlgorithm.csum16);";

#[derive(Clone)]
pub struct Program {
    name: String,
    parts: BTreeMap<&'static str, String>,
    pub interface: Interface,
}

/// A program that parses Ethernet and IPv4, and runs `ingress`.
pub fn program(name: &str, ingress: &str) -> Program {
    let parser = "state start { p.extract(h.eth); \
        transition select(h.eth.type) { 0x800: ip; default: accept; } } \
        state ip { p.extract(h.ip); transition accept; }";
    let empty = ["types", "meta", "locals", "egress", "update"].map(|part| (part, ""));
    let given = [
        ("tos", "bit<8> tos;"),
        ("headers", "eth_t eth; shim_t shim; ip_t ip; udp_t udp;"),
        ("parser", parser),
        ("ingress", ingress),
    ];
    let parts = empty.into_iter().chain(given).map(|(part, text)| (part, text.into())).collect();
    Program { name: name.into(), parts, interface: Interface::default() }
}

impl Program {
    pub fn with(mut self, part: &'static str, text: &str) -> Self {
        assert!(self.parts.insert(part, text.replace('\n', " ")).is_some(), "no part {part}");
        self
    }

    pub fn cpu_port(mut self, port: u16) -> Self {
        self.interface.cpu_port = Some(Port(port));
        self
    }

    pub fn member(&self) -> Member {
        let fill =
            |text: String, (part, with): (_, &String)| text.replace(&format!("${part}"), with);
        let source = self.parts.iter().fold(TEMPLATE.to_owned(), fill);
        let compiled =
            compile(&Sources::inline(&source)).unwrap_or_else(|e| panic!("{}", e.render(false)));
        Member::new(&self.name, Arc::new(Code::new(&compiled, self.interface.clone()).unwrap()))
    }
}

/// Offsets in [`udp`]'s frames.
pub const TOS: usize = 15;
pub const ID: usize = 19;
pub const TTL: usize = 22;

pub fn udp(dst_port: u16) -> Vec<u8> {
    let mut frame = Vec::new();
    let headers = PacketBuilder::ethernet2([2; 6], [4; 6]).ipv4([10, 0, 0, 1], [10, 1, 0, 2], 64);
    headers.udp(4000, dst_port).write(&mut frame, b"payload").unwrap();
    frame
}

/// `frame` with some of its bytes replaced.
pub fn edited(frame: &[u8], edits: &[(usize, u8)]) -> Vec<u8> {
    let mut frame = frame.to_vec();
    edits.iter().for_each(|&(at, byte)| frame[at] = byte);
    frame
}

/// `frame` with the right IPv4 checksum.
pub fn sealed(mut frame: Vec<u8>) -> Vec<u8> {
    let (header, _) = etherparse::Ipv4Header::from_slice(&frame[14..]).unwrap();
    frame[24..26].copy_from_slice(&header.calc_header_checksum().to_be_bytes());
    frame
}
