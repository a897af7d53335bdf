//! What passes between a controller's stream and its program: packets, digests and notifications.

use std::sync::Arc;
use std::time::Duration;

use p4weave_linker::interface::{Command, MemberInterface, Notice, PipelineId, Tag};
use p4weave_model::{ObjectKey, Program};
use p4weave_p4runtime::v1::{self, stream_message_request, stream_message_response::Update};
use p4weave_planner::{Flow, FlowId};
use p4weave_switch::Executable;
use tokio::time::Instant;
use tonic::Status;

use crate::seat::{Seat, Standing, unreachable};
use crate::{flow, mirror};

/// A seat may send one message in this time, once it has used up its burst.
const INTERVAL: Duration = Duration::from_micros(500);
const BURST: u32 = 1000;

/// Slows a controller that floods its stream, so that the switch's channel stays free for others.
#[derive(Default)]
pub struct Pace(Option<Instant>);

impl Pace {
    /// How long the next message must wait.
    pub fn delay(&mut self, now: Instant) -> Duration {
        let due = self.0.insert(self.0.map_or(now, |due| due.max(now)) + INTERVAL);
        due.duration_since(now).saturating_sub(INTERVAL * BURST)
    }
}

/// Translates for one stream, and keeps what it would be slow to look up for each message.
pub struct Relay {
    pub seat: Seat,
    codec: Option<(Arc<Program>, Arc<Executable>)>,
    /// The program's instances in one pipeline.
    members: Option<(PipelineId, Vec<MemberInterface>)>,
}

impl Relay {
    pub fn new(seat: Seat) -> Self {
        Self { seat, codec: None, members: None }
    }

    fn codec(&mut self, program: &Arc<Program>) -> Result<Arc<Executable>, Status> {
        let known = self.codec.take().filter(|(known, _)| known.code == program.code);
        let codec = known.map_or_else(|| mirror::executable(program), |known| Ok(known.1))?;
        self.codec = Some((program.clone(), codec.clone()));
        Ok(codec)
    }

    /// Numbers differ between pipelines, so a packet from another than the present one is nobody's.
    async fn members(&mut self, pipeline: Option<PipelineId>) -> Option<&[MemberInterface]> {
        if pipeline.is_none() || self.members.as_ref().map(|known| known.0) != pipeline {
            let (access, names) =
                (self.seat.access().await.ok()?, self.seat.standing().ok()?.members);
            let interface = &access.rendering().await?.pipeline.clone().interface;
            let members = names.iter().filter_map(|name| interface.member(name).ok()).cloned();
            self.members = Some((interface.pipeline_id(), members.collect()));
        }
        let (id, members) = self.members.as_ref()?;
        pipeline.is_none_or(|pipeline| pipeline == *id).then_some(members)
    }

    /// The program's part of what its switch has sent, in its own terms.
    pub async fn inbound(&mut self, update: &Update) -> Option<Update> {
        let own = |members: &[MemberInterface], id| members.iter().find_map(|it| it.own_id(id));
        match update {
            Update::Packet(packet) => {
                let Notice::PacketIn { pipeline, member, frame } = Notice::decode(&packet.payload)?
                else {
                    return None;
                };
                self.members(Some(pipeline)).await?.iter().find(|it| it.number() == member)?;
                let codec = self.codec(&self.seat.standing().ok()?.program).ok()?;
                codec.decapsulate(frame.into()).map(Update::Packet)
            }
            Update::Digest(list) => {
                let digest_id = own(self.members(None).await?, list.digest_id)?;
                Some(Update::Digest(v1::DigestList { digest_id, ..list.clone() }))
            }
            Update::IdleTimeoutNotification(idle) => {
                let members = self.members(None).await?;
                let entries = idle.table_entry.iter().filter_map(|entry| {
                    Some(v1::TableEntry {
                        table_id: own(members, entry.table_id)?,
                        ..entry.clone()
                    })
                });
                let idle = v1::IdleTimeoutNotification { table_entry: entries.collect(), ..*idle };
                (!idle.table_entry.is_empty()).then_some(Update::IdleTimeoutNotification(idle))
            }
            _ => None,
        }
    }

    pub async fn acknowledge(&mut self, ack: v1::DigestListAck) -> Result<(), Status> {
        let in_charge = self.members(None).await.and_then(<[_]>::first).ok_or_else(unreachable)?;
        let digest_id = in_charge.linked_id(ack.digest_id);
        let digest_id = digest_id.ok_or_else(|| Status::invalid_argument("no such digest"))?;
        let ack = stream_message_request::Update::DigestAck(v1::DigestListAck { digest_id, ..ack });
        self.seat.access().await?.device.send(ack).await.map_err(|_| unreachable())
    }

    /// The packet enters at the program's own CPU port, under the tag of a route that it matches.
    pub async fn packet_out(&mut self, packet: &v1::PacketOut) -> Result<(), Status> {
        let standing = self.seat.standing()?;
        let port = standing.program.code.interface().cpu_port;
        let port = port.ok_or_else(|| Status::failed_precondition("the program has no cpuPort"))?;
        let frame = self.codec(&standing.program)?.encapsulate(packet);
        let frame = frame.ok_or_else(|| Status::invalid_argument("the metadata is malformed"))?;
        let tag = self.seat.tag(&standing, &packet.payload).ok_or_else(|| {
            Status::permission_denied(
                "no route of the tenant takes this packet through the program",
            )
        })?;
        let access = self.seat.access().await?;
        let command = Command::Inject { tag, port, frame: &frame };
        let rendering = access.rendering().await.ok_or_else(unreachable)?;
        if rendering.pipeline.interface.cpu_port().is_none() {
            return Err(Status::failed_precondition("the switch has no cpuPort"));
        }
        let payload = rendering.pipeline.interface.encode(0, &command);
        access.device.packet_out(payload).await.map_err(|_| unreachable())
    }
}

impl Seat {
    /// A tenant's routes lie within its flow space, and leave only by its ports. Of those that take
    /// the frame, the best is one on which no other program comes first to misread its header.
    fn tag(&self, Standing { live, members, .. }: &Standing, frame: &[u8]) -> Option<Tag> {
        let through = |flow: &Flow, priority| {
            let (tag, _, leg) = flow.legs().find(|(_, switch, _)| **switch == self.switch)?;
            let position = leg.members().position(|member| members.contains(member))?;
            Some(((position == 0, priority), tag))
        };
        let namespace = &self.program.namespace;
        let routes = live.config.routes.range(ObjectKey::new(namespace.as_str(), "")..);
        let routes = routes.take_while(|(key, _)| key.namespace == *namespace);
        let routes = routes.filter(|(_, route)| flow::contains(&route.flow, frame));
        let routes = routes.filter_map(|(key, route)| {
            through(live.flows.get(&FlowId::Route(key.clone()))?, Some(route.priority))
        });
        let unclaimed = live.flows.get(&FlowId::Unclaimed).filter(|_| self.grant.trusted);
        routes.chain(unclaimed.and_then(|flow| through(flow, None))).max().map(|best| best.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_is_slowed_after_its_burst_and_forgiven_in_time() {
        let (mut pace, now) = (Pace::default(), Instant::now());
        assert!((0..BURST).all(|_| pace.delay(now).is_zero()));
        assert_eq!([pace.delay(now), pace.delay(now)], [INTERVAL, 2 * INTERVAL]);
        assert!(pace.delay(now + Duration::from_secs(1)).is_zero());
    }
}
