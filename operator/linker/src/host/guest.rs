//! Takes a tenant into the host, and sets up what it sees when it starts.

use std::collections::{BTreeMap, BTreeSet};

use p4weave_ir::*;

use super::requests::Requests;
use super::state::Phase;
use super::{Host, View};
use crate::build::*;
use crate::import::{Renaming, absorb, absorb_parser};
use crate::interface::schedule::{Dialect, Slot, Task};
use crate::tenant::Tenant;

/// Where a member's egress runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Placement {
    /// In the switch's egress. Nothing can follow it in the same pass.
    Queued,
    /// Straight after its ingress.
    Inline,
}

/// A tenant in the pipeline's ids.
pub(crate) struct Guest<'a> {
    pub(crate) tenant: &'a Tenant<'a>,
    pub(crate) renaming: Renaming,
    pub(super) placement: Placement,
    pub(super) bits: BTreeMap<Task, u32>,
    pub(super) dialect: Dialect,
    /// Its controls, checksums and emits. Its other objects have moved into the pipeline.
    pub(crate) rest: Program,
    pub(super) requests: Requests,
    /// Whether it never runs in a pass with the guest before it, with which it may share tables.
    pub(crate) alternative: bool,
    pub(super) fault: Option<FieldId>,
    /// Statements that load its wired inputs, and that store its wired outputs.
    pub(crate) inputs: Vec<Stmt>,
    pub(crate) outputs: Vec<Stmt>,
    /// Whether its parser is its own, and so has already set up what it sees.
    pub(super) private: bool,
    /// Metadata that its parser writes, each with a place to keep it while a clone is parsed.
    pub(super) stashes: Vec<(FieldId, FieldId)>,
    pub(super) edits: super::branch::Edits,
    pub(super) observed: BTreeSet<FieldId>,
}

impl Guest<'_> {
    /// Its checksum updates, as statements.
    pub(super) fn checksums(&self) -> Vec<Stmt> {
        let update = |c: &Checksum| Stmt::when(c.condition.clone(), vec![hash(c.field, c)]);
        self.rest.updated.iter().map(update).collect()
    }

    pub(super) fn checksums_see_the_view(&self, view: &View) -> bool {
        let reads = crate::analysis::Usage::of(&mut self.rest.updated.clone()).reads;
        (0..Standard::FIELDS.len()).any(|field| reads.contains(&view.of(FieldId::new(field))))
    }

    pub(super) fn sees(&self, standard: FieldId) -> bool {
        let usage = &self.tenant.traits.all;
        match standard {
            Standard::EGRESS_SPEC => true,
            _ if View::SHARED.contains(&standard) => usage.writes.contains_key(&standard),
            _ => usage.touches(standard),
        }
    }
}

fn only_if(guard: Expr, checksums: &[Checksum]) -> impl Iterator<Item = Checksum> {
    checksums.iter().map(move |checksum| Checksum {
        condition: and(guard.clone(), checksum.condition.clone()),
        ..checksum.clone()
    })
}

/// Stores a checksum's value. The store cuts it to the width of `to`.
pub(super) fn hash(to: FieldId, checksum: &Checksum) -> Stmt {
    let (size, calculation) = (Expr::constant(u64::MAX), checksum.calculation.clone());
    Op::Hash { to, base: 0.into(), size, calculation }.into()
}

impl Host<'_> {
    pub(crate) fn admit<'t>(
        &mut self,
        tenant: &'t Tenant<'t>,
        slot: &Slot,
        placement: Placement,
        shared: BTreeMap<HeaderId, HeaderId>,
    ) -> Guest<'t> {
        let mut renaming = Renaming::declare(
            &mut self.program,
            tenant,
            &self.view,
            shared,
            &self.interface.registers,
        );
        let mut rest = renaming.apply(tenant);
        let reads_verdict = tenant.traits.all.touches(Standard::CHECKSUM_ERROR);
        let observed = super::checksums::observed(&mut rest, reads_verdict, &self.program);
        let requests = self.take_requests(&mut rest, tenant);
        absorb(&mut self.program, &mut rest, tenant);
        if let Some(exited) = requests.exited {
            self.honour_exits(&mut rest.ingress, exited);
            self.honour_exits(&mut rest.egress, exited);
        }
        if placement == Placement::Queued {
            // The deparser serves every member, so each checksum must know its own.
            let running = eq(self.journey.member, tenant.number);
            self.program.updated.extend(only_if(running, &rest.updated));
        }
        Guest {
            edits: self.set_edits_aside(tenant, slot, &renaming),
            fault: tenant.fault.map(|fault| renaming.linked_field(fault)),
            bits: slot.bits.clone(),
            dialect: slot.dialect,
            inputs: Vec::new(),
            outputs: Vec::new(),
            private: false,
            alternative: false,
            stashes: Vec::new(),
            tenant,
            renaming,
            placement,
            rest,
            requests,
            observed,
        }
    }

    /// Moves in a parser that is not shared, and returns its start.
    pub(crate) fn admit_parser(&mut self, guest: &mut Guest<'_>) -> Option<StateId> {
        guest.private = true;
        if guest.tenant.traits.verifies_payload {
            let parsing = eq(self.journey.dialect, bit(guest.dialect.0));
            self.program.verified.extend(only_if(parsing, &guest.rest.verified));
        }
        let mut opening = self.first_sight(guest);
        for (header, fields) in self.exposed(guest) {
            // Only making a header valid can empty a varbit.
            match fields.iter().any(|&field| self.program.fields[field].kind == FieldKind::Varbit) {
                true => {
                    opening.extend([Op::SetValid(header), Op::SetInvalid(header)].map(Stmt::from))
                }
                false => opening.extend(fields.into_iter().map(|field| set(field, 0))),
            }
        }
        let mut parser = std::mem::take(&mut guest.rest.parser);
        parser.start = Some(parser.states.push(State {
            name: "@open".into(),
            ops: opening.into_iter().map(ParserOp::Run).collect(),
            keys: Vec::new(),
            transitions: vec![Transition { case: Case::Default, next: parser.start }],
        }));
        if guest.tenant.traits.clones_in_ingress() {
            let header = self.program.add_metadata(guest.tenant.qualify("@stash"));
            for field in crate::analysis::Usage::of(&mut parser.states).writes.into_keys() {
                let Field { header: owner, width, kind, .. } = self.program.fields[field];
                if self.program.headers[owner].metadata
                    && owner != self.journey.header
                    && kind != FieldKind::Varbit
                {
                    let name = self.program.field_name(field);
                    guest.stashes.push((field, self.program.add_field(header, name, width, kind)));
                }
            }
        }
        absorb_parser(&mut self.program, parser, guest.tenant)
    }

    fn exposed(&self, guest: &Guest<'_>) -> BTreeMap<HeaderId, BTreeSet<FieldId>> {
        let mut exposed = BTreeMap::<_, BTreeSet<_>>::new();
        for field in guest.renaming.linked_fields(&guest.tenant.exposed) {
            exposed.entry(self.program.fields[field].header).or_default().insert(field);
        }
        exposed
    }

    /// Standard metadata as the member would find it before its parser, and its wired inputs.
    fn first_sight(&self, guest: &Guest<'_>) -> Vec<Stmt> {
        let (journey, loops) = (self.journey, guest.tenant.traits.loops());
        let seen = (0..Standard::FIELDS.len()).map(FieldId::new).filter(|&field| guest.sees(field));
        let initial = seen.map(|standard| {
            let view = self.view.of(standard);
            let value = match standard {
                Standard::INGRESS_PORT => journey.port.into(),
                Standard::EGRESS_SPEC => journey.spec.into(),
                Standard::PACKET_LENGTH => return set(view, self.length()),
                Standard::INGRESS_GLOBAL_TIMESTAMP => standard.into(),
                _ => 0.into(),
            };
            // After a loop of its own, it keeps what its field list kept.
            let looped = match standard {
                Standard::INSTANCE_TYPE => Standard::INSTANCE_TYPE,
                _ => view,
            };
            set(view, if loops { self.has_looped().select(looped, value) } else { value })
        });
        initial.chain(guest.inputs.iter().cloned()).collect()
    }

    pub(super) fn has_looped(&self) -> Expr {
        or(self.in_phase(Phase::Resubmitted), self.in_phase(Phase::Recirculated))
    }

    /// Everything between the parser and the member's ingress.
    pub(super) fn entrance(&self, guest: &Guest<'_>) -> Vec<Stmt> {
        let mut body = Vec::new();
        if !guest.private {
            body = self.first_sight(guest);
            for (header, fields) in self.exposed(guest) {
                body.extend(fields.into_iter().map(|f| set(f, Expr::Valid(header).select(f, 0))));
            }
        }
        if guest.sees(Standard::PARSER_ERROR) {
            body.push(set(self.view.of(Standard::PARSER_ERROR), Standard::PARSER_ERROR));
        }
        if guest.tenant.traits.verifies_payload {
            body.push(set(self.view.of(Standard::CHECKSUM_ERROR), Standard::CHECKSUM_ERROR));
        } else if guest.sees(Standard::CHECKSUM_ERROR) {
            let (error, temp) = (self.view.of(Standard::CHECKSUM_ERROR), self.scratch.temp);
            body.push(set(error, 0));
            for checksum in &guest.rest.verified {
                let Field { header, width, .. } = self.program.fields[checksum.field];
                let checked = match self.program.headers[header].metadata {
                    true => checksum.condition.clone(),
                    false => and(Expr::Valid(header), checksum.condition.clone()),
                };
                let differs = ne(bit_and(xor(temp, checksum.field), Expr::ones(width)), 0);
                body.extend([hash(temp, checksum), set(error, or(error, and(checked, differs)))]);
            }
        }
        body
    }
}
