//! The properties of a program on which the host's shape and the optimisations depend.

use std::collections::{BTreeMap, BTreeSet};

use p4weave_ir::*;
use p4weave_p4runtime::P4Info;
use p4weave_p4runtime::config::{CounterSpec, counter_spec::Unit};

use super::{Effect, Usage};

/// The standard metadata that exists only once a packet has been queued.
const QUEUEING: [FieldId; 5] = [
    Standard::ENQ_TIMESTAMP,
    Standard::ENQ_QDEPTH,
    Standard::DEQ_TIMEDELTA,
    Standard::DEQ_QDEPTH,
    Standard::EGRESS_GLOBAL_TIMESTAMP,
];

#[derive(Clone, Debug)]
pub(crate) struct Traits {
    pub(crate) all: Usage,
    pub(crate) parser: Usage,
    pub(crate) ingress: Usage,
    pub(crate) egress: Usage,
    /// Its deparser writes back, in order, just what its parser consumed.
    pub(crate) lossless: bool,
    /// It may change which of the emitted headers are valid.
    pub(crate) reshapes: bool,
    /// It may give a varbit field of a header another length.
    pub(crate) resizes_varbits: bool,
    /// It reads the verdict on a checksum over the payload, or updates one. P4 can hash the payload
    /// only in its checksum controls, so these must stay where the switch itself computes them.
    pub(crate) verifies_payload: bool,
    pub(crate) seals_payload: bool,
    /// It counts or meters bytes.
    pub(crate) measures: bool,
}

impl Traits {
    pub(crate) fn of(program: &mut Program, p4info: &P4Info) -> Self {
        let all = Usage::of(program);
        let counts_bytes =
            |spec: &Option<CounterSpec>| spec.is_some_and(|s| s.unit != Unit::Packets as i32);
        let mut reshaped = all.reshaped.clone();
        reshaped.extend(all.reshaped_stacks.iter().flat_map(|&stack| program.stack_headers(stack)));
        Self {
            parser: Usage::of(&mut program.parser.states),
            ingress: Usage::of_control(program, |program| &mut program.ingress),
            egress: Usage::of_control(program, |program| &mut program.egress),
            resizes_varbits: all.writes.keys().map(|&field| &program.fields[field]).any(|field| {
                field.kind == FieldKind::Varbit && !program.headers[field.header].metadata
            }),
            verifies_payload: all.reads.contains(&Standard::CHECKSUM_ERROR)
                && program.verified.iter().any(|checksum| checksum.calculation.payload),
            seals_payload: program.updated.iter().any(|checksum| checksum.calculation.payload),
            lossless: is_lossless(program),
            reshapes: program.emits.iter().any(|header| reshaped.contains(header))
                || program
                    .unions
                    .values()
                    .flat_map(|u| &u.members)
                    .any(|(_, h)| reshaped.contains(h)),
            measures: p4info.counters.iter().any(|counter| counts_bytes(&counter.spec))
                || p4info.direct_counters.iter().any(|counter| counts_bytes(&counter.spec))
                || program.meters.values().any(|meter| meter.unit == MeterUnit::Bytes),
            all,
        }
    }

    pub(crate) fn multicasts(&self) -> bool {
        [&self.parser, &self.ingress].iter().any(|u| u.writes.contains_key(&Standard::MCAST_GRP))
    }

    /// The line where it sets the output port, if it does. Dropping is no choice of port.
    pub(crate) fn chooses_port(&self) -> Option<&Option<Line>> {
        [&self.parser, &self.ingress]
            .iter()
            .find_map(|usage| usage.writes.get(&Standard::EGRESS_SPEC))
    }

    pub(crate) fn clones_in_ingress(&self) -> bool {
        self.ingress.does(Effect::Clone) || self.parser.does(Effect::Clone)
    }

    pub(crate) fn loops(&self) -> bool {
        self.all.does(Effect::Resubmit) || self.all.does(Effect::Recirculate)
    }

    /// It can tell whether more of a packet was parsed than it asked for.
    pub(crate) fn is_strict(&self) -> bool {
        self.all.hashes_payload || self.all.reads.contains(&Standard::PARSER_ERROR)
    }

    /// Its parser may run on a packet that turns out to be another's.
    pub(crate) fn may_speculate(&self) -> bool {
        self.parser.effects.keys().all(|&effect| effect == Effect::Reshape)
    }

    /// What it does beyond editing, steering or dropping the one packet that it was given.
    pub(crate) fn beyond_editing(&self) -> Option<String> {
        let at = |what: &str, line: &Option<Line>| match line {
            Some(line) => format!("it {what} at {line}"),
            None => format!("it {what}"),
        };
        let effects = self.all.effects.iter().filter_map(|(effect, line)| match effect {
            Effect::Reshape if self.reshapes => Some(at("adds or removes headers", line)),
            Effect::Truncate => Some(at("truncates", line)),
            Effect::Clone => Some(at("clones", line)),
            Effect::Resubmit => Some(at("resubmits", line)),
            Effect::Recirculate => Some(at("recirculates", line)),
            _ => None,
        });
        let multicast = self.all.writes.get(&Standard::MCAST_GRP).filter(|_| self.multicasts());
        let lossy =
            (!self.lossless).then(|| "it does not emit just the headers that it parsed".into());
        let resizes = self.resizes_varbits.then(|| "it writes a varbit field".into());
        effects
            .chain(multicast.map(|line| at("multicasts", line)))
            .chain(lossy)
            .chain(resizes)
            .next()
    }

    /// Why its egress cannot run straight after its ingress, before the packet is queued.
    pub(crate) fn needs_egress(&self) -> Option<String> {
        let length = self.egress.reads.contains(&Standard::PACKET_LENGTH);
        self.beyond_editing().or_else(|| {
            Some(match () {
                _ if self.seals_payload => "it updates a checksum over the payload".into(),
                _ if self.all.does(Effect::Digest) => "it sends a digest".into(),
                _ if QUEUEING.iter().any(|field| self.egress.reads.contains(field)) => {
                    "it reads the state of the queue".into()
                }
                _ if length && self.all.does(Effect::Reshape) => {
                    "it makes headers valid and then reads the packet's length".into()
                }
                _ => return None,
            })
        })
    }
}

/// Every path through the parser must extract headers in the order in which they are emitted.
fn is_lossless(program: &Program) -> bool {
    let ranks: BTreeMap<HeaderId, usize> = program.emits.iter().copied().zip(1..).collect();
    // The first and last place among the emits that an extraction may fill.
    let places = |into: &Extracted| -> Option<(usize, usize)> {
        let headers = match *into {
            Extracted::Header(header) => vec![header],
            Extracted::Next { stack, .. } => program.stack_headers(stack),
        };
        let ranks: Vec<_> = headers.iter().map(|h| ranks.get(h).copied()).collect::<Option<_>>()?;
        Some((*ranks.first()?, *ranks.last()?)).filter(|_| ranks.is_sorted())
    };
    let mut seen = BTreeSet::new();
    let mut work: Vec<_> = program.parser.start.map(|start| (start, (0, 0))).into_iter().collect();
    while let Some((state, mut last)) = work.pop() {
        if !seen.insert((state, last)) {
            continue;
        }
        let state = &program.parser.states[state];
        for op in &state.ops {
            match op {
                ParserOp::Advance(_) => return false,
                ParserOp::Extract { into, .. } => match places(into) {
                    Some(next) if next.0 > last.1 => last = next,
                    Some(next) if next == last && matches!(into, Extracted::Next { .. }) => {}
                    _ => return false,
                },
                _ => {}
            }
        }
        work.extend(state.transitions.iter().filter_map(|t| t.next).map(|next| (next, last)));
    }
    ranks.len() == program.emits.len()
}
