//! Finds the header fields that a program may read while their header is invalid.
//!
//! bmv2 leaves in such a field whatever an earlier packet put there, which may have been another
//! tenant's. The host zeroes these fields, and only these, before the program runs.

use std::collections::{BTreeMap, BTreeSet};

use p4weave_ir::visit::{Visitor, Walk};
use p4weave_ir::*;

type Headers = BTreeSet<HeaderId>;

struct Exposure<'a> {
    program: &'a Program,
    /// Headers that something may make invalid, and so are never known to be valid.
    unstable: Headers,
    /// What the parser has always extracted by the time that it extracts each header.
    implied: BTreeMap<HeaderId, Headers>,
    exposed: BTreeSet<FieldId>,
}

pub(crate) fn exposed_fields(program: &Program, usage: &super::Usage) -> BTreeSet<FieldId> {
    let mut unstable = usage.invalidated.clone();
    unstable.extend(usage.reshaped_stacks.iter().flat_map(|&stack| program.stack_headers(stack)));
    unstable.extend(program.unions.values().flat_map(|u| u.members.iter().map(|&(_, h)| h)));
    let (implied, exposed) = Default::default();
    let mut found = Exposure { program, unstable, implied, exposed };
    found.parser();
    found.implied.retain(|header, _| !usage.reshaped.contains(header));
    found.control(&program.ingress);
    found.control(&program.egress);
    let none = Headers::new();
    for checksum in program.verified.iter().chain(&program.updated) {
        found.expr(&checksum.condition, &none);
    }
    program.digests.values().flat_map(|d| &d.fields).for_each(|&field| found.read(field, &none));

    // Pushing and popping move stale values from one element to another.
    for &stack in &usage.reshaped_stacks {
        let fields =
            || program.stack_headers(stack).into_iter().flat_map(|h| &program.headers[h].fields);
        let names: BTreeSet<_> = fields()
            .filter(|f| found.exposed.contains(f))
            .map(|&f| &program.fields[f].name)
            .collect();
        found
            .exposed
            .extend(fields().filter(|&&field| names.contains(&program.fields[field].name)));
    }
    found.exposed
}

/// Narrows what is known on entry to a state or node, and says whether that changed it.
fn meet<K: Ord>(known: &mut BTreeMap<K, Headers>, key: K, valid: &Headers) -> bool {
    let mut changed = false;
    let held = known.entry(key).or_insert_with(|| {
        changed = true;
        valid.clone()
    });
    let before = held.len();
    held.retain(|header| valid.contains(header));
    changed || held.len() != before
}

impl Exposure<'_> {
    fn parser(&mut self) {
        let parser = &self.program.parser;
        let mut known: BTreeMap<_, _> =
            parser.start.map(|s| (s, Headers::new())).into_iter().collect();
        let mut work: Vec<_> = parser.start.into_iter().collect();
        while let Some(id) = work.pop() {
            let (state, mut valid) = (&parser.states[id], known[&id].clone());
            for op in &state.ops {
                match op {
                    ParserOp::Extract { into, varbits } => {
                        varbits.iter().for_each(|bits| self.expr(bits, &valid));
                        if let Extracted::Header(header) = *into {
                            meet(&mut self.implied, header, &valid);
                            valid.extend(Some(header).filter(|h| !self.unstable.contains(h)));
                        }
                    }
                    ParserOp::Advance(bits) => self.expr(bits, &valid),
                    ParserOp::Verify { condition, error } => {
                        [condition, error].into_iter().for_each(|e| self.expr(e, &valid));
                    }
                    ParserOp::Run(stmt) => self.stmts(std::slice::from_ref(stmt), &mut valid),
                    ParserOp::Lookahead { .. } => {}
                }
            }
            for key in &state.keys {
                if let SelectKey::Field(field) = *key {
                    self.read(field, &valid);
                }
            }
            let successors = state.transitions.iter().filter_map(|transition| transition.next);
            work.extend(successors.filter(|&next| meet(&mut known, next, &valid)));
        }
        // An element can also be filled through its stack, on a path that implies nothing.
        for stack in self.program.stacks.keys() {
            self.program.stack_headers(stack).iter().for_each(|h| drop(self.implied.remove(h)));
        }
    }

    fn control(&mut self, control: &Control) {
        let mut known = BTreeMap::new();
        for id in control.order() {
            let mut valid = known.remove(&id).unwrap_or_default();
            let node = &control.nodes[id];
            match node {
                Node::Branch { condition, then, otherwise } => {
                    self.expr(condition, &valid);
                    for (next, truth) in [(then, true), (otherwise, false)] {
                        let valid = self.assuming(condition, truth, valid.clone());
                        next.iter().for_each(|&next| _ = meet(&mut known, next, &valid));
                    }
                    continue;
                }
                Node::Run { body, .. } => self.stmts(body, &mut valid),
                Node::Apply { table, .. } => {
                    for &action in &self.program.tables[*table].actions {
                        self.stmts(&self.program.actions[action].body, &mut valid.clone());
                    }
                }
            }
            node.successors().into_iter().flatten().for_each(|n| _ = meet(&mut known, n, &valid));
        }
    }

    /// `valid`, and what follows from `condition` having this truth.
    fn assuming(&self, condition: &Expr, truth: bool, mut valid: Headers) -> Headers {
        match (condition, truth) {
            (Expr::Valid(header), true) => {
                valid.extend(Some(*header).filter(|header| !self.unstable.contains(header)));
                valid.extend(self.implied.get(header).into_iter().flatten());
                valid
            }
            (Expr::Unary(UnaryOp::Not, inner), _) => self.assuming(inner, !truth, valid),
            (Expr::Binary(BinaryOp::And, a, b), true)
            | (Expr::Binary(BinaryOp::Or, a, b), false) => {
                self.assuming(b, truth, self.assuming(a, truth, valid))
            }
            _ => valid,
        }
    }

    fn stmts(&mut self, body: &[Stmt], valid: &mut Headers) {
        for stmt in body {
            match &stmt.op {
                Op::If { condition, then, otherwise } => {
                    self.expr(condition, valid);
                    self.stmts(then, &mut self.assuming(condition, true, valid.clone()));
                    self.stmts(otherwise, &mut self.assuming(condition, false, valid.clone()));
                }
                Op::While { condition, body } => {
                    self.expr(condition, valid);
                    self.stmts(body, &mut self.assuming(condition, true, valid.clone()));
                }
                Op::SetValid(header) if !self.unstable.contains(header) => {
                    _ = valid.insert(*header)
                }
                Op::Assign(_, value) => self.expr(value, valid),
                Op::AssignVarbit { from, .. } => self.read(*from, valid),
                _ => {
                    let mut operands = Operands(Vec::new());
                    stmt.clone().walk(&mut operands);
                    operands.0.into_iter().for_each(|field| self.read(field, valid));
                }
            }
        }
    }

    fn expr(&mut self, expr: &Expr, valid: &Headers) {
        match expr {
            Expr::Field(field) => self.read(*field, valid),
            Expr::Unary(_, operand) => self.expr(operand, valid),
            // The second operand matters only when the first has not decided.
            Expr::Binary(op @ (BinaryOp::And | BinaryOp::Or), first, second) => {
                self.expr(first, valid);
                self.expr(second, &self.assuming(first, *op == BinaryOp::And, valid.clone()));
            }
            Expr::Binary(_, a, b) => [a, b].into_iter().for_each(|e| self.expr(e, valid)),
            Expr::Select(a, b, c) => [a, b, c].into_iter().for_each(|e| self.expr(e, valid)),
            _ => {}
        }
    }

    fn read(&mut self, field: FieldId, valid: &Headers) {
        let header = self.program.fields[field].header;
        if !self.program.headers[header].metadata && !valid.contains(&header) {
            self.exposed.insert(field);
        }
    }
}

/// The fields in expressions. A hash's inputs are left out, since it skips invalid headers.
struct Operands(Vec<FieldId>);

impl Visitor for Operands {
    fn expr(&mut self, expr: &mut Expr) {
        if let Expr::Field(field) = *expr {
            self.0.push(field);
        }
    }
}
