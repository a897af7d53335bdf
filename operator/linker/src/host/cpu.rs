//! The host's end of the in-band protocol: commands from the controller, the hold, and punts.

use p4weave_ir::*;
use p4weave_model::Port;

use super::Host;
use super::parser::exactly;
use super::state::{ControlHeader, Errand, Phase};
use crate::build::*;
use crate::interface::{CONTROL_BYTES, CONTROL_VERSION, DropReason, HostTable, Interface, Opcode};

/// The cells of the host's own register.
const HOLD: u32 = 0;
/// Packets that it has held, less those that have been replayed into it. It may wrap around.
const OWED: u32 = 1;

/// The values of the `HOLD` cell. Until a command sets it, the hold table decides.
const HOLDING: u32 = 1;
const RELEASED: u32 = 2;

#[derive(Clone)]
pub(super) struct Channel {
    pub(super) port: Port,
    control: ControlHeader,
    /// The register cells that follow the control header, if there are registers.
    cells: Option<HeaderId>,
    status: RegisterId,
}

impl Channel {
    pub(super) fn declare(program: &mut Program, port: Port, interface: &Interface) -> Self {
        let control = program.add_header("host.control", "host.control_t");
        let control = ControlHeader::declare(program, control);
        let cells = (!interface.registers.is_empty()).then(|| {
            let header = program.add_header("host.cells", "host.cells_t");
            let (slots, bytes) = interface.slot_shape();
            for slot in 0..slots {
                program.add_field(
                    header,
                    format!("cell_{slot}"),
                    bytes as u32 * 8,
                    FieldKind::Unsigned,
                );
            }
            header
        });
        let status =
            program.registers.push(Register { name: "host.status".into(), width: 32, size: 2 });
        Self { port, control, cells, status }
    }

    pub(super) fn headers(&self) -> impl Iterator<Item = HeaderId> {
        [self.control.header].into_iter().chain(self.cells)
    }

    fn read(&self, to: FieldId, cell: u32) -> Stmt {
        Op::RegisterRead { to, register: self.status, index: cell.into() }.into()
    }

    fn write(&self, cell: u32, value: impl Into<Expr>) -> Stmt {
        Op::RegisterWrite { register: self.status, index: cell.into(), value: value.into() }.into()
    }

    fn asks(&self, opcode: Opcode) -> Expr {
        eq(self.control.opcode, opcode)
    }
}

impl Host<'_> {
    fn pipeline_id(&self) -> Expr {
        Expr::constant(self.interface.pipeline_id().0)
    }

    pub(super) fn command_state(&mut self, cpu: &Channel) -> Option<StateId> {
        let extract =
            |header| vec![ParserOp::Extract { into: Extracted::Header(header), varbits: None }];
        let cells = cpu.cells.and_then(|cells| self.last_state("cells", extract(cells), None));
        let ours = exactly(self.interface.pipeline_id().0);
        let mut cases =
            [Opcode::Read, Opcode::Write].map(|op| ([exactly(op as u8), ours], cells)).to_vec();
        cases.retain(|case| case.1.is_some());
        let keys = [cpu.control.opcode, cpu.control.pipeline];
        let phase = vec![ParserOp::Run(set(self.journey.phase, Phase::Command))];
        let ops = [self.arrival(None), phase, extract(cpu.control.header)].concat();
        self.state("command", ops, keys, cases, None)
    }

    /// Obeys a packet from the controller.
    pub(super) fn commands(&self) -> Option<Flow> {
        let cpu = self.cpu.as_ref()?;
        let (control, journey) = (cpu.control, self.journey);
        let is_ours = eq(control.pipeline, self.pipeline_id());
        // To read `parser_error` would have bmv2 write it for every packet.
        let unknown = ne(control.version, u32::from(CONTROL_VERSION));
        let probing = and(is_ours.clone(), or(cpu.asks(Opcode::Read), cpu.asks(Opcode::Write)));
        let no_cells = cpu.cells.map(|cells| and(probing, not(Expr::Valid(cells))));
        let malformed =
            no_cells.into_iter().fold(or(not(Expr::Valid(control.header)), unknown), or);
        let mut inject = vec![
            set(journey.tag, control.subject),
            set(journey.port, control.port),
            set(journey.admitted, 1),
            set(journey.skip, CONTROL_BYTES),
            // A replay has 1 for its index.
            cpu.read(control.sequence, OWED),
            cpu.write(OWED, sub(control.sequence, control.index)),
        ];
        inject.extend(self.resubmit(Phase::Steer));
        let mut obey = vec![
            Flow::when(cpu.asks(Opcode::Hold), vec![Flow::Run(vec![cpu.write(HOLD, HOLDING)])]),
            Flow::when(cpu.asks(Opcode::Release), vec![Flow::Run(vec![cpu.write(HOLD, RELEASED)])]),
        ];
        obey.extend(cpu.cells.map(|cells| Flow::when(Expr::Valid(cells), self.probes(cpu, cells))));
        let answer = [
            vec![set(control.opcode, Opcode::Answer), cpu.read(control.index, OWED)],
            self.to_controller(cpu),
        ];
        let flows = vec![
            Flow::when(malformed, Flow::finish(self.discard(DropReason::Unsteered))),
            Flow::when(cpu.asks(Opcode::Inject), Flow::finish(inject)),
            Flow::when(is_ours, obey),
            Flow::Run(answer.concat()),
            Flow::End,
        ];
        Some(Flow::when(self.in_phase(Phase::Command), flows))
    }

    /// Reads or writes a batch of one register array. Cells past its end stand for its last.
    fn probes(&self, cpu: &Channel, cells: HeaderId) -> Vec<Flow> {
        let probe = |info: &crate::interface::RegisterInfo| {
            let register = RegisterId::new(info.number as usize);
            let slots = (0..info.batch).zip(&self.program.headers[cells].fields);
            let (reads, writes) = slots
                .map(|(slot, &to)| {
                    let index = add(cpu.control.index, slot);
                    let index = lt(index.clone(), info.size).select(index, info.size - 1);
                    let read = Op::RegisterRead { to, register, index: index.clone() };
                    (
                        Stmt::from(read),
                        Stmt::from(Op::RegisterWrite { register, index, value: to.into() }),
                    )
                })
                .unzip();
            let access =
                Flow::If(cpu.asks(Opcode::Read), vec![Flow::Run(reads)], vec![Flow::Run(writes)]);
            Flow::when(eq(cpu.control.subject, info.number), vec![access])
        };
        self.interface.registers.iter().filter(|info| info.size > 0).map(probe).collect()
    }

    fn to_controller(&self, cpu: &Channel) -> Vec<Stmt> {
        vec![
            set(cpu.control.pipeline, self.pipeline_id()),
            set(Standard::EGRESS_SPEC, u32::from(cpu.port)),
            set(self.scratch.errand, Errand::Out),
        ]
    }

    /// The pass that puts the control header before an unparsed frame.
    pub(super) fn punt_pass(&self) -> Option<Flow> {
        let cpu = self.cpu.as_ref()?;
        let (control, journey) = (cpu.control, self.journey);
        let is = |opcode: Opcode| eq(journey.opcode, opcode);
        let body = vec![
            Op::SetValid(control.header).into(),
            set(control.version, u32::from(CONTROL_VERSION)),
            set(control.opcode, journey.opcode),
            set(control.port, is(Opcode::SampledOutput).select(journey.spec, journey.port)),
            set(control.subject, is(Opcode::PacketIn).select(journey.punt, journey.tag)),
            set(control.index, journey.sample),
        ];
        let mut flows = vec![Flow::Run([body, self.to_controller(cpu)].concat())];
        flows.extend(self.truncation(CONTROL_BYTES.into()));
        Some(Flow::when(self.in_phase(Phase::Punt), flows))
    }

    /// Leaves in `temp` whether to hold, given what the hold table says.
    pub(super) fn decide_hold(&self, by_default: Expr) -> Vec<Stmt> {
        let temp = self.scratch.temp;
        let decide = set(temp, eq(temp, 0).select(by_default, eq(temp, HOLDING)));
        self.cpu.iter().map(|cpu| cpu.read(temp, HOLD)).chain([decide]).collect()
    }

    /// Sends the packet to the controller if its members' registers are on the move.
    pub(super) fn hold(&mut self) -> Vec<Flow> {
        let Some(cpu) = self.cpu.clone().filter(|_| self.interface.holds()) else {
            return Vec::new();
        };
        let count = self.journey.sample;
        let held = vec![cpu.read(count, OWED), set(count, add(count, 1)), cpu.write(OWED, count)];
        vec![
            self.apply(HostTable::Hold),
            Flow::when(
                self.scratch.temp.into(),
                Flow::finish([held, self.punt(Opcode::Held)].concat()),
            ),
            Flow::Run(vec![set(self.journey.admitted, 1)]),
        ]
    }
}
