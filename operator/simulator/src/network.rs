//! A fabric of built-in switches, cabled as declared and filled as the planner would fill it.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, VecDeque};

use p4weave_linker::Pipeline;
use p4weave_linker::interface::{DropReason, HostCounter, Notice, Tag};
use p4weave_model::{FabricTest, Port, SwitchName};
use p4weave_p4runtime::v1;
use p4weave_planner::{Preview, Rendering};
use p4weave_switch::{Outcome, Switch};

use crate::journey::alias;
use crate::judge::{Verdict, compare};
use crate::{Departure, Error, Journey, TICK, Visit, filled};

/// A packet and its copies may visit this many switches in all.
const MAX_VISITS: usize = 1024;

/// A switch is started when the first packet reaches it, so a large fabric costs no more than the
/// part that is used. State lasts from one packet to the next.
pub struct Network<'a> {
    preview: &'a Preview,
    started: BTreeMap<SwitchName, Switch>,
    sent: u32,
}

impl<'a> Network<'a> {
    pub fn new(preview: &'a Preview) -> Self {
        Self { preview, started: BTreeMap::new(), sent: 0 }
    }

    /// Sends a frame in at an edge port, and follows it and its copies to their ends.
    pub fn send(&mut self, name: &SwitchName, port: Port, frame: &[u8]) -> Result<Journey, Error> {
        let switch = &self.installation(name)?.layout.switch;
        if switch.links.contains_key(&port) || switch.cpu_port == Some(port) {
            return Err(Error::NotAnEdge(name.clone(), port));
        }
        self.sent += 1;
        let mut journey = Journey::default();
        let mut arrivals = VecDeque::from([(name.clone(), port, None, frame.to_vec())]);
        while let Some((name, port, tag, frame)) = arrivals.pop_front() {
            if journey.hops.len() == MAX_VISITS {
                journey.looping = true;
                break;
            }
            let visit = self.visit(&name, port, tag, &frame)?;
            let links = &self.installation(&name)?.layout.switch.links;
            for out in &visit.out {
                match links.get(&out.port).filter(|_| !out.to_controller) {
                    Some(far) => {
                        arrivals.push_back((
                            far.switch.clone(),
                            far.port,
                            out.tag,
                            out.frame.clone(),
                        ));
                    }
                    None => journey.delivered.push(out.clone()),
                }
            }
            journey.hops.push(visit);
        }
        Ok(journey)
    }

    /// Runs one of a Fabric's tests. The journey is empty if the packet could not be sent.
    pub fn test(&mut self, FabricTest { switch, test }: &FabricTest) -> (Verdict, Journey) {
        let (journey, failure) = match self.send(switch, test.port, &test.frame) {
            Err(error) => (Journey::default(), Some(error.to_string())),
            Ok(journey) if journey.looping => {
                (journey, Some("the packet goes round in a loop".into()))
            }
            Ok(journey) => {
                let mut drops = journey.hops.iter().filter_map(|hop| {
                    Some(format!("; dropped at {}: {}", hop.switch, hop.dropped.as_ref()?))
                });
                let note = drops.next().unwrap_or_default();
                let failure = compare(&test.expect, &journey.delivered).map(|text| text + &note);
                (journey, failure)
            }
        };
        (Verdict { name: test.name.clone(), failure }, journey)
    }

    fn installation(&self, name: &SwitchName) -> Result<&'a Rendering, Error> {
        self.preview.switches.get(name).ok_or_else(|| Error::NoSwitch(name.clone()))
    }

    fn visit(
        &mut self,
        name: &SwitchName,
        port: Port,
        tag: Option<Tag>,
        frame: &[u8],
    ) -> Result<Visit, Error> {
        let rendering @ Rendering { pipeline, layout, .. } = self.installation(name)?;
        let switch = match self.started.entry(name.clone()) {
            Entry::Occupied(started) => started.into_mut(),
            Entry::Vacant(slot) => slot.insert(filled(
                &pipeline.compiled,
                layout.switch.cpu_port,
                &rendering.content(),
            )?),
        };
        switch.set_time(TICK * self.sent);
        let before = Drops::read(switch, pipeline);
        let outcome =
            switch.trace(port, &tag.map_or_else(|| frame.to_vec(), |tag| tag.wrap(frame)));

        let mut visit = Visit::new(layout, &pipeline.compiled.program, (port, tag), &outcome);
        for frame in &outcome.frames {
            let on_link = layout.switch.links.contains_key(&frame.port);
            let tagged = Tag::unwrap(&frame.bytes).filter(|_| on_link);
            let bytes = tagged.map_or(&frame.bytes[..], |(_, inner)| inner);
            let tag = tagged.map(|(tag, _)| tag);
            visit.out.push(Departure { tag, ..Departure::new(frame.port, bytes) });
        }
        visit.out.extend(to_controllers(&outcome, |number| {
            let member = pipeline.interface.member_numbered(number)?.name();
            let code = layout.fittings.blueprint.members.get(member)?.code;
            layout.fittings.codes.get(&code)?.interface().cpu_port
        }));
        visit.out.iter_mut().for_each(|out| out.switch = Some(name.clone()));
        if visit.out.is_empty() {
            visit.dropped = Some(Drops::read(switch, pipeline).cause(&before, pipeline, &outcome));
        }
        Ok(visit)
    }
}

/// What members sent to their controllers. `cpu_port` gives a member's own number for that.
pub(crate) fn to_controllers(
    outcome: &Outcome,
    cpu_port: impl Fn(u32) -> Option<Port>,
) -> Vec<Departure> {
    let sent = outcome.packet_ins().filter_map(|packet| match Notice::decode(&packet.payload)? {
        Notice::PacketIn { member, frame, .. } => {
            Some(Departure { to_controller: true, ..Departure::new(cpu_port(member)?, frame) })
        }
        _ => None,
    });
    sent.collect()
}

/// The host's counts of dropped packets: by reason, and by the member that chose to.
pub(crate) struct Drops([Vec<i64>; 2]);

impl Drops {
    pub fn read(switch: &Switch, pipeline: &Pipeline) -> Self {
        Self([HostCounter::Drops, HostCounter::Dropped].map(|counter| {
            let cell = |index: u32| {
                let index = Some(v1::Index { index: index.into() });
                v1::CounterEntry { counter_id: counter.id(), index, data: None }.into()
            };
            let entities = (0..counter.cells(&pipeline.interface)).map(cell).collect();
            let answer = switch.read(&v1::ReadRequest { entities, ..Default::default() });
            let count = |entity: v1::Entity| match entity.entity {
                Some(v1::entity::Entity::CounterEntry(cell)) => {
                    cell.data.map_or(0, |d| d.packet_count)
                }
                _ => 0,
            };
            answer.unwrap_or_default().entities.into_iter().map(count).collect()
        }))
    }

    /// Why the packet since `before` was dropped.
    pub fn cause(&self, before: &Self, pipeline: &Pipeline, outcome: &Outcome) -> String {
        let risen =
            |at: usize| self.0[at].iter().zip(&before.0[at]).position(|(now, then)| now > then);
        let member = risen(1).and_then(|number| pipeline.interface.member_numbered(number as u32));
        match (&outcome.fault, risen(0).and_then(|cell| DropReason::ALL.get(cell)), member) {
            (Some(fault), ..) => fault.to_string(),
            (_, Some(reason), _) => explain(*reason).to_owned(),
            (.., Some(member)) => format!("{} dropped it", alias(member.name())),
            _ => "no program sent it on".to_owned(),
        }
    }
}

fn explain(reason: DropReason) -> &'static str {
    match reason {
        DropReason::Unclaimed => "no FlowRoute claims it, and there is no defaultChain",
        DropReason::Unsteered => "it is off any route's path, and there is no defaultChain",
        DropReason::ForbiddenPort => {
            "it was sent to the CPU port, or a port that is not its tenant's"
        }
        DropReason::NoCpuPort => "it was sent to a controller, and the switch has no cpuPort",
        DropReason::Fault => "a program failed an assertion, or would have stopped the switch",
        DropReason::Passes => "it looped or was copied too often",
        DropReason::Growth => "it grew too much",
    }
}
