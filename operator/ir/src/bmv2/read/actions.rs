//! Primitives, as statements.

use super::{Json, Reader, Result};
use crate::*;

fn one(op: Op) -> Result<Vec<Stmt>> {
    Ok(vec![op.into()])
}

impl<'j> Reader<'j> {
    /// The standard metadata is copied field by field, since the IR gives it a layout of its own.
    fn copy(&self, to: HeaderId, from: HeaderId) -> Result<Vec<Stmt>> {
        if ![to, from].contains(&Standard::HEADER) {
            return one(Op::CopyHeader { to, from });
        }
        self.spend(Standard::FIELDS.len())?;
        let copies = Standard::FIELDS.iter().map(|(name, _)| {
            Ok(Stmt::assign(self.field_of(to, name)?, self.field_of(from, name)?))
        });
        copies.collect()
    }

    pub(super) fn primitive(&self, json: &'j Json<'j>) -> Result<Vec<Stmt>> {
        let name = json.text_of("op")?;
        self.spend(1)?;
        let body = self.operation(name, json.get("parameters"));
        let mut body = body.map_err(|error| error.within(format!("`{name}`")))?;
        let place = json.get("source_info");
        if !place.is_null()
            && let (Ok(file), Ok(number)) = (place.text_of("filename"), place.number_of("line"))
        {
            self.spend(file.len() / 64)?;
            let line = Line { file: file.into(), number };
            body.iter_mut().for_each(|stmt| stmt.line = Some(line.clone()));
        }
        Ok(body)
    }

    fn operation(&self, name: &str, args: &'j Json<'j>) -> Result<Vec<Stmt>> {
        let value = |at| self.value(args.at(at));
        let constant = |at| self.constant(args.at(at));
        let named = |at| args.at(at).text_of("value");
        let stack = |at| self.stack_place(args.at(at));
        let header = |at| self.header_place(args.at(at));
        let into = |at, op: &dyn Fn(FieldId) -> Result<Op>| {
            self.field_place(args.at(at))?.run(&|to| one(op(to)?))
        };
        let keep = |at| self.field_lists.get(constant(at)?);
        match name {
            "assign" | "modify_field" | "set" | "assign_VL" => into(0, &|to| {
                let varbit = |field: FieldId| self.program.fields[field].kind == FieldKind::Varbit;
                Ok(match value(1)? {
                    Expr::Field(from) if varbit(to) && varbit(from) => {
                        Op::AssignVarbit { to, from }
                    }
                    value => Op::Assign(to, value),
                })
            }),
            "add_header" => header(0)?.run(&|header| one(Op::SetValid(header))),
            "remove_header" => header(0)?.run(&|header| one(Op::SetInvalid(header))),
            "assign_header" | "copy_header" => {
                header(0)?.run(&|to| header(1)?.run(&|from| self.copy(to, from)))
            }
            "assign_union" => self.union_place(args.at(0))?.run(&|to| {
                self.union_place(args.at(1))?.run(&|from| {
                    self.spend(self.members(to).count())?;
                    let pairs = self.members(to).zip(self.members(from));
                    Ok(pairs.map(|(to, from)| Op::CopyHeader { to, from }.into()).collect())
                })
            }),
            "assign_header_stack" | "assign_union_stack" => {
                one(Op::CopyStack { to: stack(0)?, from: stack(1)? })
            }
            "push" => one(Op::PushFront(stack(0)?, constant(1)?)),
            "pop" => one(Op::PopFront(stack(0)?, constant(1)?)),
            "drop" => one(Op::MarkToDrop),
            "mark_to_drop" => header(0)?.run(&|header| match header {
                Standard::HEADER => one(Op::MarkToDrop),
                copy => Ok(vec![
                    Stmt::assign(self.field_of(copy, "egress_spec")?, DROP_PORT),
                    Stmt::assign(self.field_of(copy, "mcast_grp")?, 0),
                ]),
            }),
            "exit" => one(Op::Exit),
            "no_op" => Ok(Vec::new()),
            "assert" | "assume" => one(Op::Assert(value(0)?)),
            "log_msg" => {
                let args = args.at(1).get("value").items().iter().map(|arg| self.value(arg));
                self.spend(named(0)?.len() / 64)?;
                one(Op::Log { format: named(0)?.into(), args: args.collect::<Result<_>>()? })
            }
            "register_read" => into(0, &|to| {
                Ok(Op::RegisterRead {
                    to,
                    register: self.registers.get(named(1)?)?,
                    index: value(2)?,
                })
            }),
            "register_write" => {
                let register = self.registers.get(named(0)?)?;
                one(Op::RegisterWrite { register, index: value(1)?, value: value(2)? })
            }
            "count" => one(Op::Count { counter: self.counters.get(named(0)?)?, index: value(1)? }),
            "execute_meter" => into(2, &|to| {
                Ok(Op::Meter { to, meter: self.meters.get(named(0)?)?, index: value(1)? })
            }),
            "modify_field_with_hash_based_offset" => into(0, &|to| {
                let calculation = self.calculation(self.calculations.get(named(2)?)?)?;
                Ok(Op::Hash { to, base: value(1)?, size: value(3)?, calculation })
            }),
            "modify_field_rng_uniform" => {
                into(0, &|to| Ok(Op::Random { to, low: value(1)?, high: value(2)? }))
            }
            "generate_digest" => one(Op::Digest(self.digests.get(constant(1)?)?)),
            "clone_ingress_pkt_to_egress" | "clone_egress_pkt_to_egress" => {
                one(Op::Clone { session: value(0)?, keep: keep(1)? })
            }
            // bmv2 takes the list 0 for no request at all.
            "resubmit" | "recirculate" if constant(0)? == 0 => Ok(Vec::new()),
            "resubmit" => one(Op::Resubmit(keep(0)?)),
            "recirculate" => one(Op::Recirculate(keep(0)?)),
            "truncate" => one(Op::Truncate(value(0)?)),
            _ => Err(Invalid::new("this primitive is not supported")),
        }
    }
}
