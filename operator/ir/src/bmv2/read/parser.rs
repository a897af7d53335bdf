//! The parse graph.

use super::{Index, Json, Reader, Result, block, each, ones, unsigned, width};
use crate::*;

impl<'j> Reader<'j> {
    pub(super) fn parser(&mut self, root: &'j Json<'j>) -> Result<()> {
        let parser = block(root, "parsers", "parser")?;
        let mut states = Index::default();
        each(parser, "parse_states", |name, _| states.add(name, self.state(name.into())))?;
        self.program.parser.start = Some(states.get(parser.text_of("init_state")?)?);
        each(parser, "parse_states", |name, json| {
            let mut state = states.get(name)?;
            for op in json.get("parser_ops").items() {
                for op in self.parser_ops(op)? {
                    state = self.append(state, op);
                }
            }
            let keys = json.get("transition_key").items().iter();
            let keys = keys.map(|key| self.select_key(state, key)).collect::<Result<Vec<_>>>()?;
            let transitions = self.transitions(json, &keys, &states)?;
            let state = &mut self.program.parser.states[state];
            (state.keys, state.transitions) = (keys, transitions);
            Ok(())
        })
    }

    fn state(&mut self, name: String) -> StateId {
        self.program.parser.states.push(State { name, ..State::default() })
    }

    /// Adds an operation to a state, and gives the state in which the next one belongs. A parser
    /// has no `if`, so one becomes a `select` and a state for each branch.
    fn append(&mut self, state: StateId, op: ParserOp) -> StateId {
        let ParserOp::Run(Stmt { op: Op::If { condition, then, otherwise }, .. }) = op else {
            self.program.parser.states[state].ops.push(op);
            return state;
        };
        let [yes, no, join] =
            [(); 3].map(|()| self.state(format!("branch{}", self.program.parser.states.len())));
        let to = |case, next| Transition { case, next: Some(next) };
        for (first, body) in [(yes, then), (no, otherwise)] {
            let last =
                body.into_iter().fold(first, |at, stmt| self.append(at, ParserOp::Run(stmt)));
            self.program.parser.states[last].transitions = vec![to(Case::Default, join)];
        }
        let key = self.hold(state, condition);
        let state = &mut self.program.parser.states[state];
        state.keys = vec![key];
        state.transitions =
            vec![to(Case::Values(vec![Masked::exact(1u8, 1)]), yes), to(Case::Default, no)];
        join
    }

    /// Stores a truth value at the end of a state, so that it can be selected on.
    fn hold(&mut self, state: StateId, condition: Expr) -> SelectKey {
        let name = format!("condition{}", self.program.headers.len());
        let field = self.program.add_variable(&name, 1);
        self.program.parser.states[state].ops.push(ParserOp::Run(Stmt::assign(field, condition)));
        SelectKey::Field(field)
    }

    fn parser_ops(&self, json: &'j Json<'j>) -> Result<Vec<ParserOp>> {
        let (first, second) = (json.get("parameters").at(0), json.get("parameters").at(1));
        let run = |primitive| {
            let body = self.primitive(primitive)?;
            Ok(body.into_iter().map(ParserOp::Run).collect())
        };
        Ok(vec![match json.text_of("op")? {
            "extract" => ParserOp::Extract { into: self.extracted(first)?, varbits: None },
            "extract_VL" => ParserOp::Extract {
                into: self.extracted(first)?,
                varbits: Some(self.value(second)?),
            },
            "set" if second.text_of("type") == Ok("lookahead") => {
                let (offset, width) = ahead(second.get("value"))?;
                ParserOp::Lookahead { to: self.field(first.get("value"))?, offset, width }
            }
            "set" => return run(json),
            "primitive" => return run(first),
            "advance" => ParserOp::Advance(self.value(first)?),
            "shift" => ParserOp::Advance(Expr::constant(u64::from(first.number()?) * 8)),
            "verify" => ParserOp::Verify {
                condition: self.value(first)?,
                error: second.number().map(Expr::from).or_else(|_| self.value(second))?,
            },
            other => return Err(Invalid::unsupported("parser operation", other)),
        }])
    }

    fn extracted(&self, json: &'j Json<'j>) -> Result<Extracted> {
        let value = json.get("value");
        Ok(match json.text_of("type")? {
            "regular" => Extracted::Header(self.headers.get(value.text()?)?),
            "stack" => Extracted::Next { stack: self.stacks.get(value.text()?)?, member: None },
            "union_stack" => {
                let stack = self.stacks.get(value.at(0).text()?)?;
                Extracted::Next { stack, member: Some(self.member(stack, value.at(1).text()?)?) }
            }
            other => return Err(Invalid::unsupported("target of an extract", other)),
        })
    }

    fn member(&self, stack: StackId, name: &str) -> Result<u32> {
        let position = match &self.program.stacks[stack].elements {
            Elements::Unions(unions) => {
                self.program.unions[unions[0]].members.iter().position(|member| member.0 == name)
            }
            Elements::Headers(_) => None,
        };
        position.map(|it| it as u32).ok_or_else(|| Invalid::new(format!("no member `{name}`")))
    }

    fn select_key(&mut self, state: StateId, json: &'j Json<'j>) -> Result<SelectKey> {
        let value = json.get("value");
        let last = |member: Option<&str>, field: &'j Json<'j>| {
            let stack = self.stacks.get(value.at(0).text()?)?;
            let member = member.map(|name| self.member(stack, name)).transpose()?;
            let header = self.program.element(stack, member);
            let header = header.ok_or_else(|| Invalid::new("expected a stack of headers"))?;
            let id = self.field_of(header, field.text()?)?;
            let before = self.program.headers[header].fields.iter().take_while(|&&it| it != id);
            Ok(SelectKey::Last { stack, member, field: before.count() as u32 })
        };
        match json.text_of("type")? {
            "field" => Ok(match self.source(value)? {
                KeySource::Field(field) => SelectKey::Field(field),
                valid => self.hold(state, valid.into()),
            }),
            "lookahead" => {
                ahead(value).map(|(offset, width)| SelectKey::Lookahead { offset, width })
            }
            "stack_field" => last(None, value.at(1)),
            "union_stack_field" => last(Some(value.at(1).text()?), value.at(2)),
            other => Err(Invalid::unsupported("key of a select", other)),
        }
    }

    /// bmv2 tries the default last, wherever it stands.
    fn transitions(
        &self,
        state: &'j Json<'j>,
        keys: &[SelectKey],
        states: &Index<&str, StateId>,
    ) -> Result<Vec<Transition>> {
        let widths: Vec<u32> = keys.iter().map(|&key| self.program.select_width(key)).collect();
        let total: u64 = widths.iter().map(|&width| u64::from(width)).sum();
        ensure!(total <= MAX_WIDTH.into(), "the select is wider than {MAX_WIDTH} bits");
        let padded: Vec<u32> = widths.iter().map(|width| width.next_multiple_of(8)).collect();
        let (mut transitions, mut default) = (Vec::new(), None);
        for json in state.get("transitions").items() {
            self.spend(keys.len() + total as usize / 64)?;
            // Any name that is not a state's means "accept".
            let next = json.get("next_state").text().and_then(|name| states.get(name)).ok();
            let (value, mask) =
                (json.get("value"), Some(json.get("mask")).filter(|it| !it.is_null()));
            let case = match json.get("type").text().unwrap_or("hexstr") {
                kind if kind == "default" || value.text() == Ok("default") => {
                    default = Some(Transition { case: Case::Default, next });
                    continue;
                }
                _ if keys.is_empty() => continue,
                "parse_vset" => Case::ValueSet {
                    set: self.value_sets.get(value.text()?)?,
                    masks: mask.map(|mask| split(mask, &widths)).transpose()?,
                },
                _ => {
                    let every_bit = || Ok(padded.iter().map(|&width| ones(width)).collect());
                    let masks = mask.map_or_else(every_bit, |mask| split(mask, &padded))?;
                    let parts = split(value, &padded)?.into_iter().zip(masks).zip(&widths);
                    let patterns = parts.map(|((value, mask), &width)| {
                        let value = value & &mask;
                        let fits = value.bits() <= width.into();
                        fits.then(|| Masked { value, mask: mask & ones(width) })
                    });
                    let Some(patterns) = patterns.collect() else { continue };
                    Case::Values(patterns)
                }
            };
            transitions.push(Transition { case, next });
        }
        transitions.extend(default);
        Ok(transitions)
    }
}

fn ahead(json: &Json) -> Result<(u32, u32)> {
    Ok((width(json.at(0))?, width(json.at(1))?))
}

fn split(json: &Json, widths: &[u32]) -> Result<Vec<BigUint>> {
    let mut below: u32 = widths.iter().sum();
    let whole = unsigned(json, below)?;
    let parts = widths.iter().map(|&width| {
        below -= width;
        &whole >> below & ones(width)
    });
    Ok(parts.collect())
}
