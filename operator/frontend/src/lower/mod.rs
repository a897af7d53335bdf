//! Turns structured code into the IR's shapes: a graph for a control, statements for an action,
//! and states for a parser.

pub mod action;
pub mod control;
pub mod parser;
pub mod prune;

use p4weave_ir::{
    Checksum, Expr, FieldId, FieldKind, HeaderId, ParserOp, Program, SelectKey, StateId, Stmt,
    TableId, Transition,
};

use crate::span::Span;

/// Names a [`Step::Scope`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label(pub u32);

/// Checked code, with calls inlined and short loops unrolled. Elaboration sees to it that each kind
/// of block holds only the steps that it can run.
pub enum Step {
    Run(Stmt),
    If(Expr, Vec<Step>, Vec<Step>),
    /// Runs while the field is set. It holds only what an action can.
    While(FieldId, Vec<Step>),
    /// Steps that a `Leave` of this label skips the rest of.
    Scope(Label, Vec<Step>),
    Leave(Label),
    /// Ends the control.
    Exit,
    Apply(TableId, Arms, Span),
    Parse(ParserOp),
    /// Ends a state.
    Select(Vec<SelectKey>, Vec<Transition>),
    /// Starts a state in the middle of another's code, for a sub-parser to return to.
    Resume(StateId),
    Emit(HeaderId),
    Checksum(Checksum),
}

/// What depends on a table's result.
pub enum Arms {
    None,
    Hit(Vec<Step>, Vec<Step>),
    /// The body for each of the table's actions, by index; the last body is for all the others.
    Action(Vec<usize>, Vec<Vec<Step>>),
}

/// The block of metadata that holds local variables and intermediate values.
#[derive(Clone, Copy)]
pub struct Locals(pub HeaderId);

impl Locals {
    /// Adds a field, whose name ends in a number that no other has.
    pub fn add(self, program: &mut Program, name: &str, width: u32, kind: FieldKind) -> FieldId {
        let name = format!("{name}_{}", program.headers[self.0].fields.len());
        program.add_field(self.0, name, width, kind)
    }
}

/// Drops each `Leave` that would be the last thing that its scope does.
pub fn drop_final_leaves(steps: &mut Vec<Step>, label: Label) -> usize {
    match steps.last_mut() {
        Some(Step::Leave(target)) if *target == label => {
            steps.pop();
            1
        }
        Some(Step::If(_, a, b)) => drop_final_leaves(a, label) + drop_final_leaves(b, label),
        _ => 0,
    }
}
