//! Compares what left with what a test expects, and says how they differ.

use p4weave_model::{Expected, Port, SwitchName};
use petgraph::algo::maximum_matching;
use petgraph::graph::{NodeIndex, UnGraph};

use crate::Departure;

/// How many bytes of a frame a message shows.
const SHOWN: usize = 128;

/// The result of one test.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Verdict {
    pub name: String,
    pub failure: Option<String>,
}

impl Verdict {
    /// What to say of it, if it failed.
    pub fn complaint(&self) -> Option<String> {
        Some(format!("the test {:?} fails: {}", self.name, self.failure.as_ref()?))
    }
}

fn accepts(expected: &Expected, found: &Departure) -> bool {
    (expected.switch.is_none() || expected.switch == found.switch)
        && expected.port.is_none_or(|port| port == found.port)
        && expected.frame.as_ref().is_none_or(|frame| *frame == found.frame)
}

/// None if each packet meets an expectation of its own. Taking the first that fits would not do:
/// one that accepts anything could take the only packet that another accepts.
pub(crate) fn compare(expected: &[Expected], found: &[Departure]) -> Option<String> {
    let mut graph = UnGraph::<(), ()>::default();
    let wanted: Vec<_> = expected.iter().map(|item| (graph.add_node(()), item)).collect();
    let left: Vec<_> = found.iter().map(|packet| (graph.add_node(()), packet)).collect();
    for &(one, item) in &wanted {
        let fitting = left.iter().filter(|(_, packet)| accepts(item, packet));
        graph.extend_with_edges(fitting.map(|&(other, _)| (one, other)));
    }
    let matching = maximum_matching(&graph);
    let is_single = |node: NodeIndex| !matching.contains_node(node);
    let missing = wanted.iter().find(|(node, _)| is_single(*node)).map(|(_, item)| *item);
    let extra = left.iter().find(|(node, _)| is_single(*node)).map(|(_, packet)| *packet);
    let got = |packet: &Departure| show(&packet.switch, Some(packet.port), Some(&packet.frame));
    let want = |item: &Expected| show(&item.switch, item.port, item.frame.as_deref());
    Some(match (missing, extra) {
        (None, None) => return None,
        (Some(item), Some(packet)) => {
            format!("expected {}, got {}{}", want(item), got(packet), difference(item, packet))
        }
        (Some(item), None) if found.is_empty() => format!("expected {}, got nothing", want(item)),
        (Some(item), None) => {
            format!("expected also {}, but only {} left", want(item), found.len())
        }
        (None, Some(packet)) if expected.is_empty() => {
            format!("expected a drop, got {}", got(packet))
        }
        (None, Some(packet)) => format!("got also {}, which was not expected", got(packet)),
    })
}

fn show(switch: &Option<SwitchName>, port: Option<Port>, frame: Option<&[u8]>) -> String {
    let bytes = match frame {
        None => "a packet".to_owned(),
        Some([]) => "an empty frame".to_owned(),
        Some(frame) if frame.len() > SHOWN => hex::encode(&frame[..SHOWN]) + "...",
        Some(frame) => hex::encode(frame),
    };
    let port = port.map(|port| format!(" on port {port}")).unwrap_or_default();
    let switch = switch.as_ref().map(|switch| format!(" at {switch}")).unwrap_or_default();
    format!("{bytes}{port}{switch}")
}

fn difference(item: &Expected, packet: &Departure) -> String {
    let (Some(wanted), found) = (&item.frame, &packet.frame) else { return String::new() };
    match wanted.iter().zip(found).position(|(one, other)| one != other) {
        Some(at) => format!("; byte {at} is {:02x}, not {:02x}", found[at], wanted[at]),
        None if wanted.len() != found.len() => {
            format!("; it has {} bytes, not {}", found.len(), wanted.len())
        }
        None => String::new(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(port: u16) -> Expected {
        Expected { port: Some(Port(port)), ..Expected::default() }
    }

    #[test]
    fn a_wildcard_does_not_take_the_packet_that_another_item_needs() {
        let found = [Departure::new(Port(1), &[]), Departure::new(Port(2), &[])];
        assert_eq!(compare(&[Expected::default(), at(1)], &found), None);
        assert!(compare(&[at(1), at(1)], &found).is_some());
        assert!(compare(&[at(1)], &found).is_some());
    }

    #[test]
    fn the_first_wrong_byte_is_named() {
        let expected = Expected { frame: Some(vec![1, 2]), ..at(1) };
        assert_eq!(
            compare(&[expected], &[Departure::new(Port(1), &[1, 3])]).as_deref(),
            Some("expected 0102 on port 1, got 0103 on port 1; byte 1 is 03, not 02")
        );
    }
}
