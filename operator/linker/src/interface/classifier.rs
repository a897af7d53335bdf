//! Classifier entries: which tag a packet gets at an edge port.

use p4weave_ir::BigUint;
use p4weave_model::{Field, FlowMatch, Values};
use p4weave_p4runtime::content::{Bits, Call, Item, Match};
use serde::{Deserialize, Serialize};

use super::schema::{FlowKey, HostAction, HostTable, bits, layer, with_layers};
use super::{Interface, Tag};
use crate::LinkError;

/// The highest priority of a classifier entry; the lowest is 1. Those above belong to the host.
pub const MAX_PRIORITY: i32 = i32::MAX - 16;

/// The most entries that the ranges of one flow may expand to.
const MAX_ENTRIES: usize = 4096;

/// What the classifier decides about a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Verdict {
    pub tag: Tag,
    /// How many packets in [`Share::WHOLE`] are also copied to the first hop's shadow tag.
    pub sampled: u16,
}

impl From<Tag> for Verdict {
    fn from(tag: Tag) -> Self {
        Self { tag, sampled: 0 }
    }
}

/// A part of a flow's packets, from 1 to [`Share::WHOLE`]. A larger part contains every smaller one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Share {
    /// By a hash of the IP addresses, protocol and ports, or else of the Ethernet header.
    Flows(u16),
    /// At random.
    Packets(u16),
}

impl Share {
    pub const WHOLE: u16 = 10_000;
}

impl Interface {
    /// The entries that give `verdict` to `flow` at edge ports, or to a share of it. There is one,
    /// unless a field other than a transport port has a range; they do not overlap.
    pub fn classify(
        &self,
        priority: i32,
        flow: &FlowMatch,
        share: Option<Share>,
        verdict: Verdict,
    ) -> Result<Vec<Item>, LinkError> {
        let mut matches = Vec::new();
        let layers = flow.0.keys().fold(0, |layers, &field| layers | place(field).layer);
        matches.extend((layers != 0).then(|| with_layers(layers)));
        if let Some(share) = share {
            if !self.features.split {
                return Err(LinkError::NotLinked("traffic splitting"));
            }
            let (key, part) = match share {
                Share::Flows(part) => (FlowKey::Bucket, part),
                Share::Packets(part) => (FlowKey::Dice, part),
            };
            let high = bits(part.clamp(1, Share::WHOLE) - 1);
            matches.push((key as u32, Match::Range { low: bits(0u8), high }));
        }
        let mut entries = vec![matches];
        for (&field, &values) in &flow.0 {
            let choices = conditions(field, values);
            if entries.len() * choices.len() > MAX_ENTRIES {
                return Err(LinkError::FlowTooWide { limit: MAX_ENTRIES });
            }
            entries =
                entries.iter().flat_map(|e| choices.iter().map(move |c| narrowed(e, c))).collect();
        }
        let (priority, call) = (priority.clamp(1, MAX_PRIORITY), self.admit(verdict)?);
        let entry = |matches| HostTable::Classify.entry(priority, matches, call.clone());
        Ok(entries.into_iter().map(entry).collect())
    }

    /// The default that gives `verdict` to what no entry claims. Without it, that is dropped.
    pub fn classify_rest(&self, verdict: Verdict) -> Result<Item, LinkError> {
        Ok(HostTable::Classify.default(self.admit(verdict)?))
    }

    fn admit(&self, Verdict { tag, sampled }: Verdict) -> Result<Call, LinkError> {
        match sampled {
            0 => Ok(HostAction::Admit.call([bits(tag.get())])),
            _ if !self.features.shadow => Err(LinkError::NotLinked("shadowing")),
            _ => Ok(HostAction::Sample.call([bits(tag.get()), bits(sampled)])),
        }
    }
}

/// Where the classifier has a field.
struct Place {
    key: FlowKey,
    /// How many of the key's bits follow it.
    shift: u32,
    width: u32,
    /// The layer without which a frame lacks it.
    layer: u32,
}

fn place(field: Field) -> Place {
    let (key, shift, width, layer) = match field {
        Field::IngressPort => (FlowKey::Port, 0, 9, 0),
        Field::DstMac => (FlowKey::Macs, 48, 48, layer::ETHERNET),
        Field::SrcMac => (FlowKey::Macs, 0, 48, layer::ETHERNET),
        Field::Vlan => (FlowKey::Vlan, 0, 12, layer::VLAN),
        Field::EtherType => (FlowKey::EtherType, 0, 16, layer::ETHERNET),
        Field::Dscp => (FlowKey::Dscp, 0, 6, layer::IP),
        Field::Protocol => (FlowKey::Protocol, 0, 8, layer::IP),
        Field::SrcIpv4 => (FlowKey::Ipv4Addresses, 32, 32, layer::IPV4),
        Field::DstIpv4 => (FlowKey::Ipv4Addresses, 0, 32, layer::IPV4),
        Field::SrcIpv6 => (FlowKey::Ipv6Addresses, 128, 128, layer::IPV6),
        Field::DstIpv6 => (FlowKey::Ipv6Addresses, 0, 128, layer::IPV6),
        Field::SrcPort => (FlowKey::SrcPort, 0, 16, layer::PORTS),
        Field::DstPort => (FlowKey::DstPort, 0, 16, layer::PORTS),
    };
    Place { key, shift, width, layer }
}

/// `entry` with one more condition, which may be on the other half of a key that it has.
fn narrowed(entry: &[(u32, Match)], condition: &Option<(u32, Match)>) -> Vec<(u32, Match)> {
    let mut entry = entry.to_vec();
    let Some((key, added)) = condition else { return entry };
    let number = |bits: &Bits| BigUint::from_bytes_be(bits.as_bytes());
    let add = |to: &mut Bits, more| *to = Bits::new(&(number(to) | number(more)).to_bytes_be());
    match (entry.iter_mut().find(|(held, _)| held == key), added) {
        (Some((_, Match::Ternary { value, mask })), Match::Ternary { value: v, mask: m }) => {
            add(value, v);
            add(mask, m);
        }
        _ => entry.push((*key, added.clone())),
    }
    entry
}

/// Disjoint matches that together admit `values`. `None` admits anything.
fn conditions(field: Field, values: Values) -> Vec<Option<(u32, Match)>> {
    let Place { key, shift, width, .. } = place(field);
    let all = u128::MAX >> (128 - width);
    let placed = |part: u128| match shift {
        0 => bits(part & all),
        _ => Bits::new(&(BigUint::from(part & all) << shift).to_bytes_be()),
    };
    let masked = |(value, mask): (u128, u128)| {
        let matched = Match::Ternary { value: placed(value & mask), mask: placed(mask) };
        (mask & all != 0).then_some((key as u32, matched))
    };
    let range_key = match key {
        FlowKey::SrcPort => Some(FlowKey::SrcPortRange),
        FlowKey::DstPort => Some(FlowKey::DstPortRange),
        _ => None,
    };
    match (values, range_key) {
        (Values::Masked { value, mask }, _) => vec![masked((value, mask))],
        (Values::Range { low: 0, high }, _) if high >= all => vec![None],
        (Values::Range { low, high }, Some(key)) if low <= high => {
            vec![Some((key as u32, Match::Range { low: bits(low), high: bits(high.min(all)) }))]
        }
        (Values::Range { low, high }, _) => prefixes(low, high.min(all)).map(masked).collect(),
    }
}

/// The fewest values and masks that cover `low..=high`.
fn prefixes(low: u128, high: u128) -> impl Iterator<Item = (u128, u128)> {
    let mut next = Some(low);
    std::iter::from_fn(move || {
        let start = next.filter(|&start| start <= high)?;
        let aligned = u128::MAX.checked_shr(128 - start.trailing_zeros()).unwrap_or(0);
        let spans = std::iter::successors(Some(aligned), |span| Some(span >> 1));
        let span = spans.take(129).find(|&span| span <= high - start)?;
        next = (start + span).checked_add(1);
        Some((start, !span))
    })
}

#[cfg(test)]
mod tests {
    use super::prefixes;

    #[test]
    fn prefixes_cover_each_value_of_a_range_once() {
        for (low, high) in (0..40).flat_map(|low| (0..40).map(move |high| (low, high))) {
            for probe in 0..64 {
                let hits = prefixes(low, high).filter(|&(value, mask)| probe & mask == value);
                assert_eq!(hits.count(), usize::from((low..=high).contains(&probe)));
            }
        }
        assert_eq!(prefixes(1, u128::MAX).count(), 128);
    }
}
