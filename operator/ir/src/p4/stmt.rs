//! Prints statements.

use super::expr::Scope;
use super::{Architecture, Out};
use crate::{Op, Stmt};

fn exits(stmt: &Stmt) -> bool {
    stmt.contains(|op| *op == Op::Exit)
}

/// The statements of an action or a node. The IR's `exit` takes effect only once they have all
/// run, so one that is not the last is put off.
pub fn body(scope: &Scope<'_>, arch: &mut dyn Architecture, body: &[Stmt], out: &mut Out) {
    match body {
        [rest @ .., last] if last.op == Op::Exit && !rest.iter().any(exits) => {
            statements(scope, arch, rest, out);
            out.line("exit;");
        }
        _ if body.iter().any(exits) => {
            out.line("{");
            out.close(|out| {
                out.line("bool exiting = false;");
                statements(scope, arch, body, out);
                out.line("if (exiting) { exit; }");
            });
        }
        _ => statements(scope, arch, body, out),
    }
}

fn statements(scope: &Scope<'_>, arch: &mut dyn Architecture, body: &[Stmt], out: &mut Out) {
    let (fields, headers, stacks) =
        (&scope.source.fields, &scope.source.headers, &scope.source.stacks);
    for stmt in body {
        let line = match &stmt.op {
            Op::Assign(to, value) => format!("{} = {};", fields[*to], scope.for_field(value, *to)),
            Op::AssignVarbit { to, from } => format!("{} = {};", fields[*to], fields[*from]),
            Op::SetValid(header) => format!("{}.setValid();", headers[*header]),
            Op::SetInvalid(header) => format!("{}.setInvalid();", headers[*header]),
            Op::CopyHeader { to, from } => format!("{} = {};", headers[*to], headers[*from]),
            Op::CopyStack { to, from } => format!("{} = {};", stacks[*to], stacks[*from]),
            Op::PushFront(stack, count) => format!("{}.push_front({count});", stacks[*stack]),
            Op::PopFront(stack, count) => format!("{}.pop_front({count});", stacks[*stack]),
            Op::Exit => "exiting = true;".into(),
            Op::If { condition, then, otherwise } => {
                let head = format!("if ({})", scope.condition(condition));
                out.block(head, |out| statements(scope, arch, then, out));
                if !otherwise.is_empty() {
                    out.chain("else", |out| statements(scope, arch, otherwise, out));
                }
                continue;
            }
            Op::While { condition, body } => {
                let head = format!("for (; {};)", scope.condition(condition));
                out.block(head, |out| statements(scope, arch, body, out));
                continue;
            }
            op => {
                out.lines(arch.operation(scope, op));
                continue;
            }
        };
        out.line(line);
    }
}
