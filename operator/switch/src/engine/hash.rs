//! Hashes and checksums over a packet's fields.

use crc::Crc;
use p4weave_ir::{Algorithm, Calculation, HashInput, HeaderId, Program};

use super::bits::{self, BitWriter, Words};
use super::packet::Packet;
use super::phv::{Layout, Slot};

static CRC16: Crc<u16> = Crc::<u16>::new(&crc::CRC_16_ARC);
static CRC_CCITT: Crc<u16> = Crc::<u16>::new(&crc::CRC_16_IBM_3740);
static CRC32: Crc<u32> = Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);

type Function = fn(&[u8]) -> u64;

pub(super) struct Hasher {
    function: Function,
    inputs: Vec<Input>,
    payload: bool,
}

enum Input {
    Field { valid: u32, slot: Slot },
    Header(HeaderId),
    Const(Words, u32),
}

impl Hasher {
    pub fn new(program: &Program, layout: &Layout, of: &Calculation) -> Self {
        let inputs = of.inputs.iter().map(|input| match input {
            HashInput::Field(field) => Input::Field {
                valid: layout.headers[program.fields[*field].header].valid,
                slot: layout.fields[*field],
            },
            HashInput::Header(header) => Input::Header(*header),
            HashInput::Const { value, width } => {
                Input::Const(bits::from_big(value, *width), *width)
            }
        });
        Self { function: function(of.algorithm), inputs: inputs.collect(), payload: of.payload }
    }

    /// `scratch` only saves an allocation.
    pub fn hash(&self, layout: &Layout, packet: &Packet, scratch: &mut Vec<u8>) -> u64 {
        let phv = &packet.phv;
        scratch.clear();
        let mut writer = BitWriter::new(scratch);
        for input in &self.inputs {
            match input {
                Input::Field { valid, .. } if phv.word(*valid) == 0 => {}
                Input::Field { slot, .. } => phv.write(*slot, &mut writer),
                Input::Header(header) => phv.emit(&layout.headers[*header], &mut writer),
                Input::Const(value, width) => writer.push(value, *width),
            }
        }
        writer.finish();
        if self.payload {
            // bmv2 applies the length of `truncate` to the payload alone here.
            let payload = packet.payload();
            scratch.extend(&payload[..payload.len().min(packet.truncate_to)]);
        }
        (self.function)(scratch)
    }
}

/// P4Runtime cannot configure the custom CRCs, so they keep the ordinary polynomials.
fn function(algorithm: Algorithm) -> Function {
    match algorithm {
        Algorithm::Crc16 | Algorithm::Crc16Custom => |bytes| CRC16.checksum(bytes).into(),
        Algorithm::Crc32 | Algorithm::Crc32Custom => |bytes| CRC32.checksum(bytes).into(),
        Algorithm::CrcCcitt => |bytes| CRC_CCITT.checksum(bytes).into(),
        Algorithm::Csum16 => internet_checksum,
        Algorithm::Xor16 => |bytes| halfwords(bytes).fold(0, |sum, word| sum ^ word),
        Algorithm::Identity => {
            |bytes| bytes.iter().take(8).fold(0, |word, &byte| word << 8 | u64::from(byte))
        }
        // The verifier refuses it, as bmv2 does.
        Algorithm::Random => |_| 0,
    }
}

fn halfwords(bytes: &[u8]) -> impl Iterator<Item = u64> {
    bytes.chunks(2).map(|pair| u64::from(pair[0]) << 8 | pair.get(1).map_or(0, |&low| low.into()))
}

fn internet_checksum(bytes: &[u8]) -> u64 {
    let mut sum: u64 = halfwords(bytes).sum();
    while sum > 0xffff {
        sum = (sum & 0xffff) + (sum >> 16);
    }
    sum ^ 0xffff
}
