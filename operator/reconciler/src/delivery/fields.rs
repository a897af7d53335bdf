//! Names the fields in which two frames differ, as a program's own parser sees them.

use std::collections::BTreeMap;
use std::sync::Arc;

use p4weave_ir::Compiled;
use p4weave_model::Port;
use p4weave_switch::{Event, Executable, Switch};

/// What the parser did not take.
const PAYLOAD: &str = "payload";

pub(super) struct Dissector {
    compiled: Arc<Compiled>,
    switch: Option<Switch>,
}

impl Dissector {
    pub fn new(compiled: &Arc<Compiled>) -> Self {
        let executable = Executable::new(compiled.clone()).ok();
        Self { compiled: compiled.clone(), switch: executable.map(|it| Switch::running(it, None)) }
    }

    /// In the order in which they stand in the frames. A field that only one has differs too.
    pub fn differences(&mut self, port: Port, one: &[u8], other: &[u8]) -> Vec<String> {
        let [one, other] = [one, other].map(|frame| self.fields(port, frame));
        let [left, right] = [&one, &other].map(|it| it.iter().cloned().collect::<BTreeMap<_, _>>());
        let names = one.iter().chain(other.iter().filter(|(name, _)| !left.contains_key(name)));
        let differing =
            names.map(|(name, _)| name).filter(|&name| left.get(name) != right.get(name));
        differing.cloned().collect()
    }

    fn fields(&mut self, port: Port, frame: &[u8]) -> Vec<(String, Vec<bool>)> {
        let trace = self.switch.as_mut().map(|it| it.trace(port, frame).trace).unwrap_or_default();
        let bits = |bytes: &[u8]| -> Vec<bool> {
            bytes
                .iter()
                .flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1 == 1))
                .collect()
        };
        let (program, mut fields) = (&self.compiled.program, Vec::<(String, Vec<bool>)>::new());
        let (mut payload, mut end) = (Vec::new(), 0);
        for event in trace {
            let Event::Extracted { header, bytes } = event else {
                if matches!(event, Event::Ingress { .. }) {
                    break;
                }
                continue;
            };
            payload.extend(frame.get(end..bytes.start).unwrap_or_default());
            end = bytes.end;
            let mut rest = bits(frame.get(bytes).unwrap_or_default());
            let header = &program.headers[header];
            for field in header.fields.iter().map(|&field| &program.fields[field]) {
                let value = rest.drain(..rest.len().min(field.width as usize));
                let name = format!("{}.{}", header.name, field.name);
                match fields.iter_mut().find(|(known, _)| *known == name) {
                    Some((_, earlier)) => earlier.extend(value),
                    None => fields.push((name, value.collect())),
                }
            }
        }
        payload.extend(frame.get(end..).unwrap_or_default());
        fields.push((PAYLOAD.to_owned(), bits(&payload)));
        fields
    }
}

/// Whether `pattern` is the field's name, or its end from a dot on. A leading `hdr.` may be given.
pub(super) fn is_named(field: &str, pattern: &str) -> bool {
    let ends = |long: &str, short| long.strip_suffix(short).is_some_and(|it| it.ends_with('.'));
    field == pattern || ends(field, pattern) || ends(pattern, field)
}
