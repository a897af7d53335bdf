//! Hints for a name that is not known.

/// How many names a hint lists when none is near.
const LISTED: usize = 8;
/// Longer names are not compared: the cost is the product of the lengths.
const LONGEST: usize = 256;

/// The known name that `name` is most likely a misspelling of. A dotted name also counts by its
/// last parts.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    if name.len() > LONGEST {
        return None;
    }
    let written = name.to_lowercase();
    let dots = name.matches('.').count();
    let distance = |candidate: &str| {
        let start = candidate.rmatch_indices('.').nth(dots).map_or(0, |(dot, _)| dot + 1);
        strsim::damerau_levenshtein(&written, &candidate[start..].to_lowercase())
    };
    let near = known.into_iter().filter(|candidate| candidate.len() <= LONGEST);
    let (distance, best) = near.map(|candidate| (distance(candidate), candidate)).min()?;
    (distance <= name.len() / 3).then_some(best)
}

/// The end of a sentence about an unknown name: the nearest known one, or else some of them.
pub fn hint<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<_> = known.into_iter().collect();
    match nearest(name, known.iter().copied()) {
        Some(near) => format!("; did you mean `{near}`?"),
        None if known.is_empty() => String::new(),
        None if known.len() <= LISTED => format!("; there are: {}", known.join(", ")),
        None => format!("; there are: {}, ...", known[..LISTED].join(", ")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slip_or_a_change_of_case_is_near() {
        assert_eq!(nearest("dstIp", ["srcIP", "dstIP"]), Some("dstIP"));
        assert_eq!(nearest("ipv4_lmp", ["In.ipv4_lpm", "In.acl"]), Some("In.ipv4_lpm"));
        assert_eq!(hint("colour", ["port", "peer"]), "; there are: port, peer");
    }
}
