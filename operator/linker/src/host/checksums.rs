//! Checksum updates between fused members. One that a later member of the pass repeats is left out,
//! unless something could see the difference.

use std::collections::BTreeSet;
use std::mem::take;

use p4weave_ir::visit::{Access, Visitor, Walk};
use p4weave_ir::*;

use super::guest::hash;
use super::{Guest, Host, Placement};
use crate::analysis::Usage;
use crate::build::*;
use crate::interface::schedule::Task;

impl Host<'_> {
    /// The updates that follow a member's egress, when that runs straight after its ingress.
    pub(super) fn fused_checksums(&self, guest: &Guest<'_>, guests: &[Guest<'_>]) -> Vec<Stmt> {
        let update = |checksum: &Checksum| {
            let mut condition = checksum.condition.clone();
            if let Some(is_needed) = self.is_needed(guest, checksum, guests) {
                condition = and(is_needed, condition);
            }
            Stmt::when(condition, vec![hash(checksum.field, checksum)])
        };
        guest.rest.updated.iter().map(update).collect()
    }

    /// None if it is needed in every pass.
    fn is_needed(&self, guest: &Guest<'_>, own: &Checksum, guests: &[Guest<'_>]) -> Option<Expr> {
        // Fused members change the validity of no header that they share, but any field may change.
        if may_see(guest, own.field) || !Usage::of(&mut own.condition.clone()).reads.is_empty() {
            return None;
        }
        let is_same = |it: &Checksum| (it.field, &it.condition) == (own.field, &own.condition);
        let start = guest.bits.get(&Task::Run)?;
        let (mut repeats, mut sights) = (Vec::new(), Vec::new());
        for other in guests {
            let later = other.bits.values().copied().filter(|bit| bit > start);
            if may_see(other, own.field) {
                sights.extend(later);
            } else if other.rest.updated.iter().any(is_same) {
                repeats.extend(later);
            }
        }
        let last = *repeats.iter().max()?;
        sights.retain(|&bit| bit < last);
        let any = |bits: Vec<u32>| {
            let mask: BigUint = bits.into_iter().map(|bit| BigUint::from(1u8) << bit).sum();
            bit_and(self.scratch.tasks, Expr::constant(mask))
        };
        let is_last = eq(any(repeats), 0);
        Some(if sights.is_empty() { is_last } else { or(is_last, any(sights)) })
    }
}

/// Whether the member may read the field, or let the packet go before the pass has ended.
fn may_see(guest: &Guest<'_>, field: FieldId) -> bool {
    guest.placement == Placement::Queued
        || guest.bits.contains_key(&Task::Branch)
        || guest.tenant.member.code.interface().cpu_port.is_some()
        || guest.observed.contains(&field)
}

/// The fields of `pipeline` that a renamed program uses. An update is no use of its own field, and
/// a verification counts only if its verdict is read.
pub(super) fn observed(
    program: &mut Program,
    reads_verdict: bool,
    pipeline: &Program,
) -> BTreeSet<FieldId> {
    let (mut updated, mut verified) = (take(&mut program.updated), take(&mut program.verified));
    let mut seen = Seen::default();
    program.walk(&mut seen);
    for checksum in &mut updated {
        checksum.condition.walk(&mut seen);
        checksum.calculation.walk(&mut seen);
    }
    if reads_verdict {
        verified.walk(&mut seen);
    }
    (program.updated, program.verified) = (updated, verified);
    seen.fields.extend(seen.headers.iter().flat_map(|&header| &pipeline.headers[header].fields));
    seen.fields
}

#[derive(Default)]
struct Seen {
    fields: BTreeSet<FieldId>,
    /// The headers that are hashed whole.
    headers: BTreeSet<HeaderId>,
}

impl Visitor for Seen {
    fn field(&mut self, field: &mut FieldId, _: Access) {
        self.fields.insert(*field);
    }

    fn calculation(&mut self, calculation: &mut Calculation) {
        for input in &calculation.inputs {
            if let HashInput::Header(header) = input {
                self.headers.insert(*header);
            }
        }
    }
}
