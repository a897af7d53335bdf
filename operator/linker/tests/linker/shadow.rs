use p4weave_linker::interface::{Hop, Lane, Notice, Share, Tag, Verdict, Zone};
use p4weave_model::Port;

use crate::program::*;
use crate::rig::*;

/// Samples every packet. The stable version is tag 1, and the candidate tag 2.
fn shadowing(port: u16) -> Rig {
    let version = |name, tos| program(name, &format!("h.ip.tos = {tos}; s.egress_spec = {port};"));
    let mut request = request(&[version("stable", 1), version("candidate", 2)], "stable");
    request.features.shadow = true;
    let mut rig = Rig::bare(&request);
    let reported = |chain| Hop { report: true, next_link: Some(Port(20)), ..hop(chain) };
    rig.steer(1, &Hop { shadow: Some(tag(2)), ..reported("stable") });
    rig.steer(2, &Hop { zone: Zone::SHADOW, ..reported("candidate") });
    rig.admit_all(Verdict { tag: tag(1), sampled: Share::WHOLE });
    rig
}

/// Each report's lane, tag, port and TOS. All must be of one sample.
fn reports(seen: &Seen) -> Vec<(Lane, u32, u16, u8)> {
    let notices = seen.notices();
    let Notice::Sampled { sample: first, .. } = notices[0] else { panic!("{seen:?}") };
    let report = |notice: &Notice<'_>| match *notice {
        Notice::Sampled { lane, sample, tag, port, frame } if sample == first => {
            (lane, tag.get(), port.0, frame[TOS])
        }
        _ => panic!("{seen:?}"),
    };
    let mut reports: Vec<_> = notices.iter().map(report).collect();
    reports.sort_by_key(|report| report.3);
    reports
}

#[test]
fn both_versions_are_reported_and_only_the_stable_one_is_delivered() {
    let seen = shadowing(3).send(1, &udp(1));
    assert_eq!(seen.frames, [(3, edited(&udp(1), &[(TOS, 1)]))]);
    assert_eq!(
        reports(&seen),
        [(Lane::Input, 1, 1, 0), (Lane::Output, 1, 3, 1), (Lane::Output, 2, 3, 2)]
    );
}

#[test]
fn the_candidates_copy_follows_the_path_and_no_other_link() {
    let tags = |seen: &Seen| {
        seen.frames.iter().map(|f| Tag::unwrap(&f.1).unwrap().0.get()).collect::<Vec<_>>()
    };
    assert_eq!(tags(&shadowing(21).send(1, &udp(1))), [1]);
    let onward = shadowing(20).send(1, &udp(1));
    assert_eq!(tags(&onward), [1, 2]);

    let last_hop = shadowing(3).send(20, &onward.frames[1].1);
    assert_eq!((last_hop.frames.len(), reports(&last_hop)), (0, vec![(Lane::Output, 2, 3, 2)]));
}

#[test]
fn a_packet_that_was_not_sampled_takes_one_pass() {
    let seen = shadowing(3).send(20, &tag(1).wrap(&udp(1)));
    assert_eq!((seen.passes, seen.notices().len(), seen.ports()), (1, 0, vec![3]));
}
