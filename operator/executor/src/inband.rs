//! Commands to the host through the CPU port, which reach the live pipeline even while another is
//! staged, and reach registers, which P4Runtime on bmv2 does not.

use std::time::Duration;

use futures::{StreamExt, TryStreamExt, stream};
use p4weave_linker::Interface;
use p4weave_linker::interface::{Command, RegisterInfo};
use p4weave_p4runtime::content::Bits;
use p4weave_p4runtime::v1::{PacketOut, stream_message_request::Update};
use p4weave_planner::APART;
use serde::{Deserialize, Serialize};

use crate::Device;
use crate::error::{Fault, Result};
use crate::inbox::Answer;

const ANSWER: Duration = Duration::from_secs(3);
/// Commands in flight. A switch drops what overflows its input queue.
const WINDOW: usize = 32;

/// The content of one register array.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Cells {
    pub state: String,
    pub name: String,
    pub width: u32,
    pub values: Vec<Bits>,
}

impl Cells {
    fn fits(&self, register: &RegisterInfo) -> bool {
        (&self.state, &self.name, self.width, self.values.len())
            == (&register.state, &register.name, register.width, register.size as usize)
    }
}

impl Device {
    pub async fn packet_out(&self, payload: Vec<u8>) -> Result<()> {
        self.send(Update::Packet(PacketOut { payload, metadata: Vec::new() })).await
    }

    /// The answer of whichever pipeline is live.
    pub(crate) async fn ask(&self, interface: &Interface, command: Command<'_>) -> Result<Answer> {
        let (sequence, answer) = self.inbox.expect();
        self.packet_out(interface.encode(sequence, &command)).await?;
        let answer = tokio::time::timeout(ANSWER, answer).await.ok().and_then(Result::ok);
        answer.ok_or(Fault::InBand("no answer; is cpuPort the port that the switch uses?"))
    }

    /// Has `interface`'s own pipeline carry out a command.
    pub(crate) async fn command(
        &self,
        interface: &Interface,
        command: Command<'_>,
    ) -> Result<Answer> {
        let answer = self.ask(interface, command).await?;
        let obeyed = answer.pipeline == interface.pipeline_id();
        obeyed.then_some(answer).ok_or(Fault::InBand("another pipeline answered"))
    }

    pub async fn read_register(
        &self,
        interface: &Interface,
        register: &RegisterInfo,
    ) -> Result<Cells> {
        let read = |start| async move {
            let answer = self.command(interface, Command::Read { register, start }).await?;
            Ok::<_, Fault>(interface.cells(register, start, &answer.cells))
        };
        let starts = (0..register.size).step_by(register.batch.max(1) as usize);
        let values: Vec<_> = stream::iter(starts).map(read).buffered(WINDOW).try_concat().await?;
        let RegisterInfo { state, name, width, .. } = register.clone();
        let cells = Cells { state, name, width, values };
        cells.fits(register).then_some(cells).ok_or(Fault::InBand("an answer was cut short"))
    }

    /// Writes the arrays that the pipeline has. With `zeroed`, zeros need not be written.
    pub async fn write_registers(
        &self,
        interface: &Interface,
        all: &[Cells],
        zeroed: bool,
    ) -> Result<()> {
        let mut writes = Vec::new();
        for register in interface.registers() {
            let parent =
                RegisterInfo { state: register.state.replace(APART, ""), ..register.clone() };
            let find = |register| all.iter().find(|cells| cells.fits(register));
            let Some(cells) = find(register).or_else(|| find(&parent)) else { continue };
            let batch = register.batch.max(1) as usize;
            for (start, cells) in (0..).step_by(batch).zip(cells.values.chunks(batch)) {
                if !zeroed || !cells.iter().all(Bits::is_zero) {
                    writes.push(self.command(interface, Command::Write { register, start, cells }));
                }
            }
        }
        stream::iter(writes).buffered(WINDOW).try_for_each(async |_| Ok(())).await
    }
}
