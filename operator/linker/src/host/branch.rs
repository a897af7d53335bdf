//! Members whose egress runs straight after their ingress: fused ones, and parallel branches.
//!
//! A branch runs on the packet, then keeps the bits that it changed and puts the packet back. When
//! all branches have run, each joins by flipping those bits again.

use p4weave_ir::*;

use super::{Guest, Host};
use crate::build::*;
use crate::import::Renaming;
use crate::interface::HostCounter;
use crate::interface::schedule::{Slot, Task};
use crate::tenant::Tenant;

/// Where a branch's work waits for the join.
#[derive(Default)]
pub(super) struct Edits {
    /// Each field that it may write, with a place for its old value and then for what changed.
    fields: Vec<(FieldId, FieldId)>,
    /// The same for the output port, which holds the port itself.
    port: Option<FieldId>,
}

impl Host<'_> {
    pub(super) fn set_edits_aside(
        &mut self,
        tenant: &Tenant<'_>,
        slot: &Slot,
        renaming: &Renaming,
    ) -> Edits {
        if !slot.bits.contains_key(&Task::Branch) {
            return Edits::default();
        }
        let mut fields = Vec::new();
        for field in renaming.linked_fields(tenant.traits.all.writes.keys()) {
            let Field { header, width, .. } = self.program.fields[field];
            if !self.program.headers[header].metadata {
                let name = tenant.qualify(&format!("edit.{}", self.program.field_name(field)));
                fields.push((field, self.remember(name, width, FieldKind::Unsigned)));
            }
        }
        Edits {
            fields,
            port: Some(self.remember(tenant.qualify("edit.port"), 9, FieldKind::Unsigned)),
        }
    }

    pub(super) fn save_originals(&self, guest: &Guest<'_>) -> Vec<Stmt> {
        let port = guest.edits.port.map(|saved| (self.journey.spec, saved));
        guest
            .edits
            .fields
            .iter()
            .copied()
            .chain(port)
            .map(|(field, saved)| set(saved, field))
            .collect()
    }

    pub(super) fn inline_egress(&self, guest: &Guest<'_>, checksums: Vec<Stmt>) -> Vec<Flow> {
        let (journey, number) = (self.journey, guest.tenant.number);
        let mut body = vec![set(journey.spec, self.chosen_port(guest))];
        let has_egress = guest.rest.egress.entry.is_some();
        body.extend(self.egress_sight(guest, journey.spec, [self.length(), 0.into(), 0.into()]));
        let mut egress = vec![Flow::Run(body)];
        if has_egress {
            egress.extend([Flow::Graph(guest.rest.egress.clone()), self.check_fault(guest)]);
        }
        let dropped = Flow::when(self.view.is_dropped(), self.dropped_by(guest));
        let mut leave = vec![Flow::Run([guest.outputs.clone(), checksums].concat())];
        let punts = self.punts(guest, journey.spec);
        let punt =
            Flow::finish(vec![set(journey.punt, number), set(Standard::EGRESS_SPEC, journey.spec)]);
        leave.extend(punts.clone().map(|punts| Flow::when(punts, punt)));

        let mut flows: Vec<_> = self.check_priority(guest).into_iter().collect();
        let (Some(&branch), Some(port)) = (guest.bits.get(&Task::Branch), guest.edits.port) else {
            flows.push(dropped.clone());
            flows.extend(egress.into_iter().chain(has_egress.then_some(dropped)).chain(leave));
            return flows;
        };
        let (mut aside, temp) = (guest.outputs.clone(), self.scratch.temp);
        for &(field, saved) in &guest.edits.fields {
            aside.extend([set(saved, xor(saved, field)), set(field, xor(saved, field))]);
        }
        aside.extend([set(temp, journey.spec), set(journey.spec, port), set(port, temp)]);
        aside.push(set(journey.doomed, self.view.is_dropped().select(number, journey.doomed)));
        let waits =
            punts.into_iter().fold(self.has_task(branch), |waits, punts| and(waits, not(punts)));
        flows.push(Flow::If(self.view.is_dropped(), Vec::new(), egress));
        flows.push(Flow::If(waits, vec![Flow::Run(aside)], [vec![dropped], leave].concat()));
        flows
    }

    pub(super) fn join(&self, guest: &Guest<'_>) -> Vec<Flow> {
        let journey = self.journey;
        let dropped = vec![self.count(HostCounter::Dropped, journey.doomed), Op::MarkToDrop.into()];
        let mut edits: Vec<_> =
            guest.edits.fields.iter().map(|&(f, saved)| set(f, xor(f, saved))).collect();
        let chosen = guest.edits.port.filter(|_| guest.tenant.traits.chooses_port().is_some());
        edits.push(set(
            journey.spec,
            chosen.map_or_else(|| self.resolve(journey.spec, None), Expr::from),
        ));
        vec![Flow::when(journey.doomed.into(), Flow::finish(dropped)), Flow::Run(edits)]
    }
}
