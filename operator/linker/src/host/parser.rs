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

impl Host<'_> {
    pub(super) fn state<const N: usize>(
        &mut self,
        name: &str,
        ops: Vec<ParserOp>,
        keys: [FieldId; N],
        cases: Cases<N>,
        otherwise: Option<StateId>,
    ) -> Option<StateId> {
        let used: Vec<_> =
            (0..N).filter(|&key| cases.iter().any(|case| case.0[key] != ANY)).collect();
        let masked = |(value, mask): Pattern, key: FieldId| {
            let all = ones(self.program.fields[key].width);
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
        let keys = used.iter().map(|&key| SelectKey::Field(keys[key])).collect();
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
        self.state(name, ops, [], Vec::new(), next)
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

    fn found(&self, layers: u32) -> ParserOp {
        ParserOp::Run(set(self.flow.layers, layers))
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
        let runts = below(ETHERNET).map(|short| ([short], guess)).collect();
        let arrival = self.arrival(self.needs.speculated);
        let arrive = self.state("arrive", arrival, [Standard::PACKET_LENGTH], runts, ethernet);
        cases.extend([([ANY, fresh, ANY], arrive), ([ANY, plain, ANY], ethernet)]);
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
        let transport = self.transport(done);
        let ops = vec![
            self.found(layer::TAG),
            ParserOp::Advance((TAG_BYTES * 8).into()),
            ParserOp::Run(set(journey.skip, TAG_BYTES)),
        ];
        let tagged = self.last_state("tagged", ops, done);

        let mut ops = self.peek(ETHERNET, &[(flow.vlan, 4), (flow.ether_type, 16)]);
        ops.push(self.found(layer::ETHERNET | layer::VLAN));
        let cases = self.network(ETHERNET + VLAN, transport, done);
        let vlan = self.state("vlan", ops, [flow.ether_type, Standard::PACKET_LENGTH], cases, done);

        let mut cases = self.network(ETHERNET, transport, done);
        cases.extend(below(ETHERNET + VLAN).map(|short| ([exactly(0x8100u16), short], done)));
        cases.push(([exactly(0x8100u16), ANY], vlan));
        let mut cases: Cases<4> =
            cases.into_iter().map(|([a, b], to)| ([a, b, ANY, ANY], to)).collect();
        let magic = (u64::from(Tag::MAGIC) << 32, 0xffff << 32);
        cases.insert(
            0,
            ([exactly(Tag::ETHER_TYPE), ANY, magic, exactly(Phase::Fresh as u8)], tagged),
        );
        let mut ops = self.peek(0, &[(flow.dst_mac, 0), (flow.src_mac, 48), (flow.ether_type, 96)]);
        ops.push(self.found(layer::ETHERNET));
        let keys = [flow.ether_type, Standard::PACKET_LENGTH, flow.dst_mac, journey.phase];
        self.state("ethernet", ops, keys, cases, done)
    }

    /// States for IPv4 and IPv6 at `offset`, and the cases of EtherType and length that lead to them.
    fn network(
        &mut self,
        offset: u32,
        transport: Option<StateId>,
        done: Option<StateId>,
    ) -> Cases<2> {
        let flow = self.flow;
        let (prefix, layers) = match offset {
            ETHERNET => ("", layer::ETHERNET | layer::IP),
            _ => ("vlan_", layer::ETHERNET | layer::VLAN | layer::IP),
        };
        let extra_words = (offset - ETHERNET) / 4;
        let with_ports = PROTOCOLS_WITH_PORTS.map(exactly);

        let mut ops = self.peek(
            offset,
            &[
                (flow.ihl, 4),
                (flow.dscp, 8),
                (flow.fragment, 51),
                (flow.protocol, 72),
                (flow.src_ipv4, 96),
                (flow.dst_ipv4, 128),
            ],
        );
        ops.extend([
            self.found(layers | layer::IPV4),
            ParserOp::Run(set(flow.words, add(flow.ihl, extra_words))),
        ]);
        let mut cases: Cases<3> = below(5).map(|short| ([short, ANY, ANY], done)).collect();
        cases.extend(with_ports.map(|protocol| ([ANY, exactly(0u8), protocol], transport)));
        let ipv4 = self.state(
            &format!("{prefix}ipv4"),
            ops,
            [flow.ihl, flow.fragment, flow.protocol],
            cases,
            done,
        );

        let mut ops = self.peek(
            offset,
            &[(flow.dscp, 4), (flow.protocol, 48), (flow.src_ipv6, 64), (flow.dst_ipv6, 192)],
        );
        ops.extend([
            self.found(layers | layer::IPV6),
            ParserOp::Run(set(flow.words, 10 + extra_words)),
        ]);
        let cases = with_ports.map(|protocol| ([protocol], transport)).into();
        let ipv6 = self.state(&format!("{prefix}ipv6"), ops, [flow.protocol], cases, done);

        let mut cases = Cases::new();
        for (ether_type, length, state) in [(0x0800u16, 20, ipv4), (0x86dd, 40, ipv6)] {
            cases.extend(below(offset + length).map(|short| ([exactly(ether_type), short], done)));
            cases.push(([exactly(ether_type), ANY], state));
        }
        cases
    }

    /// A lookahead has a fixed offset, so there is a state for each place where the ports can be.
    fn transport(&mut self, done: Option<StateId>) -> Option<StateId> {
        let flow = self.flow;
        let mut cases = Cases::new();
        for words in 5..=16 {
            let mut ops =
                self.peek(ETHERNET + words * 4, &[(flow.src_port, 0), (flow.dst_port, 16)]);
            ops.push(ParserOp::Run(set(flow.layers, bit_or(flow.layers, layer::PORTS))));
            cases
                .push(([exactly(words)], self.last_state(&format!("ports_at_{words}"), ops, done)));
        }
        let fits = ge(Standard::PACKET_LENGTH, add(mul(flow.words, 4), ETHERNET + 4));
        let ops = vec![ParserOp::Run(set(flow.words, fits.select(flow.words, 0)))];
        self.state("transport", ops, [flow.words], cases, done)
    }
}
