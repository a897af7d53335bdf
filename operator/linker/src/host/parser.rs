//! The host's part of the parser.
//!
//! It extracts nothing from a tenant's frame: it looks ahead for the fields that the classifier
//! needs, and never past the frame's end, since a parser error would end the members' parsing too.

use p4weave_ir::*;

use super::state::Phase;
use super::{Host, MAX_ADDED_BYTES, MAX_CUT_BYTES};
use crate::build::*;
use crate::interface::schedule::Dialect;
use crate::interface::schema::layer;
use crate::interface::{TAG_BYTES, Tag};

const ETHERNET: u32 = 14;
const VLAN: u32 = 4;
const IPV4: u32 = 20;
const LONGEST_IPV4: u32 = 60;
const IPV6: u32 = 40;
/// TCP, UDP and SCTP.
const PROTOCOLS_WITH_PORTS: [u32; 3] = [6, 17, 132];

/// A value and a mask.
pub(super) type Pattern = (u64, u64);
pub(super) const ANY: Pattern = (0, 0);

pub(super) fn exactly(value: impl Into<u64>) -> Pattern {
    (value.into(), u64::MAX)
}

/// Patterns that together match every number under `limit`.
fn below(limit: u32) -> impl Iterator<Item = Pattern> {
    let bits = (0..32).rev().filter(move |bit| limit >> bit & 1 == 1);
    bits.map(move |bit| (u64::from(limit ^ 1 << bit) & u64::MAX << bit, u64::MAX << bit))
}

/// Rows of patterns, each with the state that it leads to.
pub(super) type Cases<const N: usize> = Vec<([Pattern; N], Option<StateId>)>;

/// Something to select on.
#[derive(Clone, Copy)]
pub(super) struct Key(SelectKey);

impl From<FieldId> for Key {
    fn from(field: FieldId) -> Self {
        Self(SelectKey::Field(field))
    }
}

/// So many bits, which start at `bit` in the header at `bytes`.
fn ahead(bytes: u32, bit: u32, width: u32) -> Key {
    Key(SelectKey::Lookahead { offset: bytes * 8 + bit, width })
}

impl Host<'_> {
    pub(super) fn state<const N: usize>(
        &mut self,
        name: &str,
        ops: Vec<ParserOp>,
        keys: [impl Into<Key> + Copy; N],
        cases: Cases<N>,
        otherwise: Option<StateId>,
    ) -> Option<StateId> {
        let keys = keys.map(|key| key.into().0);
        let used: Vec<_> =
            (0..N).filter(|&key| cases.iter().any(|case| case.0[key] != ANY)).collect();
        let masked = |(value, mask): Pattern, key: SelectKey| {
            let all = ones(self.program.select_width(key));
            // An exact pattern covers a key of any width.
            let mask = if mask == u64::MAX { all } else { all & BigUint::from(mask) };
            Masked { value: &mask & BigUint::from(value), mask }
        };
        let rows = cases.into_iter().map(|(patterns, next)| {
            let patterns = used.iter().map(|&key| masked(patterns[key], keys[key]));
            Transition { case: Case::Values(patterns.collect()), next }
        });
        let transitions =
            rows.chain([Transition { case: Case::Default, next: otherwise }]).collect();
        let keys = used.iter().map(|&key| keys[key]).collect();
        Some(self.program.parser.states.push(State {
            name: format!("host.{name}"),
            ops,
            keys,
            transitions,
        }))
    }

    pub(super) fn last_state(
        &mut self,
        name: &str,
        ops: Vec<ParserOp>,
        next: Option<StateId>,
    ) -> Option<StateId> {
        self.state(name, ops, [] as [Key; 0], Vec::new(), next)
    }

    /// Looks ahead for fields that lie so many bits after `bytes`.
    fn peek(&self, bytes: u32, fields: &[(FieldId, u32)]) -> Vec<ParserOp> {
        let peek = |&(to, offset): &(FieldId, u32)| ParserOp::Lookahead {
            to,
            offset: bytes * 8 + offset,
            width: self.program.fields[to].width,
        };
        fields.iter().map(peek).collect()
    }

    /// Notes that the frame differs from the usual in these layers too.
    fn odd(&self, layers: u32) -> ParserOp {
        ParserOp::Run(set(self.flow.odd_layers, bit_or(self.flow.odd_layers, layers)))
    }

    pub(super) fn parser(&mut self, programs: StateId) -> StateId {
        let (journey, scratch) = (self.journey, self.scratch);
        let guess = self.needs.speculated.map(|_| programs);
        let ethernet = self.ethernet(guess);
        let resume = self.resume(programs);
        let mut cases = Cases::new();
        let mut ops = Vec::new();
        if self.needs.clones_in_ingress {
            // bmv2 parses an ingress clone with the metadata of some earlier packet, or with none.
            // Such a parse takes nothing, and the clone is sent round to be parsed properly.
            let unused = and(self.in_phase(Phase::Fresh), eq(Standard::PACKET_LENGTH, 0));
            ops = vec![set(scratch.blind, or(scratch.parsed, unused)), set(scratch.parsed, 1)];
            cases.push((
                [exactly(1u8), ANY, ANY],
                self.last_state("blind", self.arrival(None), None),
            ));
        }
        let (fresh, plain) = (exactly(Phase::Fresh as u8), exactly(Phase::Plain as u8));
        if let Some(cpu) = self.cpu.clone() {
            cases.push(([ANY, fresh, exactly(cpu.port)], self.command_state(&cpu)));
        }
        let runt = self.last_state("runt", vec![self.odd(layer::USUAL)], guess);
        let runts = below(ETHERNET).map(|short| ([short], runt)).collect();
        let arrival = self.arrival(self.needs.speculated);
        let arrive = self.state("arrive", arrival, [Standard::PACKET_LENGTH], runts, ethernet);
        // The classifier matches on the standard field, which a resubmission has cleared.
        let restore = vec![ParserOp::Run(set(Standard::INGRESS_PORT, journey.port))];
        let again = self.last_state("plain", restore, ethernet);
        cases.extend([([ANY, fresh, ANY], arrive), ([ANY, plain, ANY], again)]);
        let keys = [scratch.blind, journey.phase, Standard::INGRESS_PORT];
        let ops = ops.into_iter().map(ParserOp::Run).collect();
        self.state("start", ops, keys, cases, resume).unwrap_or(programs)
    }

    /// Notes what only the first pass knows, and the dialect that it is parsed with.
    pub(super) fn arrival(&self, dialect: Option<Dialect>) -> Vec<ParserOp> {
        let notes = [
            set(self.journey.port, Standard::INGRESS_PORT),
            set(self.journey.ceiling, add(Standard::PACKET_LENGTH, MAX_ADDED_BYTES)),
            set(self.journey.dialect, dialect.map_or(0.into(), |dialect| bit(dialect.0))),
        ];
        notes.map(ParserOp::Run).into()
    }

    /// The start of every pass but the first.
    fn resume(&mut self, programs: StateId) -> Option<StateId> {
        let journey = self.journey;
        let unparsed = [Phase::Strip, Phase::Punt].map(|phase| ([exactly(phase as u8), ANY], None));
        let mut cases = Cases::from(unparsed);
        if let Some(cut) = self.cut {
            let length = sub(journey.limit, 1);
            let needed =
                and(lt(length.clone(), Standard::PACKET_LENGTH), le(length.clone(), MAX_CUT_BYTES));
            let into = Extracted::Header(self.program.fields[cut].header);
            let ops = vec![
                ParserOp::Extract {
                    into,
                    varbits: Some(needed.clone().select(mul(length.clone(), 8), 0)),
                },
                ParserOp::Advance(needed.select(mul(sub(Standard::PACKET_LENGTH, length), 8), 0)),
            ];
            cases.push(([exactly(Phase::Cut as u8), ANY], self.last_state("cut", ops, None)));
        }
        let ops = vec![ParserOp::Advance(mul(journey.skip, 8))];
        cases.push(([ANY, exactly(0u8)], None));
        self.state("resume", ops, [journey.phase, journey.dialect], cases, Some(programs))
    }

    fn ethernet(&mut self, done: Option<StateId>) -> Option<StateId> {
        let (flow, journey) = (self.flow, self.journey);
        let ports = self.ports(done);
        let not_ip = self.odd(layer::USUAL & !layer::ETHERNET);
        let not_ip = self.last_state("not_ip", vec![not_ip], done);
        let no_ports = self.last_state("no_ports", vec![self.odd(layer::PORTS)], done);
        let skip = ParserOp::Run(set(journey.skip, TAG_BYTES));
        let ops = vec![self.odd(layer::TAG), ParserOp::Advance((TAG_BYTES * 8).into()), skip];
        let tagged = self.last_state("tagged", ops, done);

        let mut ops = self.peek(ETHERNET, &[(flow.vlan, 4), (flow.ether_type, 16)]);
        ops.push(self.odd(layer::VLAN));
        let cases = self.network(ETHERNET + VLAN, &ports, no_ports, not_ip);
        let vlan =
            self.state("vlan", ops, [flow.ether_type, Standard::PACKET_LENGTH], cases, not_ip);

        let mut cases = self.network(ETHERNET, &ports, no_ports, not_ip);
        cases.extend(at_least(ETHERNET + VLAN, exactly(0x8100u16), vlan, not_ip));
        let mut cases: Cases<4> =
            cases.into_iter().map(|([a, b], to)| ([a, b, ANY, ANY], to)).collect();
        let fresh = exactly(Phase::Fresh as u8);
        cases.push(([exactly(Tag::ETHER_TYPE), ANY, exactly(Tag::MAGIC), fresh], tagged));
        let ops = self.peek(0, &[(flow.macs, 0), (flow.ether_type, 96)]);
        let keys = [
            flow.ether_type.into(),
            Standard::PACKET_LENGTH.into(),
            ahead(0, 0, 16),
            journey.phase.into(),
        ];
        self.state("ethernet", ops, keys, cases, not_ip)
    }

    /// States for IPv4 and IPv6 at `offset`, and the cases of EtherType and length that lead to them.
    fn network(
        &mut self,
        offset: u32,
        ports: &Ports,
        no_ports: Option<StateId>,
        not_ip: Option<StateId>,
    ) -> Cases<2> {
        let (flow, length) = (self.flow, Standard::PACKET_LENGTH);
        let prefix = if offset == ETHERNET { "" } else { "vlan_" };
        let ports_after = |bytes: u32, when| {
            at_least(offset + bytes + 4, when, ports[&(offset + bytes)], no_ports)
        };
        let with_ports = PROTOCOLS_WITH_PORTS.map(exactly);

        let cases = (5..=15).flat_map(|words| ports_after(words * 4, exactly(words))).collect();
        let keys = [ahead(offset, 4, 4), length.into()];
        let transport =
            self.state(&format!("{prefix}ipv4_transport"), Vec::new(), keys, cases, no_ports);
        let ops =
            self.peek(offset, &[(flow.dscp, 8), (flow.protocol, 72), (flow.ipv4_addresses, 96)]);
        // Only the first fragment has the ports.
        let cases = with_ports.map(|protocol| ([protocol, exactly(0u8)], transport)).into();
        let keys = [flow.protocol.into(), ahead(offset, 51, 13)];
        let ipv4 = self.state(&format!("{prefix}ipv4"), ops, keys, cases, no_ports);

        let mut ops =
            self.peek(offset, &[(flow.dscp, 4), (flow.protocol, 48), (flow.ipv6_addresses, 64)]);
        ops.push(self.odd(layer::IPV4 | layer::IPV6));
        let cases =
            with_ports.into_iter().flat_map(|protocol| ports_after(IPV6, protocol)).collect();
        let ipv6 =
            self.state(&format!("{prefix}ipv6"), ops, [flow.protocol, length], cases, no_ports);

        let ipv4 = at_least(offset + IPV4, exactly(0x0800u16), ipv4, not_ip);
        ipv4.chain(at_least(offset + IPV6, exactly(0x86ddu16), ipv6, not_ip)).collect()
    }

    /// A lookahead has a fixed offset, so there is a state for each place where the ports can be.
    fn ports(&mut self, done: Option<StateId>) -> Ports {
        let flow = self.flow;
        let state = |offset| {
            let ops = self.peek(offset, &[(flow.src_port, 0), (flow.dst_port, 16)]);
            (offset, self.last_state(&format!("ports_at_{offset}"), ops, done))
        };
        (ETHERNET + IPV4..=ETHERNET + VLAN + LONGEST_IPV4).step_by(4).map(state).collect()
    }
}

/// The state that reads the transport ports at each offset.
type Ports = std::collections::BTreeMap<u32, Option<StateId>>;

/// Cases over some key and the frame's length. Where the key matches, they lead to `then` if the
/// frame has `length` bytes, and to `otherwise` if not.
fn at_least(
    length: u32,
    key: Pattern,
    then: Option<StateId>,
    otherwise: Option<StateId>,
) -> impl Iterator<Item = ([Pattern; 2], Option<StateId>)> {
    below(length).map(move |short| ([key, short], otherwise)).chain([([key, ANY], then)])
}
