//! What becomes of a packet.

use p4weave_ir::{Call, HeaderId, InstanceType, Line, TableId};
use p4weave_p4runtime::Port;
use p4weave_p4runtime::v1::{PacketIn, stream_message_response::Update};

/// Everything that one received packet caused.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outcome {
    /// What left through ordinary ports.
    pub frames: Vec<Frame>,
    /// What went to the controller: packets and digests.
    pub messages: Vec<Update>,
    /// How often the packet, or a copy of it, entered ingress.
    pub passes: u32,
    pub fault: Option<Fault>,
    /// Empty unless a trace was asked for.
    pub trace: Vec<Event>,
}

impl Outcome {
    /// The packets that went to the controller.
    pub fn packet_ins(&self) -> impl Iterator<Item = &PacketIn> {
        self.messages.iter().filter_map(|message| match message {
            Update::Packet(packet) => Some(packet),
            _ => None,
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Frame {
    pub port: Port,
    pub bytes: Vec<u8>,
}

/// A step of a packet or of one of its copies. Ids are those of the running program.
#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    /// The parser has taken these bytes of the packet.
    Extracted {
        header: HeaderId,
        bytes: std::ops::Range<usize>,
    },
    /// A pass begins. `parser_error` is an index into the program's errors.
    Ingress {
        instance: InstanceType,
        parser_error: u32,
    },
    Applied {
        table: TableId,
        hit: bool,
        call: Option<Call>,
    },
    Logged(String),
    Egress {
        port: Port,
    },
    Sent {
        port: Port,
    },
    Dropped(DropReason),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DropReason {
    NoPipeline,
    Ingress,
    Egress,
    /// Its multicast group or clone session is empty, or does not exist.
    NoReplicas,
    /// It asked for a `priority` other than 0.
    NoSuchQueue,
}

/// What would have ended or hung a real bmv2. Here it ends only the packet.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    #[error("an assertion failed{}", .0.as_ref().map(|line| format!(" at {line}")).unwrap_or_default())]
    Assertion(Option<Line>),
    #[error("a division by zero, or of a negative number")]
    Division,
    #[error("a shift by a negative distance")]
    NegativeShift,
    #[error("the parser advanced by a negative distance")]
    NegativeAdvance,
    #[error("the parser selected on the last element of `{0}`, which is empty")]
    EmptyStack(String),
    #[error("the parser loops in the state `{0}` without consuming anything")]
    EndlessParser(String),
    #[error("a loop in an action does not end")]
    EndlessLoop,
    #[error("the packet is recirculated, resubmitted or cloned without end")]
    EndlessPacket,
    #[error("the packet grew by more than 512 bytes")]
    Growth,
    #[error("an entry led to an empty group")]
    EmptyGroup,
}
