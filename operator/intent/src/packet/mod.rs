//! Builds frames from hexadecimal or from layers.

mod headers;

use p4weave_api::{Fault, Layer, Locate, Packet, each, refuse};

use headers::{Header, Kind};

/// The longest frame that a test may hold.
const MAX_FRAME: usize = 65_535;

/// The bytes of a packet, if it gives any.
pub fn frame(packet: &Packet) -> Result<Option<Vec<u8>>, Fault> {
    match (&packet.hex, &packet.layers) {
        (None, None) => Ok(None),
        (Some(text), None) => hex(text).map(Some).at("hex"),
        (None, Some(layers)) => build(layers).map(Some),
        (Some(_), Some(_)) => refuse!("give either `hex` or `layers`"),
    }
}

/// Bytes in hexadecimal. White space, colons and a leading `0x` are ignored.
pub fn hex(text: &str) -> Result<Vec<u8>, Fault> {
    let text = text.trim();
    let digits: String = (text.strip_prefix("0x").unwrap_or(text).chars())
        .filter(|c| !c.is_whitespace() && *c != ':')
        .collect();
    if let Some(other) = digits.chars().find(|c| !c.is_ascii_hexdigit()) {
        refuse!("{other:?} is not a hexadecimal digit");
    }
    if digits.len() > 2 * MAX_FRAME {
        refuse!("a frame has at most {MAX_FRAME} bytes");
    }
    hex::decode(&digits)
        .map_err(|_| Fault::new(format!("{} digits are not a whole number of bytes", digits.len())))
}

/// Works from the innermost layer out, since lengths and checksums cover what follows.
fn build(layers: &[Layer]) -> Result<Vec<u8>, Fault> {
    let headers: Vec<Header> = {
        let mut outer = None;
        each("layers", layers, |layer| {
            let header = Header::new(layer, outer)?;
            outer = Some(header.kind);
            Ok(header)
        })?
    };
    let mut frame = Vec::new();
    for (index, header) in headers.iter().enumerate().rev() {
        let inner = headers.get(index + 1).map(|inner| inner.kind);
        let network = headers[..index].iter().rfind(|h| matches!(h.kind, Kind::Ipv4 | Kind::Ipv6));
        frame = header.wrap(frame, inner, network);
        if frame.len() > MAX_FRAME {
            refuse!(at "layers", "a frame has at most {MAX_FRAME} bytes");
        }
    }
    Ok(frame)
}

/// The number of a protocol or an EtherType that may be written by name.
pub(crate) fn well_known(name: &str) -> Option<&'static str> {
    Some(match name.to_ascii_lowercase().as_str() {
        "icmp" => "1",
        "tcp" => "6",
        "udp" => "17",
        "icmpv6" => "58",
        "sctp" => "132",
        "ipv4" => "0x0800",
        "arp" => "0x0806",
        "ipv6" => "0x86dd",
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use etherparse::PacketBuilder;
    use serde_json::json;

    use super::*;

    fn built(layers: serde_json::Value) -> Result<Vec<u8>, Fault> {
        build(&serde_json::from_value::<Vec<Layer>>(layers).unwrap())
    }

    #[test]
    fn types_lengths_and_checksums_agree_with_another_builder() {
        let link = || PacketBuilder::ethernet2([0, 0, 0, 0, 0, 1], [0, 0, 0, 0, 0, 2]);
        let ethernet = json!({"ethernet": {"src": 1, "dst": "00:00:00:00:00:02"}});
        let (mut tcp, mut udp, mut icmp) = (Vec::new(), Vec::new(), Vec::new());

        let ipv4 = link().ipv4([10, 0, 0, 1], [10, 0, 0, 2], 64);
        ipv4.tcp(5, 80, 7, 8192).syn().ack(0).write(&mut tcp, b"odd").unwrap();
        let layers = json!([ethernet, {"ipv4": {"src": "10.0.0.1", "dst": "10.0.0.2", "flags": 2}},
            {"tcp": {"srcPort": 5, "dstPort": 80, "seq": 7, "flags": "SYN|ACK"}}, {"text": "odd"}]);
        assert_eq!(built(layers), Ok(tcp));

        let ipv6 = || link().ipv6(1u128.to_be_bytes(), 2u128.to_be_bytes(), 64);
        let network = json!({"ipv6": {"src": "::1", "dst": "::2"}});
        ipv6().udp(5, 53).write(&mut udp, &[0xab, 0xcd]).unwrap();
        let layers = json!([ethernet, network, {"udp": {"srcPort": 5, "dstPort": 53}},
            {"fields": [{"bits": 4, "value": 10}, {"bits": 12, "value": "0xbcd"}]}]);
        assert_eq!(built(layers), Ok(udp));

        ipv6().icmpv6_echo_request(3, 4).write(&mut icmp, &[]).unwrap();
        assert_eq!(built(json!([ethernet, network, {"icmp": {"id": 3, "seq": 4}}])), Ok(icmp));
    }

    #[test]
    fn a_fault_names_its_layer_and_field() {
        let fault = built(json!([{"ethernet": {}}, {"ipv4": {"ttl": 256}}])).unwrap_err();
        assert_eq!(fault.to_string(), "layers[1].ipv4.ttl: 256 needs 9 bits, and the field has 8");
    }
}
