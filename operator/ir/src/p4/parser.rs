//! Prints a parser's value sets and states.

use super::control::pattern_of;
use super::expr::{Scope, literal};
use super::source::{Source, annotations};
use super::{Architecture, Out, commas, stmt};
use crate::*;

pub fn print(source: &Source<'_>, arch: &mut dyn Architecture, out: &mut Out) {
    let (program, mut names) = (source.program, source.names.clone());
    let sets: Vec<_> = program.value_sets.values().map(|set| names.fresh(&set.name)).collect();
    let states: Vec<_> =
        program.parser.states.values().map(|state| names.fresh(&state.name)).collect();
    let target = |next: Option<StateId>| next.map_or("accept", |next| &states[next.index()]);
    let scope = Scope { source, params: &[] };
    for (id, set) in &program.value_sets {
        let uses = |state: &&State| {
            state
                .transitions
                .iter()
                .any(|t| matches!(t.case, Case::ValueSet { set, .. } if set == id))
        };
        let keys = program.parser.states.values().find(uses).map_or(&[][..], |state| &state.keys);
        let ty = match keys {
            [] | [_] => format!("bit<{}>", set.width),
            _ => format!(
                "tuple<{}>",
                commas(keys.iter().map(|&key| format!("bit<{}>", program.select_width(key))))
            ),
        };
        out.line(annotations(&set.name, &source.info.value_sets));
        out.line(format_args!("value_set<{ty}>({}) {};", set.size, sets[id.index()]));
    }
    out.gap();
    out.block("state start", |out| {
        out.line(format_args!("transition {};", target(program.parser.start)))
    });
    for (state, name) in program.parser.states.values().zip(&states) {
        out.gap();
        out.block(format_args!("state {name}"), |out| {
            state.ops.iter().for_each(|op| operation(&scope, arch, op, out));
            let Some(first) = state.transitions.first().filter(|_| !state.keys.is_empty()) else {
                let next = state.transitions.first().and_then(|only| only.next);
                return out.line(format_args!("transition {};", target(next)));
            };
            let keys = commas(state.keys.iter().map(|&key| select_key(&scope, key)));
            out.block(format_args!("transition select({keys})"), |out| {
                for Transition { case, next } in &state.transitions {
                    let case = match case {
                        Case::Default => "default".into(),
                        Case::ValueSet { set, .. } => sets[set.index()].clone(),
                        Case::Values(values) => patterns(program, &state.keys, values),
                    };
                    out.line(format_args!("{case}: {};", target(*next)));
                }
                if state.transitions.last().unwrap_or(first).case != Case::Default {
                    out.line("default: accept;");
                }
            });
        });
    }
}

fn patterns(program: &Program, keys: &[SelectKey], values: &[Masked]) -> String {
    let each = keys.iter().zip(values).map(|(&key, masked)| {
        let width = program.select_width(key);
        pattern_of(masked, width, |value| literal(&value.clone().into(), width))
    });
    if keys.len() == 1 { commas(each) } else { format!("({})", commas(each)) }
}

fn lookahead(offset: u32, width: u32) -> String {
    let slice = if offset > 0 { format!("[{}:0]", width - 1) } else { String::new() };
    format!("packet.lookahead<bit<{}>>(){slice}", offset + width)
}

/// The path of something in a stack's first element, with `place` instead of that element.
fn through(path: &str, place: &str) -> String {
    path.replacen("[0]", place, 1)
}

fn select_key(scope: &Scope<'_>, key: SelectKey) -> String {
    let program = scope.source.program;
    let bits = |field: FieldId| scope.argument(&field.into(), program.select_width(key));
    match key {
        SelectKey::Field(field) => bits(field),
        SelectKey::Lookahead { offset, width } => lookahead(offset, width),
        SelectKey::Last { stack, member, field } => through(
            &program.element_field(stack, member, field).map(bits).unwrap_or_default(),
            ".last",
        ),
    }
}

fn operation(scope: &Scope<'_>, arch: &mut dyn Architecture, op: &ParserOp, out: &mut Out) {
    let source = scope.source;
    let line = match op {
        ParserOp::Extract { into, varbits } => {
            let header = match *into {
                Extracted::Header(header) => source.headers[header].clone(),
                Extracted::Next { stack, member } => {
                    let first = source.program.element(stack, member);
                    through(first.map_or("", |first| &source.headers[first]), ".next")
                }
            };
            let length = varbits.iter().map(|bits| scope.argument(bits, 32));
            format!("packet.extract({});", commas([header].into_iter().chain(length)))
        }
        ParserOp::Lookahead { to, offset, width } => {
            scope.store(*to, lookahead(*offset, *width), *width)
        }
        ParserOp::Advance(bits) => format!("packet.advance({});", scope.argument(bits, 32)),
        ParserOp::Verify { condition, error } => {
            format!(
                "verify({}, {});",
                scope.condition(condition),
                super::expr::bare(scope.error(error))
            )
        }
        ParserOp::Run(statement) => {
            return stmt::body(scope, arch, std::slice::from_ref(statement), out);
        }
    };
    out.line(line);
}
