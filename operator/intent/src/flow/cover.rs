//! Whether a flow lies within a tenant's flow space, which is a union of matches.

use p4weave_model::{Field, FlowMatch, Values};

use super::{IPV4, IPV6, width};

/// How many pieces a flow may be cut into. Past that it counts as outside.
const MAX_PIECES: usize = 10_000;

/// Cuts `flow` in halves until each piece lies within one match, or one lies outside all.
pub fn is_within(flow: &FlowMatch, space: &[FlowMatch]) -> bool {
    let mut pieces = vec![with_implied(flow)];
    for _ in 0..MAX_PIECES {
        let Some(piece) = pieces.pop() else { return true };
        let candidates = space.iter().filter(|part| may_meet(part, &piece));
        let overhangs: Option<Vec<_>> = candidates.map(|part| overhang(part, &piece)).collect();
        let Some(overhangs) = overhangs else { continue };
        let Some(&(field, bound)) = overhangs.first() else { return false };
        for half in halves(field, &piece.0[&field], bound) {
            let mut piece = piece.clone();
            piece.0.insert(field, half);
            pieces.push(piece);
        }
    }
    false
}

/// Spells out the fields that every packet has, and the EtherType that an address implies.
fn with_implied(flow: &FlowMatch) -> FlowMatch {
    let mut flow = flow.clone();
    let families = [(Field::SrcIpv4, Field::DstIpv4, IPV4), (Field::SrcIpv6, Field::DstIpv6, IPV6)];
    let any = Values::Masked { value: 0, mask: 0 };
    for (source, destination, value) in families {
        if flow.0.contains_key(&source) || flow.0.contains_key(&destination) {
            flow.0.insert(Field::EtherType, Values::Masked { value, mask: 0xffff });
            flow.0.entry(source).or_insert(any);
            flow.0.entry(destination).or_insert(any);
        }
    }
    for field in [Field::IngressPort, Field::SrcMac, Field::DstMac] {
        flow.0.entry(field).or_insert(any);
    }
    flow
}

/// A match on a header that the piece's packets need not have cannot cover it, so it is no help.
fn may_meet(part: &FlowMatch, piece: &FlowMatch) -> bool {
    part.0.iter().all(|(&field, bound)| {
        piece.0.get(&field).is_some_and(|values| {
            let ((low, high), (least, most)) = (ends(field, values), ends(field, bound));
            let ((value, mask), (wanted, fixed)) = (cube(field, values), cube(field, bound));
            low <= most && least <= high && (value ^ wanted) & mask & fixed == 0
        })
    })
}

/// A field in which `piece` reaches outside `part`.
fn overhang<'a>(part: &'a FlowMatch, piece: &FlowMatch) -> Option<(Field, &'a Values)> {
    let reaches_out = |&(field, bound): &(Field, &Values)| match *bound {
        Values::Masked { mask, .. } => mask & !cube(field, &piece.0[&field]).1 != 0,
        Values::Range { low, high } => {
            let (least, most) = ends(field, &piece.0[&field]);
            least < low || most > high
        }
    };
    part.0.iter().map(|(&field, bound)| (field, bound)).find(reaches_out)
}

fn halves(field: Field, values: &Values, bound: &Values) -> [Values; 2] {
    let (value, mask) = cube(field, values);
    let free = all(field) & !mask;
    let top = |bits: u128| 1 << bits.max(1).ilog2();
    match (*values, *bound) {
        (Values::Range { low, high }, _) => {
            let middle = value | top(free);
            [Values::Range { low, high: middle - 1 }, Values::Range { low: middle, high }]
        }
        (Values::Masked { .. }, bound) => {
            let bit = top(if let Values::Masked { mask, .. } = bound { free & mask } else { free });
            [value, value | bit].map(|value| Values::Masked { value, mask: mask | bit })
        }
    }
}

fn all(field: Field) -> u128 {
    u128::MAX >> (128 - width(field))
}

/// The lowest and the highest of the values.
fn ends(field: Field, values: &Values) -> (u128, u128) {
    match *values {
        Values::Masked { value, mask } => (value, value | all(field) & !mask),
        Values::Range { low, high } => (low, high),
    }
}

/// The bits on which all of the values agree, as a value and a mask.
fn cube(field: Field, values: &Values) -> (u128, u128) {
    match *values {
        Values::Masked { value, mask } => (value, mask),
        Values::Range { low, high } => {
            let mask = all(field) & !u128::MAX.unbounded_shr((low ^ high).leading_zeros());
            (low & mask, mask)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_verdict_agrees_with_trying_every_packet() {
        let mut random = fastrand::Rng::with_seed(7);
        let mut some_flow = |density: u128| {
            let mut values = || match (random.u128(..64), random.u128(..64), random.bool()) {
                (value, mask, true) => {
                    let mask = mask & random.u128(..64) & density;
                    Values::Masked { value: value & mask, mask }
                }
                (a, b, false) => Values::Range { low: a.min(b) / 2, high: a.max(b) },
            };
            FlowMatch([(Field::Dscp, values()), (Field::Protocol, values())].into())
        };
        let has = |flow: &FlowMatch, dscp, protocol| {
            flow.0[&Field::Dscp].has(dscp) && flow.0[&Field::Protocol].has(protocol)
        };
        let mut verdicts = [0, 0];
        for _ in 0..300 {
            let flow = some_flow(63);
            let space: Vec<_> = (0..6).map(|_| some_flow(0b10_0101)).collect();
            let mut packets = (0..64).flat_map(|d| (0..256).map(move |p| (d, p)));
            let expected =
                packets.all(|(d, p)| !has(&flow, d, p) || space.iter().any(|s| has(s, d, p)));
            assert_eq!(is_within(&flow, &space), expected, "{flow:?} in {space:?}");
            verdicts[usize::from(expected)] += 1;
        }
        assert!(verdicts.iter().all(|&count| count > 30), "{verdicts:?}");
    }
}
