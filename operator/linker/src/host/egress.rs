//! The host's egress: finish the member that is running, then send the packet on, round or out.

use p4weave_ir::*;

use super::state::{Errand, Kind, Phase};
use super::{Guest, Host, Placement};
use crate::build::*;
use crate::interface::{DropReason, HostTable, TAG_BYTES, Zone};

impl Host<'_> {
    pub(super) fn egress(&mut self, guests: &[Guest<'_>]) -> Vec<Flow> {
        let (journey, needs) = (self.journey, self.needs);
        let mut flows = Vec::new();
        if needs.clones_in_ingress {
            flows.push(Flow::Run(vec![set(self.scratch.parsed, 1)]));
        }
        if self.cpu.is_some() || self.interface.forks || needs.measures || needs.truncates {
            flows.push(Flow::when(self.scratch.errand.into(), self.errands()));
        }
        let mut members = Vec::new();
        for guest in guests.iter().filter(|guest| guest.placement == Placement::Queued) {
            let member = Flow::when(eq(journey.member, guest.tenant.number), self.egress_of(guest));
            Flow::add(&mut members, member, true);
        }
        flows.extend(members);
        if needs.punts {
            flows.push(Flow::when(journey.punt.into(), self.packet_in()));
        }

        let mut onward = vec![
            set(journey.step, journey.next),
            set(journey.dialect, journey.next_dialect),
            set(journey.spec, Standard::EGRESS_PORT),
        ];
        let cut = ne(journey.limit, 0).select(Phase::Cut, Phase::Steer);
        onward.extend(self.recirculate(if needs.truncates { cut } else { Phase::Steer.into() }));
        flows.extend([
            Flow::when(self.goes_on(), Flow::finish(onward)),
            self.apply(HostTable::Deliver),
        ]);
        flows.extend(self.truncation(Expr::Valid(self.tag.header).select(TAG_BYTES, 0)));
        flows
    }

    /// Whether the chain has more for this packet.
    pub(super) fn goes_on(&self) -> Expr {
        and(self.journey.next, ne(self.journey.kind, Kind::Clone))
    }

    /// Makes the cut that a member asked for, now that the packet is leaving with `prefix` bytes more.
    pub(super) fn truncation(&self, prefix: Expr) -> Option<Flow> {
        let limit = self.journey.limit;
        let cut = Op::Truncate(add(sub(limit, 1), prefix)).into();
        self.needs.truncates.then(|| Flow::when(limit.into(), vec![Flow::Run(vec![cut])]))
    }

    fn errands(&self) -> Vec<Flow> {
        let (journey, scratch) = (self.journey, self.scratch);
        let pick = |other, first| ne(Standard::EGRESS_RID, 0).select(other, first);
        let mut again = vec![
            set(journey.tag, pick(scratch.other_tag, journey.tag)),
            set(journey.step, pick(scratch.other, journey.next)),
            set(journey.dialect, pick(scratch.other_dialect, journey.next_dialect)),
        ];
        again.extend(self.recirculate(Phase::Steer));
        vec![Flow::when(eq(scratch.errand, Errand::Again), vec![Flow::Run(again)]), Flow::End]
    }

    fn packet_in(&self) -> Vec<Flow> {
        if self.cpu.is_none() {
            return Flow::finish(self.discard(DropReason::NoCpuPort));
        }
        let shadow = eq(self.journey.zone, u32::from(Zone::SHADOW.0));
        let punt = [
            vec![set(self.journey.opcode, crate::interface::Opcode::PacketIn)],
            self.recirculate(Phase::Punt),
        ];
        vec![Flow::If(
            shadow,
            Flow::finish(self.discard(DropReason::ForbiddenPort)),
            Flow::finish(punt.concat()),
        )]
    }
}
