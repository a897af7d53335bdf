//! The parse graph.

use rustc_hash::FxHashSet;

use super::actions::call;
use super::{Json, Writer, distinct, hex, typed};
use crate::*;

impl<'a> Writer<'a> {
    pub(super) fn parser(&mut self) -> Json<'a> {
        let parser = &self.program.parser;
        let mut taken = FxHashSet::default();
        let names: PrimaryMap<StateId, String> =
            parser.states.values().map(|state| distinct(&state.name, &mut taken)).collect();
        let states = parser.states.iter().map(|(id, state)| {
            let transitions = state.transitions.iter().map(|transition| {
                let mut json = self.case(state, &transition.case);
                json.set("next_state", transition.next.map(|next| names[next].clone()));
                json
            });
            let transitions = Json::from_iter(transitions);
            object! {
                "name": names[id].clone(), "id": id.index(),
                "parser_ops": Json::from_iter(state.ops.iter().map(|op| self.parser_op(op))),
                "transition_key": Json::from_iter(state.keys.iter().map(|&key| self.key(key))),
                "transitions": transitions,
            }
        });
        let mut states: Vec<_> = states.collect();
        let start = parser.start.map(|start| names[start].clone()).unwrap_or_else(|| {
            let name = distinct("start", &mut taken);
            states.push(object! { "name": name.clone(), "id": states.len() });
            name
        });
        object! { "name": "parser", "id": 0u32, "init_state": start, "parse_states": states }
    }

    fn member(&self, stack: StackId, member: u32) -> Option<&'a String> {
        let Elements::Unions(unions) = &self.program.stacks[stack].elements else { return None };
        Some(&self.program.unions[unions[0]].members[member as usize].0)
    }

    fn parser_op(&mut self, op: &'a ParserOp) -> Json<'a> {
        let program = self.program;
        match op {
            ParserOp::Extract { into, varbits } => {
                let into = match *into {
                    Extracted::Header(header) => typed("regular", &program.headers[header].name),
                    Extracted::Next { stack, member: None } => {
                        typed("stack", &program.stacks[stack].name)
                    }
                    Extracted::Next { stack, member: Some(member) } => {
                        let member = self.member(stack, member);
                        typed("union_stack", list![&program.stacks[stack].name, member])
                    }
                };
                match varbits {
                    None => call("extract", list![into]),
                    Some(bits) => {
                        call("extract_VL", list![into, typed("expression", self.data(bits))])
                    }
                }
            }
            ParserOp::Lookahead { to, offset, width } => {
                let ahead = typed("lookahead", list![*offset, *width]);
                call("set", list![typed("field", self.field(*to)), ahead])
            }
            ParserOp::Advance(bits) => call("advance", list![self.argument(bits)]),
            ParserOp::Verify { condition, error } => {
                call("verify", list![self.truth(condition), self.data(error)])
            }
            ParserOp::Run(Stmt { op: Op::Assign(to, value), .. }) => {
                call("set", list![typed("field", self.field(*to)), self.stored(*to, value)])
            }
            ParserOp::Run(stmt) => {
                let mut primitive = Vec::new();
                self.primitives(std::slice::from_ref(stmt), &mut primitive);
                call("primitive", primitive.into())
            }
        }
    }

    fn key(&self, key: SelectKey) -> Json<'a> {
        let program = self.program;
        match key {
            SelectKey::Field(field) => typed("field", self.field(field)),
            SelectKey::Lookahead { offset, width } => typed("lookahead", list![offset, width]),
            SelectKey::Last { stack, member, field } => {
                let name = &program.stacks[stack].name;
                let field = program.element_field(stack, member, field);
                let field = field.map(|field| &program.fields[field].name);
                match member.and_then(|member| self.member(stack, member)) {
                    None => typed("stack_field", list![name, field]),
                    Some(member) => typed("union_stack_field", list![name, member, field]),
                }
            }
        }
    }

    /// Each key takes whole bytes in a value and its mask, but not in the mask of a value set.
    fn case(&self, state: &State, case: &Case) -> Json<'a> {
        let widths = || state.keys.iter().map(|&key| self.program.select_width(key));
        let padded = || widths().map(|width| width.next_multiple_of(8));
        match case {
            Case::Values(patterns) if !patterns.is_empty() => {
                let exact = |(it, width): (&Masked, u32)| it.mask.count_ones() == u64::from(width);
                let mask = (!patterns.iter().zip(widths()).all(exact))
                    .then(|| concatenate(patterns.iter().map(|it| &it.mask).zip(padded())));
                let value = concatenate(patterns.iter().map(|it| &it.value).zip(padded()));
                object! { "type": "hexstr", "value": value, "mask": mask }
            }
            Case::ValueSet { set, masks } => object! {
                "type": "parse_vset", "value": &self.program.value_sets[*set].name,
                "mask": masks.as_ref().map(|masks| concatenate(masks.iter().zip(widths()))),
            },
            _ => object! { "type": "default", "value": Json::Null, "mask": Json::Null },
        }
    }
}

fn concatenate<'a>(parts: impl Iterator<Item = (&'a BigUint, u32)>) -> String {
    let (value, width) = parts.fold((BigUint::ZERO, 0), |(whole, total), (part, width)| {
        (whole << width | part, total + width)
    });
    hex(&value, width)
}
