//! Sorts what a switch sends on its stream channel. Nothing here waits.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use p4weave_linker::interface::{Notice, PipelineId, Tag};
use p4weave_model::{Port, SwitchName};
use p4weave_p4runtime::v1::stream_message_response::Update;
use parking_lot::Mutex;
use tokio::sync::{broadcast, oneshot};

/// How much of one switch's traffic may wait for its registers to move. More is dropped.
const HELD_PACKETS: usize = 65_536;
const HELD_BYTES: usize = 32 << 20;

/// A packet-in, digest or notification that is not the executor's own business.
pub type Message = Arc<(SwitchName, Update)>;

pub(crate) struct Inbox {
    switch: SwitchName,
    others: broadcast::Sender<Message>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    sequence: u32,
    questions: BTreeMap<u32, oneshot::Sender<Answer>>,
    held: VecDeque<Held>,
    held_bytes: usize,
    /// What each pipeline was owed when it last held a packet.
    owed: BTreeMap<PipelineId, i32>,
}

pub(crate) struct Answer {
    pub pipeline: PipelineId,
    /// Packets that it has held, less those replayed into it.
    pub owed: i32,
    pub cells: Vec<u8>,
}

pub(crate) struct Held {
    pub tag: Tag,
    pub port: Port,
    pub frame: Vec<u8>,
}

impl Inbox {
    pub fn new(switch: SwitchName, others: broadcast::Sender<Message>) -> Self {
        Self { switch, others, state: Mutex::default() }
    }

    /// A sequence number for a command, and where its answer will arrive.
    pub fn expect(&self) -> (u32, oneshot::Receiver<Answer>) {
        let (state, (sender, receiver)) = (&mut *self.state.lock(), oneshot::channel());
        state.sequence = state.sequence.wrapping_add(1);
        state.questions.retain(|_, asker| !asker.is_closed());
        state.questions.insert(state.sequence, sender);
        (state.sequence, receiver)
    }

    pub fn next_held(&self) -> Option<Held> {
        let state = &mut *self.state.lock();
        state.held.pop_front().inspect(|packet| state.held_bytes -= packet.frame.len())
    }

    /// What a pipeline was owed by the last packet that it held since this was last called.
    pub fn take_owed(&self, pipeline: PipelineId) -> Option<i32> {
        std::mem::take(&mut self.state.lock().owed).remove(&pipeline)
    }

    pub fn receive(&self, update: Update) {
        let notice = match &update {
            Update::Packet(packet) => Notice::decode(&packet.payload),
            _ => None,
        };
        let state = &mut *self.state.lock();
        match notice {
            Some(Notice::Answer { sequence, pipeline, owed, cells }) => {
                if let Some(asker) = state.questions.remove(&sequence) {
                    let _ = asker.send(Answer { pipeline, owed, cells: cells.to_vec() });
                }
            }
            Some(Notice::Held { pipeline, owed, tag, port, frame }) => {
                state.owed.insert(pipeline, owed);
                if state.held.len() < HELD_PACKETS && state.held_bytes < HELD_BYTES {
                    state.held_bytes += frame.len();
                    state.held.push_back(Held { tag, port, frame: frame.to_vec() });
                }
            }
            _ => drop(self.others.send(Arc::new((self.switch.clone(), update)))),
        }
    }
}
