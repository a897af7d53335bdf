//! Our hand-written P4Runtime messages agree with the descriptors of an independent client: in each
//! field's name, number and type, and in having it at all.

use std::fmt::Debug;
use std::process::Command;

use p4weave_p4runtime::{Message, P4Info, text, v1::*};
use p4weave_tests::{run, tools};

fn check<M: Message + Default + PartialEq + Debug + text::Submessage>(written: &str, wire: &[u8]) {
    let message = M::decode(wire).unwrap();
    assert_eq!(text::from_str::<M>(written).unwrap(), message);
    let ours = text::to_string(&message);
    let missing = written.lines().find(|line| !ours.contains(line));
    assert_eq!((missing, message.encoded_len()), (None, wire.len()));
}

#[test]
fn every_message_reads_as_finsy_wrote_it() {
    let Some(python) = tools::python() else {
        return tools::skip_outside_ci("messages", "tests/setup has not installed finsy");
    };
    let script = tools::repository().join("tests/clients/samples.py");
    let samples = run(Command::new(python).arg(script), "").unwrap();
    assert!(samples.lines().count() > 500);
    for line in samples.lines() {
        let [name, written, wire]: [String; 3] = serde_json::from_str(line).unwrap();
        macro_rules! dispatch {
            ($($kind:ident)*) => {
                match name.as_str() {
                    $(stringify!($kind) => check::<$kind>(&written, &hex::decode(wire).unwrap()),)*
                    other => panic!("{other} is not declared"),
                }
            };
        }
        dispatch! {
            P4Info WriteRequest Error ReadRequest ReadResponse SetForwardingPipelineConfigRequest
            GetForwardingPipelineConfigRequest GetForwardingPipelineConfigResponse
            CapabilitiesRequest CapabilitiesResponse StreamMessageRequest StreamMessageResponse
        }
    }
}
