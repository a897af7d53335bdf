//! The host's ingress: classify a new packet, look up its step, and run that step's tasks.

use p4weave_ir::*;

use super::state::{Errand, Phase};
use super::{Guest, Host};
use crate::build::*;
use crate::interface::schedule::Task;
use crate::interface::schema::{flag, layer};
use crate::interface::{HostTable, Share};

impl Host<'_> {
    pub(super) fn ingress(&mut self, guests: &[Guest<'_>]) -> Vec<Flow> {
        let journey = self.journey;
        let classify = vec![Flow::Run(self.draw_shares()), self.apply(HostTable::Classify)];
        let detours = Flow::when(ge(journey.phase, Phase::Cloned), self.detours(guests));
        let mut flows = vec![
            Flow::If(le(journey.phase, Phase::Plain), classify, vec![detours]),
            self.apply(HostTable::Steer),
            self.preconditions(),
        ];

        let mut tasks: Vec<_> =
            guests.iter().flat_map(|g| g.bits.iter().map(move |(&t, &bit)| (bit, t, g))).collect();
        tasks.sort_by_key(|&(bit, ..)| bit);
        for (bit, task, guest) in tasks {
            let work = match task {
                Task::Run => self.ingress_of(guest, guests),
                Task::Join => self.join(guest),
                Task::Seal => vec![Flow::Run(guest.checksums())],
                Task::Branch => continue,
            };
            Flow::add(&mut flows, Flow::when(self.has_task(bit), work), guest.alternative);
        }
        let port = self.resolve(journey.spec, None);
        flows.push(Flow::Run(vec![set(Standard::EGRESS_SPEC, port)]));
        flows
    }

    pub(super) fn has_task(&self, index: u32) -> Expr {
        ne(bit_and(self.scratch.tasks, bit(index)), 0)
    }

    /// The numbers by which the classifier splits traffic.
    fn draw_shares(&self) -> Vec<Stmt> {
        if !self.interface.features.split {
            return Vec::new();
        }
        let (f, whole) = (self.flow, u32::from(Share::WHOLE));
        let hash = |to, inputs: &[FieldId]| {
            let inputs = inputs.iter().copied().map(HashInput::Field).collect();
            let calculation = Calculation { algorithm: Algorithm::Crc32, inputs, payload: false };
            Stmt::from(Op::Hash { to, base: 0.into(), size: whole.into(), calculation })
        };
        vec![
            hash(
                f.bucket,
                &[f.ipv4_addresses, f.ipv6_addresses, f.protocol, f.src_port, f.dst_port],
            ),
            // What is not IP would otherwise be one flow.
            hash(f.dice, &[f.macs, f.ether_type]),
            set(f.bucket, ne(bit_and(f.odd_layers, layer::IP), 0).select(f.dice, f.bucket)),
            Op::Random { to: f.dice, low: 0.into(), high: (whole - 1).into() }.into(),
        ]
    }

    /// The passes that are not steered.
    fn detours(&self, guests: &[Guest<'_>]) -> Vec<Flow> {
        let mut flows: Vec<_> = self.commands().into_iter().chain(self.punt_pass()).collect();
        let clones = guests.iter().filter(|guest| guest.tenant.traits.clones_in_ingress());
        flows.push(Flow::when(
            self.in_phase(Phase::Cloned),
            clones.map(|g| self.receive_clone(g)).collect(),
        ));
        if self.needs.measures || self.needs.truncates {
            let reshaping = or(self.in_phase(Phase::Strip), self.in_phase(Phase::Cut));
            flows.push(Flow::when(reshaping, vec![Flow::Run(self.go_round())]));
        }
        if flows.len() > 1 || self.needs.clones_in_ingress {
            flows.push(Flow::End);
        }
        flows
    }

    /// Has egress send the packet round to the step that it is at.
    fn go_round(&self) -> Vec<Stmt> {
        let journey = self.journey;
        vec![
            set(journey.next, journey.step),
            set(journey.next_dialect, journey.dialect),
            set(journey.limit, 0),
            set(journey.member, 0),
            set(self.scratch.errand, Errand::Again),
        ]
    }

    /// What may have to happen before a step's tasks can run. Mostly nothing does.
    fn preconditions(&mut self) -> Flow {
        let (journey, scratch) = (self.journey, self.scratch);
        let flagged = |flag: u32| ne(bit_and(scratch.flags, flag), 0);
        let mut flows =
            vec![Flow::when(and(flagged(flag::HOLDS), eq(journey.admitted, 0)), self.hold())];
        if self.needs.measures {
            // bmv2 counts and meters the bytes that it received, until a packet is recirculated.
            let intact = and(eq(scratch.reparse, 0), self.is_intact());
            let strip = Flow::If(
                intact,
                Flow::finish(self.go_round()),
                Flow::finish(self.resubmit(Phase::Strip)),
            );
            flows.push(Flow::when(and(flagged(flag::BARE), journey.skip), vec![strip]));
        }
        flows.push(Flow::when(scratch.reparse.into(), Flow::finish(self.resubmit(Phase::Steer))));
        let mut unusual = Expr::from(scratch.reparse);
        if self.needs.measures || self.interface.holds() {
            unusual = or(unusual, scratch.flags);
        }
        if self.interface.forks {
            flows.push(Flow::when(
                scratch.errand.into(),
                vec![self.apply(HostTable::Fork), Flow::End],
            ));
            unusual = or(unusual, scratch.errand);
        }
        Flow::when(unusual, flows)
    }
}
