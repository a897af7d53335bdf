//! Removes the parts of the host that a pipeline's members leave unused.
//!
//! The host is written for every case. A field of it that nothing writes is zero, and one that
//! nothing reads need not be written; what follows from that is folded away. This matters on bmv2,
//! which clears every metadata field for every packet.

use std::collections::BTreeSet;

use p4weave_ir::visit::{Access, Visitor, Walk};
use p4weave_ir::*;

use crate::analysis::Usage;
use crate::build::expand_program;

/// `own` are the host's blocks of metadata.
pub(crate) fn simplify(program: &mut Program, own: &[HeaderId]) {
    // To be kept through a pass is no use of a field.
    let lists = std::mem::take(&mut program.field_lists);
    let mut live: BTreeSet<_> =
        own.iter().flat_map(|&h| program.headers[h].fields.clone()).collect();
    let all = live.clone();
    let usage = loop {
        let usage = Usage::of(program);
        let zero: BTreeSet<_> =
            live.iter().copied().filter(|f| !usage.writes.contains_key(f)).collect();
        let before = live.len();
        live.retain(|field| usage.reads.contains(field) && !zero.contains(field));
        if live.len() == before {
            break usage;
        }
        program.walk(&mut Fold { zero });
        expand_program(program, |stmt, body| match stmt.op {
            Op::Assign(to, _) if all.contains(&to) && !usage.reads.contains(&to) => {}
            _ => body.push(stmt),
        });
        [&mut program.ingress, &mut program.egress].into_iter().for_each(shorten);
    };
    program.field_lists = lists;
    remove_fields(program, &all.into_iter().filter(|&field| !usage.touches(field)).collect());
}

struct Fold {
    zero: BTreeSet<FieldId>,
}

fn truth(expr: &Expr) -> Option<bool> {
    expr.as_const().map(|value| *value != BigInt::ZERO)
}

impl Visitor for Fold {
    fn expr(&mut self, expr: &mut Expr) {
        use BinaryOp::*;
        let take = |operand: &mut Expr| std::mem::replace(operand, 0.into());
        *expr = match expr {
            Expr::Field(field) if self.zero.contains(field) => 0.into(),
            Expr::Select(condition, a, b) => match truth(condition) {
                Some(holds) => take(if holds { a } else { b }),
                None => return,
            },
            Expr::Binary(op, a, b) => match (*op, truth(a), truth(b)) {
                (Eq | Ne, Some(_), Some(_)) => u32::from((a == b) == (*op == Eq)).into(),
                (And, Some(false), _) | (And, _, Some(false)) => 0.into(),
                (And, _, Some(true)) | (Or, _, Some(false)) if a.is_truth_value() => take(a),
                (And, _, Some(true)) | (Or, _, Some(false)) => take(a).binary(Ne, 0),
                (Add | Sub, _, Some(false)) => take(a),
                _ => return,
            },
            _ => return,
        };
    }
}

/// Bypasses the nodes that do nothing, and drops what is then unreachable.
fn shorten(control: &mut Control) {
    let mut nodes = PrimaryMap::<NodeId, Node>::new();
    let mut moved = SecondaryMap::<NodeId, Option<NodeId>>::new();
    for id in control.order().into_iter().rev() {
        let mut node =
            std::mem::replace(&mut control.nodes[id], Node::Run { body: Vec::new(), next: None });
        node.successors_mut()
            .into_iter()
            .for_each(|next| *next = next.and_then(|next| moved[next]));
        moved[id] = match node {
            Node::Run { ref body, next } if body.is_empty() => next,
            Node::Branch { then, otherwise, .. } if then == otherwise => then,
            Node::Branch { condition: ref constant @ Expr::Const(_), then, otherwise } => {
                if truth(constant) == Some(true) { then } else { otherwise }
            }
            node => Some(nodes.push(node)),
        };
    }
    *control = Control { entry: control.entry.and_then(|entry| moved[entry]), nodes };
    let reached: BTreeSet<_> = control.order().into_iter().collect();
    if reached.len() < control.nodes.len() {
        shorten(control);
    }
}

pub(crate) fn remove_fields(program: &mut Program, gone: &BTreeSet<FieldId>) {
    let mut renumber = Renumber(Vec::new());
    for (id, field) in std::mem::take(&mut program.fields) {
        renumber.0.push(program.fields.next_key());
        program.fields.extend((!gone.contains(&id)).then_some(field));
    }
    let headers = program.headers.values_mut().map(|header| &mut header.fields);
    for fields in headers {
        fields.retain(|field| !gone.contains(field));
        fields.iter_mut().for_each(|field| renumber.field(field, Access::Read));
    }
    program
        .field_lists
        .values_mut()
        .for_each(|list| list.fields.retain(|field| !gone.contains(field)));
    program.walk(&mut renumber);
}

struct Renumber(Vec<FieldId>);

impl Visitor for Renumber {
    fn field(&mut self, field: &mut FieldId, _: Access) {
        *field = self.0[field.index()];
    }
}
