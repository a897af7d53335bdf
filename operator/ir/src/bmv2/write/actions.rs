//! Expressions and statements, as bmv2's operands and primitives.

use num_traits::{Signed, Zero};

use super::{Json, Named, Writer, typed};
use crate::bmv2::VALID;
use crate::*;

fn operation<'a>(op: &'a str, left: Json<'a>, right: Json<'a>) -> Json<'a> {
    typed("expression", object! { "op": op, "left": left, "right": right })
}

fn number<'a>(value: impl Into<BigInt>) -> Json<'a> {
    let value = value.into();
    let sign = if value.is_negative() { "-" } else { "" };
    typed("hexstr", format!("{sign}0x{:x}", value.magnitude()))
}

pub(super) fn call<'a>(op: &'a str, parameters: Json<'a>) -> Json<'a> {
    object! { "op": op, "parameters": parameters }
}

impl<'a> Writer<'a> {
    /// bmv2 keeps truth values and numbers apart. This gives a number.
    pub(super) fn data(&self, expr: &Expr) -> Json<'a> {
        let cast = |op, operand, width: &u32| operation(op, self.data(operand), number(*width));
        match expr {
            Expr::Const(value) => number(value.clone()),
            Expr::Field(field) => typed("field", self.field(*field)),
            Expr::Param(index) => typed("local", *index),
            Expr::Valid(header) => {
                typed("field", list![&self.program.headers[*header].name, VALID])
            }
            Expr::NextIndex(stack) => operation("size_stack", Json::Null, self.stack(*stack)),
            Expr::Unary(UnaryOp::Complement, it) => operation("~", Json::Null, self.data(it)),
            Expr::Unary(UnaryOp::WrapSigned(width), it) => cast("two_comp_mod", it, width),
            Expr::Unary(UnaryOp::SaturateSigned(width), it) => cast("sat_cast", it, width),
            Expr::Unary(UnaryOp::SaturateUnsigned(width), it) => cast("usat_cast", it, width),
            Expr::Binary(op, left, right) if !expr.is_truth_value() => {
                operation(op.name(), self.data(left), self.data(right))
            }
            Expr::Select(condition, then, otherwise) => {
                let (left, right) = (self.data(then), self.data(otherwise));
                let cond = self.truth(condition);
                typed(
                    "expression",
                    object! { "op": "?", "left": left, "right": right, "cond": cond },
                )
            }
            Expr::Unary(UnaryOp::Not, _) | Expr::Binary(..) => {
                operation("b2d", Json::Null, self.truth(expr))
            }
        }
    }

    pub(super) fn truth(&self, expr: &Expr) -> Json<'a> {
        match expr {
            Expr::Const(value) => typed("bool", !value.is_zero()),
            Expr::Unary(UnaryOp::Not, it) => operation("not", Json::Null, self.truth(it)),
            Expr::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => {
                operation(op.name(), self.truth(left), self.truth(right))
            }
            Expr::Binary(op, left, right) if expr.is_truth_value() => {
                operation(op.name(), self.data(left), self.data(right))
            }
            _ => operation("d2b", Json::Null, self.data(expr)),
        }
    }

    /// An argument of a primitive.
    pub(super) fn argument(&self, expr: &Expr) -> Json<'a> {
        match expr {
            Expr::Const(_) | Expr::Field(_) | Expr::Valid(_) => self.data(expr),
            Expr::Param(index) => typed("runtime_data", *index),
            _ => typed("expression", self.data(expr)),
        }
    }

    /// bmv2 stores a number of the right width in a signed field without looking at its sign bit.
    pub(super) fn stored(&self, to: FieldId, value: &Expr) -> Json<'a> {
        let Field { width, kind, .. } = self.program.fields[to];
        let in_range = match value {
            Expr::Const(value) => value.bits() < width.into(),
            Expr::Field(from) => {
                let from = &self.program.fields[*from];
                from.width < width || from.width == width && from.kind == FieldKind::Signed
            }
            Expr::Unary(UnaryOp::WrapSigned(to) | UnaryOp::SaturateSigned(to), _) => *to <= width,
            _ => false,
        };
        if kind != FieldKind::Signed || in_range {
            return self.argument(value);
        }
        self.argument(&value.clone().unary(UnaryOp::WrapSigned(width)))
    }

    fn stack(&self, stack: StackId) -> Json<'a> {
        let Stack { name, elements } = &self.program.stacks[stack];
        match elements {
            Elements::Headers(_) => typed("header_stack", name),
            Elements::Unions(_) => typed("header_union_stack", name),
        }
    }

    /// Declares an action, and gives its id.
    pub(super) fn action(
        &mut self,
        name: Json<'a>,
        params: &'a [Param],
        body: &'a [Stmt],
    ) -> usize {
        let mut primitives = Vec::new();
        self.primitives(body, &mut primitives);
        let params = params.iter().map(|it| object! { "name": &it.name, "bitwidth": it.width });
        let id = self.actions.len();
        self.actions.push(object! {
            "name": name, "id": id, "runtime_data": Json::from_iter(params),
            "primitives": primitives,
        });
        id
    }

    pub(super) fn primitives(&mut self, body: &'a [Stmt], out: &mut Vec<Json<'a>>) {
        for stmt in body {
            let test = out.len();
            match &stmt.op {
                Op::If { condition, then, otherwise } => {
                    out.push(Json::Null);
                    self.primitives(then, out);
                    let mut skip_to = out.len();
                    if !otherwise.is_empty() {
                        out.push(Json::Null);
                        self.primitives(otherwise, out);
                        out[skip_to] = call("_jump", list![number(out.len())]);
                        skip_to += 1;
                    }
                    out[test] = self.jump_unless(condition, skip_to);
                }
                Op::While { condition, body } => {
                    out.push(Json::Null);
                    self.primitives(body, out);
                    out.push(call("_jump", list![number(test)]));
                    out[test] = self.jump_unless(condition, out.len());
                }
                op => {
                    let mut primitive = self.primitive(op);
                    // Other lines are left out, so that a new comment does not make a new pipeline.
                    if let (Op::Assert(_), Some(line)) = (op, &stmt.line) {
                        let place = object! { "filename": &*line.file, "line": line.number };
                        primitive.set("source_info", place);
                    }
                    out.push(primitive);
                }
            }
        }
    }

    fn jump_unless(&self, condition: &Expr, target: usize) -> Json<'a> {
        // The jump looks at 32 bits of its operand only.
        let condition = match condition {
            Expr::Field(field) if self.program.fields[*field].width < 32 => self.data(condition),
            _ if condition.is_truth_value() => self.argument(condition),
            _ => typed("expression", operation("b2d", Json::Null, self.truth(condition))),
        };
        call("_jump_if_zero", list![condition, number(target)])
    }

    fn primitive(&mut self, op: &'a Op) -> Json<'a> {
        let program = self.program;
        let hash = match op {
            Op::Hash { calculation, .. } => self.calculation(calculation),
            _ => String::new(),
        };
        let field = |field: &FieldId| typed("field", self.field(*field));
        let value = |expr| self.argument(expr);
        let array = |id: &RegisterId| typed("register_array", &program.registers[*id].name);
        let list = |list: &Option<FieldListId>| number(self.field_list(*list));
        let (name, parameters) = match op {
            Op::Assign(to, from) => ("assign", list![field(to), self.stored(*to, from)]),
            Op::AssignVarbit { to, from } => ("assign_VL", list![field(to), field(from)]),
            Op::If { .. } | Op::While { .. } => ("no_op", list![]),
            Op::SetValid(header) => ("add_header", list![self.header(*header)]),
            Op::SetInvalid(header) => ("remove_header", list![self.header(*header)]),
            Op::CopyHeader { to, from } => {
                ("assign_header", list![self.header(*to), self.header(*from)])
            }
            Op::CopyStack { to, from } => {
                let name = match program.stacks[*to].elements {
                    Elements::Headers(_) => "assign_header_stack",
                    Elements::Unions(_) => "assign_union_stack",
                };
                (name, list![self.stack(*to), self.stack(*from)])
            }
            Op::PushFront(stack, by) => ("push", list![self.stack(*stack), number(*by)]),
            Op::PopFront(stack, by) => ("pop", list![self.stack(*stack), number(*by)]),
            Op::MarkToDrop => {
                ("mark_to_drop", list![typed("header", &program.headers[Standard::HEADER].name)])
            }
            Op::Exit => ("exit", list![]),
            Op::Assert(condition) => ("assert", list![value(condition)]),
            Op::Log { format, args } => {
                let args = typed("parameters_vector", Json::from_iter(args.iter().map(value)));
                ("log_msg", list![typed("string", format), args])
            }
            Op::RegisterRead { to, register, index } => {
                ("register_read", list![field(to), array(register), value(index)])
            }
            Op::RegisterWrite { register, index, value: new } => {
                ("register_write", list![array(register), value(index), value(new)])
            }
            Op::Count { counter, index } => {
                let counter = typed("counter_array", &program.counters[*counter].name);
                ("count", list![counter, value(index)])
            }
            Op::Meter { to, meter, index } => {
                let meter = typed("meter_array", &program.meters[*meter].name);
                ("execute_meter", list![meter, value(index), field(to)])
            }
            Op::Hash { to, base, size, .. } => (
                "modify_field_with_hash_based_offset",
                list![field(to), value(base), typed("calculation", hash), value(size)],
            ),
            Op::Random { to, low, high } => {
                ("modify_field_rng_uniform", list![field(to), value(low), value(high)])
            }
            Op::Digest(digest) => ("generate_digest", list![number(1), number(digest.index() + 1)]),
            // The primitive for egress is the same one under another name.
            Op::Clone { session, keep } => {
                self.need(Standard::EGRESS_RID);
                ("clone_ingress_pkt_to_egress", list![value(session), list(keep)])
            }
            Op::Resubmit(keep) => ("resubmit", list![list(keep)]),
            Op::Recirculate(keep) => ("recirculate", list![list(keep)]),
            Op::Truncate(length) => ("truncate", list![value(length)]),
        };
        call(name, parameters)
    }
}
