//! The in-band protocol between a controller and the host, over packet-out and packet-in.
//!
//! Every payload opens with the same 24 bytes in every pipeline: version, opcode, port, subject,
//! sequence, index and pipeline id. The pipelines' P4Info declares no packet metadata, because bmv2
//! would read it from a staged pipeline while the old one still answers.

use p4weave_model::{Digest, Port};
use p4weave_p4runtime::content::Bits;
use serde::{Deserialize, Serialize};

use super::{Interface, Tag};
use crate::MemberName;

pub(crate) const CONTROL_BYTES: u32 = 24;
pub(crate) const CONTROL_VERSION: u8 = 1;

/// What a pipeline calls itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct PipelineId(pub u64);

impl From<Digest> for PipelineId {
    fn from(digest: Digest) -> Self {
        let [a, b, c, d, e, f, g, h, ..] = *digest.as_bytes();
        Self(u64::from_be_bytes([a, b, c, d, e, f, g, h]))
    }
}

/// One register array of a pipeline.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RegisterInfo {
    /// Its state key and its name in the program. An array of another pipeline with the same key,
    /// name, width and size continues this one.
    pub state: String,
    pub name: String,
    pub width: u32,
    pub size: u32,
    pub members: Vec<MemberName>,
    /// What a [`Command`] calls it in this pipeline.
    pub number: u32,
    /// How many cells one command reads or writes.
    pub batch: u32,
}

/// A packet-out. All but `Inject` and `Replay` are answered, in order, with a [`Notice::Answer`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Command<'a> {
    /// Only asks which pipeline is live. Any pipeline's interface can encode it.
    Ping,
    /// Sends the packets of hops with a stateful member to the controller, as [`Notice::Held`].
    Hold,
    Release,
    /// Reads a batch of cells from `start`.
    Read {
        register: &'a RegisterInfo,
        start: u32,
    },
    /// Writes a batch from `start`: `cells` are a whole batch, or run to the end of the array.
    Write {
        register: &'a RegisterInfo,
        start: u32,
        cells: &'a [Bits],
    },
    /// Steers a frame under `tag` as if it had entered by `port`. It is not held. Any pipeline obeys.
    Inject {
        tag: Tag,
        port: Port,
        frame: &'a [u8],
    },
    /// Injects a frame that was held, and takes one from what the live pipeline is owed.
    Replay {
        tag: Tag,
        port: Port,
        frame: &'a [u8],
    },
}

/// A packet-in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Notice<'a> {
    /// A command took effect only if `pipeline` is the one that it was encoded for. `owed` is the
    /// packets that this pipeline has held, less those replayed into it, which another may have held.
    Answer { sequence: u32, pipeline: PipelineId, owed: i32, cells: &'a [u8] },
    /// A packet to replay later. `owed` includes it.
    Held { pipeline: PipelineId, owed: i32, tag: Tag, port: Port, frame: &'a [u8] },
    /// What a member sent to its own CPU port, its own packet-in header included.
    PacketIn { pipeline: PipelineId, member: u32, frame: &'a [u8] },
    /// A sampled packet, with the port that it entered by or is about to leave by.
    Sampled { lane: Lane, sample: u32, tag: Tag, port: Port, frame: &'a [u8] },
}

/// Which view of a sampled packet a notice has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Lane {
    Input,
    /// After the programs of a hop. The tag tells the stable version's from the candidate's.
    Output,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Opcode {
    Ping = 1,
    Hold,
    Release,
    Read,
    Write,
    Inject,
    Answer,
    Held,
    PacketIn,
    SampledInput,
    SampledOutput,
}

impl Interface {
    pub fn pipeline_id(&self) -> PipelineId {
        self.digest.into()
    }

    pub fn registers(&self) -> &[RegisterInfo] {
        &self.registers
    }

    /// The payload of a packet-out. Its answer repeats `sequence`.
    pub fn encode(&self, sequence: u32, command: &Command<'_>) -> Vec<u8> {
        let (opcode, port, subject, index, body) = match *command {
            Command::Ping => (Opcode::Ping, 0, 0, 0, Vec::new()),
            Command::Hold => (Opcode::Hold, 0, 0, 0, Vec::new()),
            Command::Release => (Opcode::Release, 0, 0, 0, Vec::new()),
            Command::Read { register, start } => {
                (Opcode::Read, 0, register.number, start, self.slots(&[]))
            }
            Command::Write { register, start, cells } => {
                (Opcode::Write, 0, register.number, start, self.slots(cells))
            }
            Command::Inject { tag, port, frame } => {
                (Opcode::Inject, port.0, tag.get(), 0, frame.to_vec())
            }
            Command::Replay { tag, port, frame } => {
                (Opcode::Inject, port.0, tag.get(), 1, frame.to_vec())
            }
        };
        let words = [subject, sequence, index].map(u32::to_be_bytes);
        let pipeline = self.pipeline_id().0.to_be_bytes();
        let opening = [CONTROL_VERSION, opcode as u8];
        [&opening[..], &port.to_be_bytes(), words.as_flattened(), &pipeline, &body].concat()
    }

    /// The values in the answer to a `Read` from `start`.
    pub fn cells(&self, register: &RegisterInfo, start: u32, answer: &[u8]) -> Vec<Bits> {
        let count = register.batch.min(register.size.saturating_sub(start));
        answer.chunks_exact(self.slot_shape().1).take(count as usize).map(Bits::new).collect()
    }

    /// How many cells a command has room for, and the bytes of each.
    pub(crate) fn slot_shape(&self) -> (usize, usize) {
        let largest =
            |of: fn(&RegisterInfo) -> u32| self.registers.iter().map(of).max().unwrap_or(1);
        (largest(|r| r.batch) as usize, largest(|r| r.width).div_ceil(8).max(1) as usize)
    }

    /// The host writes the slots past an array's end to its last cell, so they repeat the last value.
    fn slots(&self, cells: &[Bits]) -> Vec<u8> {
        let (slots, width) = self.slot_shape();
        let mut body = vec![0; slots * width];
        let values = cells.iter().chain(cells.last().into_iter().cycle());
        for (slot, value) in body.chunks_exact_mut(width).zip(values) {
            slot.iter_mut()
                .rev()
                .zip(value.as_bytes().iter().rev())
                .for_each(|(to, from)| *to = *from);
        }
        body
    }
}

impl<'a> Notice<'a> {
    /// Reads the payload of a packet-in from any pipeline.
    pub fn decode(payload: &'a [u8]) -> Option<Self> {
        let (head, frame) = payload.split_first_chunk::<{ CONTROL_BYTES as usize }>()?;
        let number = |at: usize, bytes: usize| {
            head[at..at + bytes].iter().fold(0u64, |value, &byte| value << 8 | u64::from(byte))
        };
        let (port, pipeline) = (Port(number(2, 2) as u16), PipelineId(number(16, 8)));
        let [subject, sequence, index] = [4, 8, 12].map(|at| number(at, 4) as u32);
        let owed = index.cast_signed();
        let sampled = |lane| {
            Some(Self::Sampled { lane, sample: index, tag: Tag::new(subject)?, port, frame })
        };
        match head[1] {
            _ if head[0] != CONTROL_VERSION => None,
            op if op == Opcode::Answer as u8 => {
                Some(Self::Answer { sequence, pipeline, owed, cells: frame })
            }
            op if op == Opcode::Held as u8 => {
                Some(Self::Held { pipeline, owed, tag: Tag::new(subject)?, port, frame })
            }
            op if op == Opcode::PacketIn as u8 => {
                Some(Self::PacketIn { pipeline, member: subject, frame })
            }
            op if op == Opcode::SampledInput as u8 => sampled(Lane::Input),
            op if op == Opcode::SampledOutput as u8 => sampled(Lane::Output),
            _ => None,
        }
    }
}
