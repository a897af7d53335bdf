//! Sets of packets, as a classifier sees them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// The packets that meet every condition. With none, that is every packet.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct FlowMatch(pub BTreeMap<Field, Values>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Field {
    IngressPort,
    SrcMac,
    DstMac,
    Vlan,
    EtherType,
    Dscp,
    Protocol,
    SrcIpv4,
    DstIpv4,
    SrcIpv6,
    DstIpv6,
    SrcPort,
    DstPort,
}

/// The values that a field may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Values {
    Masked { value: u128, mask: u128 },
    Range { low: u128, high: u128 },
}

const IPV4: u128 = 0x0800;
const IPV6: u128 = 0x86dd;

impl FlowMatch {
    /// Whether some packet is in both.
    pub fn overlaps(&self, other: &Self) -> bool {
        let meet = |(field, ours): (_, &Values)| other.0.get(field).is_none_or(|v| ours.meets(*v));
        let carried = |kind| self.admits(kind) && other.admits(kind);
        self.0.iter().all(meet)
            && (!self.needs_ip() && !other.needs_ip() || carried(IPV4) || carried(IPV6))
    }

    /// Whether every packet of `other` is in this too.
    pub fn covers(&self, other: &Self) -> bool {
        self.0.iter().all(|(field, ours)| match other.0.get(field) {
            Some(theirs) => ours.contains(*theirs),
            None => {
                let mut kinds = [IPV4, IPV6].into_iter().filter(|&kind| other.admits(kind));
                *field == Field::EtherType && other.needs_ip() && kinds.all(|kind| ours.has(kind))
            }
        })
    }

    /// The packets in both, if there are some and one match can describe them.
    pub fn intersection(&self, other: &Self) -> Option<Self> {
        let mut both = self.overlaps(other).then(|| self.clone())?;
        for (&field, &theirs) in &other.0 {
            let ours = both.0.entry(field).or_insert(theirs);
            *ours = ours.intersection(theirs)?;
        }
        Some(both)
    }

    fn needs_ip(&self) -> bool {
        self.0.keys().next_back().is_some_and(|&field| field > Field::EtherType)
    }

    /// Whether a packet of this version of IP can match.
    fn admits(&self, ether_type: u128) -> bool {
        self.0.iter().all(|(field, values)| match field {
            Field::EtherType => values.has(ether_type),
            Field::SrcIpv4 | Field::DstIpv4 => ether_type == IPV4,
            Field::SrcIpv6 | Field::DstIpv6 => ether_type == IPV6,
            _ => true,
        })
    }
}

impl Values {
    pub fn has(self, candidate: u128) -> bool {
        match self {
            Values::Masked { value, mask } => (candidate ^ value) & mask == 0,
            Values::Range { low, high } => (low..=high).contains(&candidate),
        }
    }

    fn meets(self, other: Self) -> bool {
        use Values::*;
        match (self, other) {
            (Masked { value: a, mask: m }, Masked { value: b, mask: n }) => (a ^ b) & m & n == 0,
            (Range { low, high }, other) | (other, Range { low, high }) => match other {
                Range { low: from, high: to } => low <= to && from <= high,
                Masked { .. } => blocks(low, high).any(|block| block.meets(other)),
            },
        }
    }

    fn contains(self, other: Self) -> bool {
        use Values::*;
        match (self, other) {
            (Masked { mask: m, .. }, Masked { mask: n, .. }) => m & !n == 0 && self.meets(other),
            (Masked { .. }, Range { low, high }) => blocks(low, high).all(|b| self.contains(b)),
            (Range { .. }, Range { low, high }) => self.has(low) && self.has(high),
            // The field's width is not known here; its mask's highest bit stands in for it.
            (Range { .. }, Masked { value, mask }) => {
                let all = u128::MAX.checked_shr(mask.leading_zeros()).unwrap_or(u128::MAX);
                self.has(value & mask) && self.has(value | (all & !mask))
            }
        }
    }

    fn intersection(self, other: Self) -> Option<Self> {
        use Values::*;
        match (self, other) {
            (Masked { value: a, mask: m }, Masked { value: b, mask: n }) => {
                Some(Masked { value: a & m | b & n, mask: m | n })
            }
            (Range { low: a, high: b }, Range { low: c, high: d }) => {
                Some(Range { low: a.max(c), high: b.min(d) })
            }
            _ if self.contains(other) => Some(other),
            _ => other.contains(self).then_some(self),
        }
    }
}

/// The aligned blocks that make up a range.
fn blocks(low: u128, high: u128) -> impl Iterator<Item = Values> {
    let mut next = Some(low);
    std::iter::from_fn(move || {
        let value = next.filter(|&start| start <= high)?;
        let mut span = u128::MAX.checked_shr(128 - value.trailing_zeros()).unwrap_or(0);
        while span > high - value {
            span >>= 1;
        }
        next = (value + span).checked_add(1);
        Some(Values::Masked { value, mask: !span })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn overlap_and_cover_agree_with_the_sets_of_values() {
        let pairs = || (0..8).flat_map(|a| (0..8).map(move |b| (a, b)));
        let masked = pairs().map(|(value, mask)| Values::Masked { value, mask: mask | 8 });
        let ranges = pairs().filter(|(a, b)| a <= b).map(|(low, high)| Values::Range { low, high });
        let all: Vec<_> = masked.chain(ranges).collect();
        for (&a, &b) in all.iter().flat_map(|a| all.iter().map(move |b| (a, b))) {
            assert_eq!(a.meets(b), (0..16).any(|n| a.has(n) && b.has(n)), "{a:?} {b:?}");
            assert_eq!(a.contains(b), (0..16).all(|n| a.has(n) || !b.has(n)), "{a:?} {b:?}");
        }
    }

    #[test]
    fn a_match_on_addresses_implies_their_version_of_ip() {
        let exact =
            |field, value| FlowMatch([(field, Values::Masked { value, mask: 0xffff })].into());
        let (v4, v6) = (exact(Field::DstIpv4, 1), exact(Field::SrcIpv6, 1));
        assert!(!v4.overlaps(&v6));
        assert!(!exact(Field::EtherType, 0x0806).overlaps(&exact(Field::Protocol, 6)));
        assert!(exact(Field::EtherType, IPV4).covers(&v4));
        assert!(!exact(Field::EtherType, IPV4).covers(&exact(Field::Protocol, 6)));
    }
}
