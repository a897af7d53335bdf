//! Judges one stage from what has been measured since it began.

use p4weave_model::{Analysis, Check, Metric, Threshold};

use super::measure::{HOST_COUNTS, Reading};
use super::shadow::Findings;

/// Each comes with the measurements, in words.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Verdict {
    Pass(String),
    Inconclusive(String),
    Fail(String),
}

/// With `is_over`, the stage's pause has ended, so a count that is too low will not catch up.
/// Returns nothing if a counter has gone back, as when a switch restarts.
pub(crate) fn judge(
    analysis: &Analysis,
    (first, last): (&Reading, &Reading),
    shadow: Option<&Findings>,
    is_over: bool,
) -> Option<Verdict> {
    let (mut sums, mut packets) = (vec![0u64; HOST_COUNTS + analysis.checks.len()], 0);
    for (switch, counts) in &last.switches {
        let before = first.switches.get(switch).filter(|before| before.len() == sums.len())?;
        let rises = counts.iter().zip(before).map(|(now, then)| now.checked_sub(*then));
        let rises: Vec<_> = rises.collect::<Option<_>>()?;
        sums.iter_mut().zip(&rises).for_each(|(sum, rise)| *sum = sum.saturating_add(*rise));
        // A packet is counted on each of its hops, so only the busiest switch's count is sure.
        packets = packets.max(*rises.get(2)?);
    }
    let (packets, needed) = (shadow.map_or(packets, |it| it.compared), analysis.min_packets.max(1));
    if packets < needed {
        return Some(Verdict::Inconclusive(format!("{packets} of at least {needed} packets")));
    }

    let rate = |seen: usize| sums[seen + 1] as f64 / sums[seen].max(1) as f64;
    let (mut words, mut doubt) = (vec![format!("{packets} packets")], false);
    for (index, Check { metric, min, max }) in analysis.checks.iter().enumerate() {
        let (name, value) = match metric {
            Metric::DropRate => {
                ("the drop rate over the stable version's".into(), Ok(rate(2) - rate(0)))
            }
            Metric::Mismatches => match shadow {
                Some(findings) => {
                    ("the number of mismatches".into(), Ok(findings.mismatches as f64))
                }
                None => continue,
            },
            Metric::Counter { name, .. } => {
                (format!("counter {name}"), Ok(sums[HOST_COUNTS + index] as f64))
            }
            Metric::Prometheus { query, .. } => {
                (format!("query {query}"), last.queries.get(&index)?.clone())
            }
        };
        let show = |value: f64| match metric {
            Metric::DropRate => format!("{:.2}%", 100.0 * value),
            _ => value.to_string(),
        };
        let beyond = |value, side, Threshold(bound)| {
            format!("{name} is {}, {side} of {}", show(value), show(bound))
        };
        match (value, *min, *max) {
            (Ok(value), _, Some(max)) if value > max.0 => {
                return Some(Verdict::Fail(format!(
                    "{}, after {packets} packets",
                    beyond(value, "above the maximum", max)
                )));
            }
            (Ok(value), Some(min), _) if value < min.0 => {
                let low = beyond(value, "below the minimum", min);
                return Some(if is_over { Verdict::Fail(low) } else { Verdict::Inconclusive(low) });
            }
            (Ok(value), ..) => words.push(format!("{name} is {}", show(value))),
            (Err(cause), ..) => {
                words.push(format!("{name} has no value: {cause}"));
                doubt = true;
            }
        }
    }
    Some(if doubt {
        Verdict::Inconclusive(words.join(", "))
    } else {
        Verdict::Pass(words.join(", "))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn verdict(first: [u64; 4], last: [u64; 4]) -> Option<Verdict> {
        let check = Check { metric: Metric::DropRate, min: None, max: Some(Threshold(0.01)) };
        let analysis = Analysis { min_packets: 100, checks: vec![check] };
        let [first, last] = [first, last].map(|counts| {
            let switches = ["s1", "s2"].map(|name| (name.into(), [&counts[..], &[0]].concat()));
            Reading { switches: switches.into(), ..Reading::default() }
        });
        judge(&analysis, (&first, &last), None, true)
    }

    #[test]
    fn too_little_traffic_is_no_pass_however_many_hops_count_it() {
        let expected = Verdict::Inconclusive("99 of at least 100 packets".into());
        assert_eq!(verdict([0; 4], [900, 0, 99, 0]), Some(expected));
    }

    #[test]
    fn drops_count_only_beyond_the_stable_versions_and_since_the_stage_began() {
        assert!(matches!(verdict([0, 0, 50, 50], [1000, 100, 150, 60]), Some(Verdict::Pass(_))));
        let Some(Verdict::Fail(why)) = verdict([0; 4], [1000, 100, 100, 15]) else { panic!() };
        assert!(why.contains("is 5.00%, above the maximum of 1.00%"), "{why}");
    }

    #[test]
    fn a_counter_that_went_back_gives_no_verdict() {
        assert_eq!(verdict([500, 0, 500, 0], [200, 0, 200, 0]), None);
    }
}
