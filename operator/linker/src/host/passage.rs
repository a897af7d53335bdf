//! A packet's way through one member: its ingress, what bmv2 would do next, and its egress.

use p4weave_ir::*;

use super::requests::Asked;
use super::state::{Kind, Phase};
use super::{Guest, Host, MAX_LOOPS, MAX_WORK, Placement, View};
use crate::analysis::Effect;
use crate::build::*;
use crate::interface::schema::HostAction;
use crate::interface::{DropReason, HostCounter, TAG_BYTES};

impl Host<'_> {
    pub(super) fn ingress_of(&mut self, guest: &Guest<'_>, guests: &[Guest<'_>]) -> Vec<Flow> {
        let number = guest.tenant.number;
        let seen = self.count(HostCounter::Seen, number);
        let seen = if guest.tenant.traits.loops() {
            Stmt::when(not(self.has_looped()), vec![seen])
        } else {
            seen
        };
        let mut flows = vec![Flow::Run(
            [self.entrance(guest), self.save_originals(guest), vec![seen]].concat(),
        )];
        if guest.placement == Placement::Queued {
            flows.push(Flow::Run(self.enqueue_note(guest)));
        }
        flows.extend([Flow::Graph(guest.rest.ingress.clone()), self.check_fault(guest)]);
        flows.extend(match guest.placement {
            Placement::Queued => self.enqueue(guest),
            Placement::Inline => self.inline_egress(guest, self.fused_checksums(guest, guests)),
        });
        flows
    }

    /// Notes what the member's egress will need to know about this pass.
    fn enqueue_note(&self, guest: &Guest<'_>) -> Vec<Stmt> {
        let journey = self.journey;
        let mut body = vec![set(journey.member, guest.tenant.number)];
        if guest.sees(Standard::PACKET_LENGTH) {
            body.push(set(journey.bias, journey.skip));
        }
        if may_grow(guest) {
            // Where its parser made headers valid, what it consumed is unknown, and taken as none.
            let known =
                !guest.tenant.traits.parser.does(Effect::Reshape) && guest.tenant.traits.lossless;
            let parsed = if known { self.emitted_bytes(guest, false) } else { 0.into() };
            body.push(set(journey.payload, sub(self.length(), parsed)));
        }
        body
    }

    /// The size of the member's valid headers, with varbits at their longest or left out.
    fn emitted_bytes(&self, guest: &Guest<'_>, with_varbits: bool) -> Expr {
        let sizes = guest.rest.emits.iter().map(|&header| {
            let fields =
                self.program.headers[header].fields.iter().map(|&f| &self.program.fields[f]);
            let bits: u32 = fields
                .filter(|f| with_varbits || f.kind != FieldKind::Varbit)
                .map(|f| f.width)
                .sum();
            Expr::Valid(header).select(bits.div_ceil(8), 0)
        });
        fold(sizes.collect(), add).unwrap_or(0.into())
    }

    /// bmv2's steps at the end of ingress, in its order.
    fn enqueue(&mut self, guest: &Guest<'_>) -> Vec<Flow> {
        let (journey, traits) = (self.journey, &guest.tenant.traits);
        let mut flows = Vec::new();
        if traits.clones_in_ingress() {
            flows.extend(self.clone_packet(guest, "ingress_sessions", 1.into()));
        }
        if let Some(asked) = &guest.requests.resubmit {
            flows.push(self.own_loop(guest, asked, Phase::Resubmitted));
        }
        flows.extend(self.check_priority(guest));
        if traits.multicasts() {
            let group = self.view.of(Standard::MCAST_GRP);
            let table = self.replicators(guest, "groups", group, HostAction::Multicast);
            let mut replicate =
                vec![set(journey.kind, ne(journey.kind, 0).select(journey.kind, Kind::Replica))];
            replicate.extend(guest.requests.recirculate.iter().map(|asked| set(asked.note, 0)));
            let hit = [vec![self.check_work(guest)], Flow::finish(replicate)].concat();
            flows.push(Flow::when(
                group.into(),
                vec![Flow::Hit(table, hit, self.dropped_by(guest))],
            ));
        }
        flows.push(Flow::when(self.view.is_dropped(), self.dropped_by(guest)));
        flows.extend(Flow::finish(vec![set(Standard::EGRESS_SPEC, self.chosen_port(guest))]));
        flows
    }

    pub(super) fn chosen_port(&self, guest: &Guest<'_>) -> Expr {
        self.resolve(
            self.view.of(Standard::EGRESS_SPEC),
            guest.tenant.member.code.interface().cpu_port,
        )
    }

    pub(super) fn egress_of(&mut self, guest: &Guest<'_>) -> Vec<Flow> {
        let (journey, traits) = (self.journey, &guest.tenant.traits);
        let is = |instance: InstanceType| eq(Standard::INSTANCE_TYPE, instance as u32);
        let mut flows = Vec::new();
        let (mut instance, mut rid) =
            (Expr::from(Standard::INSTANCE_TYPE), Expr::from(Standard::EGRESS_RID));
        if traits.clones_in_ingress() {
            flows.push(Flow::when(
                is(InstanceType::IngressClone),
                Flow::finish(self.send_clone(guest)),
            ));
            let cloned = and(self.in_phase(Phase::Cloned), is(InstanceType::Normal));
            instance = cloned.clone().select(InstanceType::IngressClone as u32, instance);
            rid = cloned.select(journey.rid, rid);
        }
        let mut length = sub(Standard::PACKET_LENGTH, journey.bias);
        if traits.egress.does(Effect::Clone) {
            // A clone is copied after the original has been made ready to leave.
            let tag = self.tag.header;
            let fresh = vec![
                set(self.scratch.temp, Expr::Valid(tag).select(TAG_BYTES, 0)),
                Op::SetInvalid(tag).into(),
                set(journey.kind, Kind::Clone),
                set(journey.punt, 0),
            ];
            flows.push(Flow::when(is(InstanceType::EgressClone), vec![Flow::Run(fresh)]));
            length = sub(length, is(InstanceType::EgressClone).select(self.scratch.temp, 0));
        }
        if traits.all.does(Effect::Truncate) {
            flows.push(Flow::Run(vec![set(
                journey.limit,
                is(InstanceType::Normal).select(journey.limit, 0),
            )]));
        }
        let opening = self.egress_sight(guest, Standard::EGRESS_PORT, [length, instance, rid]);
        flows.extend([Flow::Run(opening), Flow::Graph(guest.rest.egress.clone())]);
        if guest.rest.egress.entry.is_some() {
            flows.push(self.check_fault(guest));
        }
        if traits.egress.does(Effect::Clone) {
            let again = guest
                .requests
                .recirculate
                .iter()
                .fold(self.goes_on(), |on, asked| or(on, asked.note));
            flows.extend(self.clone_packet(guest, "egress_sessions", again));
        }
        if guest.rest.egress.entry.is_some() {
            flows.push(Flow::when(self.view.is_dropped(), self.dropped_by(guest)));
        }
        if may_grow(guest) {
            let size = add(journey.payload, self.emitted_bytes(guest, true));
            flows.push(Flow::when(gt(size, journey.ceiling), self.fail(guest, DropReason::Growth)));
        }
        if let Some(asked) = &guest.requests.recirculate {
            flows.push(self.own_loop(guest, asked, Phase::Recirculated));
        }
        flows.push(Flow::Run(guest.outputs.clone()));
        if let Some(punts) = self.punts(guest, Standard::EGRESS_PORT) {
            flows.push(Flow::Run(vec![set(journey.punt, punts.select(guest.tenant.number, 0))]));
        }
        flows
    }

    /// Whether a packet for `port` is one that the member sent to its controller.
    pub(super) fn punts(&self, guest: &Guest<'_>, port: FieldId) -> Option<Expr> {
        let cpu = u32::from(guest.tenant.member.code.interface().cpu_port?);
        Some(and(eq(port, cpu), or(ne(self.journey.fixed, cpu), self.journey.kind)))
    }

    /// Standard metadata as the member would find it at the start of its egress.
    pub(super) fn egress_sight(
        &self,
        guest: &Guest<'_>,
        port: FieldId,
        [length, instance, rid]: [Expr; 3],
    ) -> Vec<Stmt> {
        if guest.rest.egress.entry.is_none()
            && !guest.checksums_see_the_view(&self.view)
            && guest.requests.recirculate.is_none()
        {
            return Vec::new();
        }
        let values = [
            (Standard::EGRESS_PORT, port.into()),
            (Standard::EGRESS_SPEC, 0.into()),
            (Standard::PACKET_LENGTH, length),
            (Standard::INSTANCE_TYPE, instance),
            (Standard::EGRESS_RID, rid),
        ];
        let queued =
            View::SHARED.into_iter().filter(|&field| field != Standard::INGRESS_GLOBAL_TIMESTAMP);
        let values = values.into_iter().chain(queued.map(|field| (field, field.into())));
        let seen = values
            .filter(|(field, _)| guest.sees(*field))
            .map(|(f, value)| set(self.view.of(f), value));
        seen.chain(guest.requests.exited.map(|exited| set(exited, 0))).collect()
    }

    /// One flow for each field list that the member may have named.
    fn by_list(&mut self, asked: &Asked, op: impl Fn(Option<FieldListId>) -> Op) -> Vec<Flow> {
        let mut flows = Vec::new();
        for (position, list) in (1..).zip(&asked.lists) {
            let op = Flow::Run(vec![op(Some(self.keeping(list.iter().copied(), []))).into()]);
            flows.push(if asked.lists.len() == 1 {
                op
            } else {
                Flow::when(eq(asked.note, position), vec![op])
            });
        }
        flows
    }

    /// A list of the journey, the fields of `lists`, and `more`.
    fn keeping(
        &mut self,
        lists: impl IntoIterator<Item = FieldListId>,
        more: impl IntoIterator<Item = FieldId>,
    ) -> FieldListId {
        let lists = lists.into_iter().chain([self.keep]);
        let fields =
            lists.flat_map(|list| self.program.field_lists[list].fields.clone()).chain(more);
        let fields: std::collections::BTreeSet<_> = fields.collect();
        self.program.field_lists.push(FieldList { fields: fields.into_iter().collect() })
    }

    fn own_loop(&mut self, guest: &Guest<'_>, asked: &Asked, phase: Phase) -> Flow {
        let journey = self.journey;
        let mut body = vec![
            set(journey.phase, phase),
            set(journey.step, journey.resume),
            set(journey.dialect, bit(guest.dialect.0)),
            set(journey.limit, 0),
        ];
        let op = if phase == Phase::Resubmitted { Op::Resubmit } else { Op::Recirculate };
        body.extend((phase == Phase::Recirculated).then(|| set(journey.skip, 0)));
        let count = Flow::Run(vec![set(journey.loops, add(journey.loops, 1))]);
        let flows = [
            vec![count, self.check_work(guest), Flow::Run(body)],
            self.by_list(asked, op),
            vec![Flow::End],
        ];
        Flow::when(asked.note.into(), flows.concat())
    }

    /// `doubles` says whether the original has more to do, and so counts as one more copy.
    fn clone_packet(&mut self, guest: &Guest<'_>, name: &str, doubles: Expr) -> Option<Flow> {
        let (journey, session) = (self.journey, self.scratch.session);
        let asked = guest.requests.clone.as_ref()?;
        let table = self.replicators(guest, name, guest.requests.session?, HostAction::Clone);
        let count = vec![
            set(journey.loops, add(journey.loops, 1)),
            set(journey.weight, add(journey.weight, doubles)),
        ];
        let mut hit = vec![Flow::Run(count), self.check_work(guest)];
        hit.extend(self.by_list(asked, |keep| Op::Clone { session: session.into(), keep }));
        let forget = Flow::Run(vec![set(asked.note, 0)]);
        Some(Flow::when(asked.note.into(), vec![Flow::Hit(table, hit, Vec::new()), forget]))
    }

    /// Sends an ingress clone, which was not parsed, round to be parsed by the member.
    fn send_clone(&mut self, guest: &Guest<'_>) -> Vec<Stmt> {
        let journey = self.journey;
        let lists =
            guest.requests.clone.iter().flat_map(|asked| asked.lists.iter().flatten().copied());
        let keep = self.keeping(lists, guest.stashes.iter().map(|stash| stash.1));
        let mut body: Vec<_> =
            guest.stashes.iter().map(|&(field, stash)| set(stash, field)).collect();
        body.extend([
            set(journey.phase, Phase::Cloned),
            set(journey.kind, Kind::Clone),
            set(journey.spec, Standard::EGRESS_PORT),
            set(journey.rid, Standard::EGRESS_RID),
            set(journey.limit, 0),
            Op::Recirculate(Some(keep)).into(),
        ]);
        body
    }

    /// bmv2 clears a clone's metadata after parsing it, so this undoes what the parser wrote.
    pub(super) fn receive_clone(&self, guest: &Guest<'_>) -> Flow {
        let mut body: Vec<_> =
            guest.stashes.iter().map(|&(field, stash)| set(field, stash)).collect();
        body.extend(self.enqueue_note(guest));
        body.push(set(Standard::EGRESS_SPEC, self.journey.spec));
        Flow::when(eq(self.journey.member, guest.tenant.number), vec![Flow::Run(body)])
    }

    pub(super) fn dropped_by(&self, guest: &Guest<'_>) -> Vec<Flow> {
        Flow::finish(vec![
            self.count(HostCounter::Dropped, guest.tenant.number),
            Op::MarkToDrop.into(),
        ])
    }

    fn fail(&self, guest: &Guest<'_>, reason: DropReason) -> Vec<Flow> {
        Flow::finish(
            [vec![self.count(HostCounter::Faulted, guest.tenant.number)], self.discard(reason)]
                .concat(),
        )
    }

    pub(super) fn check_fault(&self, guest: &Guest<'_>) -> Flow {
        let check = |fault: FieldId| Flow::when(fault.into(), self.fail(guest, DropReason::Fault));
        guest.fault.map_or(Flow::Run(Vec::new()), check)
    }

    /// A switch with one queue per port drops a packet that asks for another.
    pub(super) fn check_priority(&self, guest: &Guest<'_>) -> Option<Flow> {
        let asks = guest.tenant.traits.all.writes.contains_key(&Standard::PRIORITY);
        asks.then(|| Flow::when(self.view.of(Standard::PRIORITY).into(), self.dropped_by(guest)))
    }

    fn check_work(&self, guest: &Guest<'_>) -> Flow {
        let journey = self.journey;
        let over = or(
            gt(journey.loops, MAX_LOOPS),
            gt(shl(add(journey.loops, 1), journey.weight), MAX_WORK),
        );
        Flow::when(over, self.fail(guest, DropReason::Passes))
    }
}

fn may_grow(guest: &Guest<'_>) -> bool {
    let traits = &guest.tenant.traits;
    traits.reshapes || !traits.lossless || traits.resizes_varbits
}
