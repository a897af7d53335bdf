//! Turns packet tests, as written, into bytes and ports.

use p4weave_api::{Fault, Locate, Packet, PacketTest, each, refuse};
use p4weave_model::{Expected, FabricTest, Test};

use crate::packet::frame;
use crate::value::port;

/// A program's tests, which name no switch. Faults have paths from within the spec.
pub fn program_tests(specs: &[PacketTest]) -> Result<Vec<Test>, Fault> {
    numbered(specs, |spec, test| {
        let unplaced = |packet: &Packet| match packet.switch {
            Some(_) => refuse!(at "switch", "only a Fabric's tests name switches"),
            None => Ok(()),
        };
        unplaced(&spec.send).at("send")?;
        each::<_, _, ()>("expect", &spec.expect, unplaced)?;
        Ok(test)
    })
}

/// A fabric's tests. Faults have paths from within the spec.
pub fn fabric_tests(specs: &[PacketTest]) -> Result<Vec<FabricTest>, Fault> {
    numbered(specs, |spec, test| match &spec.send.switch {
        Some(switch) => Ok(FabricTest { switch: switch.as_str().into(), test }),
        None => refuse!(at "send", "a Fabric's test needs the `switch` where the packet enters"),
    })
}

fn numbered<T>(
    specs: &[PacketTest],
    finish: impl Fn(&PacketTest, Test) -> Result<T, Fault>,
) -> Result<Vec<T>, Fault> {
    let mut number = 0;
    each("tests", specs, |spec| {
        number += 1;
        let name = if spec.name.is_empty() { format!("test {number}") } else { spec.name.clone() };
        let Expected { port: Some(port), frame: Some(frame), .. } =
            packet(&spec.send).at("send")?
        else {
            refuse!(at "send", "the packet needs a `port`, and `hex` or `layers`");
        };
        finish(spec, Test { name, port, frame, expect: each("expect", &spec.expect, packet)? })
    })
}

fn packet(spec: &Packet) -> Result<Expected, Fault> {
    Ok(Expected {
        switch: spec.switch.as_deref().map(Into::into),
        port: spec.port.map(port).transpose().at("port")?,
        frame: frame(spec)?,
    })
}
