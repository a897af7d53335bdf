//! One received packet's way through the switch, with all of its copies: the v1model architecture.

use std::collections::VecDeque;

use p4weave_ir::{DROP_PORT, FieldId, InstanceType, Standard};
use p4weave_p4runtime::Port;

use super::bits::{BitWriter, Words};
use super::packet::{Keep, Origin, Packet};
use super::phv::Phv;
use super::replication::Replication;
use super::stmt::Arguments;
use super::{Machine, Sample, Tables};
use crate::{DropReason, Event, Fault, Frame};

/// A packet whose copies enter ingress and egress more often than this is taken never to end.
const MAX_VISITS: u32 = 1 << 14;

enum Stage {
    Ingress(InstanceType),
    Egress(u32),
}

pub(super) struct Journey<'a> {
    pub machine: Machine<'a>,
    tables: &'a mut Tables,
    replication: &'a Replication,
    /// Header vectors that are not in use; the last one released is the next one taken.
    pool: &'a mut Vec<Phv>,
    queue: VecDeque<(Stage, Packet)>,
    visits: u32,
    pub passes: u32,
    pub frames: Vec<Frame>,
    pub samples: Vec<Sample>,
}

impl<'a> Journey<'a> {
    pub fn new(
        machine: Machine<'a>,
        tables: &'a mut Tables,
        replication: &'a Replication,
        pool: &'a mut Vec<Phv>,
    ) -> Self {
        let (queue, frames, samples) = Default::default();
        Self { machine, tables, replication, pool, queue, visits: 0, passes: 0, frames, samples }
    }

    pub fn run(&mut self, port: u32, bytes: &[u8]) -> Result<(), Fault> {
        let mut packet = Packet::new(self.phv(), bytes.to_vec(), Origin::new(port, bytes.len()));
        packet.phv.clear_metadata(&self.machine.code.layout);
        self.set(&mut packet, Standard::INGRESS_PORT, port.into());
        self.set(&mut packet, Standard::PACKET_LENGTH, bytes.len() as u64);
        self.set(&mut packet, Standard::INGRESS_GLOBAL_TIMESTAMP, self.micros());
        self.ingress(InstanceType::Normal, packet)?;
        while let Some((stage, packet)) = self.queue.pop_front() {
            match stage {
                Stage::Ingress(instance) => self.ingress(instance, packet)?,
                Stage::Egress(port) => self.egress(port, packet)?,
            }
        }
        Ok(())
    }

    fn ingress(&mut self, instance: InstanceType, mut packet: Packet) -> Result<(), Fault> {
        let code = self.machine.code;
        self.passes += 1;
        let received_length = packet.length;
        let error = self.machine.parse(&mut packet)?;
        let intact = self.verify_checksums(&packet)?;
        self.set(&mut packet, Standard::PARSER_ERROR, error.into());
        self.set(&mut packet, Standard::CHECKSUM_ERROR, (!intact).into());
        self.machine.record(|| Event::Ingress { instance, parser_error: error });
        self.machine.control(&code.ingress, self.tables, &mut packet)?;

        if let Some((group, keep)) = self.clone_request(&mut packet) {
            // The copy is parsed before its metadata is cleared, so the parser sees stale values.
            let mut copy = Packet::new(self.phv(), packet.bytes.clone(), packet.origin);
            copy.length = received_length;
            self.set(&mut copy, Standard::INGRESS_PORT, packet.origin.port.into());
            self.machine.parse(&mut copy)?;
            self.inherit(&mut copy, &packet, keep, InstanceType::IngressClone);
            self.replicate(copy, group)?;
        }
        if let Some(digest) = packet.requests.digest {
            let fields = self.machine.program.digests[digest].fields.iter();
            let values = fields.map(|&field| packet.phv.get(code.layout.fields[field]).into());
            self.samples.push(Sample { digest, values: values.collect::<Vec<Words>>() });
        }
        if let Some(keep) = packet.requests.resubmit {
            let (bytes, origin) = (std::mem::take(&mut packet.bytes), packet.origin);
            return self.reenter(packet, bytes, origin, keep, InstanceType::Resubmitted);
        }
        match (self.get(&packet, Standard::MCAST_GRP), self.get(&packet, Standard::EGRESS_SPEC)) {
            (0, DROP_PORT) => self.discard(packet, DropReason::Ingress),
            (0, port) => {
                self.set(&mut packet, Standard::INSTANCE_TYPE, InstanceType::Normal as u64);
                self.enqueue(packet, port)?;
            }
            (group, _) => {
                self.set(&mut packet, Standard::INSTANCE_TYPE, InstanceType::Replicated as u64);
                self.replicate(packet, group)?;
            }
        }
        Ok(())
    }

    fn egress(&mut self, port: u32, mut packet: Packet) -> Result<(), Fault> {
        let length = packet.length;
        self.set(&mut packet, Standard::EGRESS_GLOBAL_TIMESTAMP, self.micros());
        self.set(&mut packet, Standard::DEQ_TIMEDELTA, 0);
        self.set(&mut packet, Standard::DEQ_QDEPTH, 0);
        self.set(&mut packet, Standard::EGRESS_PORT, port.into());
        self.set(&mut packet, Standard::EGRESS_SPEC, 0);
        self.set(&mut packet, Standard::PACKET_LENGTH, length);
        self.machine.record(|| Event::Egress { port: Port(port as u16) });
        self.machine.control(&self.machine.code.egress, self.tables, &mut packet)?;

        if let Some((group, keep)) = self.clone_request(&mut packet) {
            let mut copy = self.copy(&packet);
            self.inherit(&mut copy, &packet, keep, InstanceType::EgressClone);
            self.replicate(copy, group)?;
        }
        if self.get(&packet, Standard::EGRESS_SPEC) == DROP_PORT {
            self.discard(packet, DropReason::Egress);
            return Ok(());
        }
        let mut bytes = self.deparse(&mut packet)?;
        if let Some(keep) = packet.requests.recirculate {
            let origin = Origin { charged_bytes: bytes.len() as u64, ..packet.origin };
            return self.reenter(packet, bytes, origin, keep, InstanceType::Recirculated);
        }
        bytes.truncate(packet.truncate_to);
        self.machine.record(|| Event::Sent { port: Port(port as u16) });
        self.frames.push(Frame { port: Port(port as u16), bytes });
        self.release(packet);
        Ok(())
    }

    fn verify_checksums(&mut self, packet: &Packet) -> Result<bool, Fault> {
        let code = self.machine.code;
        let mut intact = true;
        for checksum in code.verified.iter().filter(|it| packet.phv.word(it.valid) != 0) {
            if checksum.condition.holds(&self.machine.scope(packet, Arguments::default()))? {
                let sum = checksum.hasher.hash(&code.layout, packet, &mut self.machine.scratch);
                intact &= sum == packet.phv.word(checksum.field.at);
            }
        }
        Ok(intact)
    }

    fn deparse(&mut self, packet: &mut Packet) -> Result<Vec<u8>, Fault> {
        let code = self.machine.code;
        for checksum in &code.updated {
            if checksum.condition.holds(&self.machine.scope(packet, Arguments::default()))? {
                let sum = checksum.hasher.hash(&code.layout, packet, &mut self.machine.scratch);
                packet.phv.set(checksum.field, &[sum]);
            }
        }
        let mut bytes = Vec::with_capacity(packet.bytes.len() + 32);
        let mut writer = BitWriter::new(&mut bytes);
        for &header in &self.machine.program.emits {
            packet.phv.emit(&code.layout.headers[header], &mut writer);
        }
        writer.finish();
        bytes.extend(packet.payload());
        if bytes.len() > packet.origin.capacity { Err(Fault::Growth) } else { Ok(bytes) }
    }

    /// The group that the packet is to be cloned to, if it asked for a session that exists.
    fn clone_request(&self, packet: &mut Packet) -> Option<(u32, Keep)> {
        let (session, keep) = packet.requests.clone.take()?;
        Some((self.replication.session(session)?, keep))
    }

    /// Sends `bytes` through the parser as the packet's successor.
    fn reenter(
        &mut self,
        packet: Packet,
        bytes: Vec<u8>,
        origin: Origin,
        keep: Keep,
        instance: InstanceType,
    ) -> Result<(), Fault> {
        let length = bytes.len() as u64;
        let mut successor = Packet::new(self.phv(), bytes, origin);
        self.inherit(&mut successor, &packet, keep, instance);
        self.set(&mut successor, Standard::PACKET_LENGTH, length);
        self.release(packet);
        self.schedule(Stage::Ingress(instance), successor)
    }

    /// Leaves a copy with no metadata but its instance type and the fields to keep.
    fn inherit(&self, copy: &mut Packet, original: &Packet, keep: Keep, instance: InstanceType) {
        let layout = &self.machine.code.layout;
        copy.phv.clear_metadata(layout);
        for &field in keep.iter().flat_map(|&list| &self.machine.program.field_lists[list].fields) {
            copy.phv.set(layout.fields[field], original.phv.get(layout.fields[field]));
        }
        self.set(copy, Standard::INSTANCE_TYPE, instance as u64);
    }

    fn replicate(&mut self, mut packet: Packet, group: u32) -> Result<(), Fault> {
        let mut replicas = self.replication.replicas(group).peekable();
        if replicas.peek().is_none() {
            self.machine.record(|| Event::Dropped(DropReason::NoReplicas));
        }
        for (port, instance) in replicas {
            self.set(&mut packet, Standard::EGRESS_RID, instance.into());
            let copy = self.copy(&packet);
            self.enqueue(copy, port)?;
        }
        self.release(packet);
        Ok(())
    }

    /// A copy with the same headers. It forgets truncation and every request.
    fn copy(&mut self, packet: &Packet) -> Packet {
        let mut phv = self.phv();
        phv.copy_from(&self.machine.code.layout, &packet.phv);
        let copy = Packet::new(phv, packet.payload().to_vec(), packet.origin);
        Packet { length: packet.length, ..copy }
    }

    /// Each port has one queue, number 0, in which nothing ever waits.
    fn enqueue(&mut self, mut packet: Packet, port: u32) -> Result<(), Fault> {
        if self.get(&packet, Standard::PRIORITY) != 0 {
            self.discard(packet, DropReason::NoSuchQueue);
            return Ok(());
        }
        self.set(&mut packet, Standard::ENQ_TIMESTAMP, self.micros());
        self.set(&mut packet, Standard::ENQ_QDEPTH, 0);
        self.schedule(Stage::Egress(port), packet)
    }

    fn schedule(&mut self, stage: Stage, packet: Packet) -> Result<(), Fault> {
        self.visits += 1;
        self.queue.push_back((stage, packet));
        if self.visits > MAX_VISITS { Err(Fault::EndlessPacket) } else { Ok(()) }
    }

    fn discard(&mut self, packet: Packet, reason: DropReason) {
        self.machine.record(|| Event::Dropped(reason));
        self.release(packet);
    }

    fn phv(&mut self) -> Phv {
        self.pool.pop().unwrap_or_else(|| Phv::new(&self.machine.code.layout))
    }

    fn release(&mut self, mut packet: Packet) {
        packet.phv.invalidate(&self.machine.code.layout);
        self.pool.push(packet.phv);
    }

    fn get(&self, packet: &Packet, field: FieldId) -> u32 {
        packet.phv.word(self.machine.code.layout.fields[field].at) as u32
    }

    fn set(&self, packet: &mut Packet, field: FieldId, value: u64) {
        let slot = self.machine.code.layout.fields[field];
        packet.phv.words[slot.at as usize] = value & super::bits::ones(slot.width);
    }

    fn micros(&self) -> u64 {
        self.machine.now.as_micros() as u64
    }
}
