//! Prints a program for TNA, the native architecture of Tofino.
//!
//! v1model keeps one set of headers and metadata from the parser to the deparser, while TNA
//! deparses after ingress and parses again before egress. So the standard metadata becomes the
//! program's own, and a *bridge* header carries what egress needs, with the validity of each header.
//! A packet that is to be seen again leaves by the recirculation port behind a *loop* header that
//! holds its field list. TNA's own resubmission keeps only 64 bits, so a resubmitted packet is
//! instead mirrored to that port as it came, and the original is dropped.

mod externs;
mod frame;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use self::externs::Tna;
use super::source::Source;
use super::{Out, control};
use crate::visit::{Access, Visitor, Walk};
use crate::*;

/// The port that the first pipe recirculates by.
pub const RECIRCULATION_PORT: u32 = 68;
/// A mirror session that the switch must point at [`RECIRCULATION_PORT`].
pub const RESUBMIT_SESSION: u32 = 1023;

/// What a program uses that TNA has no equivalent of.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Untranslatable(pub BTreeSet<String>);

impl fmt::Display for Untranslatable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "TNA has no equivalent of {}", super::commas(self.0.iter().cloned()))
    }
}

impl std::error::Error for Untranslatable {}

pub fn print(compiled: &Compiled) -> Result<String, Untranslatable> {
    super::on_a_large_stack(|| translate(compiled))
}

/// What one control uses.
#[derive(Default)]
struct Uses {
    fields: BTreeSet<FieldId>,
    reads: BTreeSet<FieldId>,
    headers: BTreeSet<HeaderId>,
    copied: BTreeSet<HeaderId>,
    registers: BTreeSet<RegisterId>,
    refused: BTreeSet<String>,
    /// The fields that are computed from the packet's length.
    lengths: BTreeSet<FieldId>,
}

impl Visitor for Uses {
    fn field(&mut self, field: &mut FieldId, access: Access) {
        self.fields.insert(*field);
        self.reads.extend((access == Access::Read).then_some(*field));
    }

    fn header(&mut self, header: &mut HeaderId, _: Access) {
        self.headers.insert(*header);
    }

    fn register(&mut self, register: &mut RegisterId, _: Access) {
        self.registers.insert(*register);
    }

    fn expr(&mut self, expr: &mut Expr) {
        let is_shift =
            |side: &Expr| side.as_const().is_some_and(|it| it.magnitude().count_ones() == 1);
        match expr {
            Expr::Binary(BinaryOp::Div | BinaryOp::Mod, _, by) if !is_shift(by) => {
                self.refused.insert("division".into());
            }
            Expr::Binary(BinaryOp::Mul, a, b) if a.as_const().or(b.as_const()).is_none() => {
                self.refused.insert("multiplying two variables".into());
            }
            _ => {}
        }
    }

    fn stmt(&mut self, stmt: &mut Stmt) {
        self.refused
            .extend((stmt.op == Op::Exit).then(|| "`exit` outside a linked pipeline".into()));
        if let Op::While { .. } = stmt.op {
            self.refused.insert("a loop that is not unrolled".into());
        } else if let Op::CopyHeader { to, .. } = stmt.op {
            self.copied.insert(to);
        } else if let Op::Assign(to, value) = &mut stmt.op {
            let mut own = Self::default();
            value.walk(&mut own);
            self.lengths.extend(own.reads.contains(&Standard::PACKET_LENGTH).then_some(*to));
        }
    }
}

impl Uses {
    fn of(program: &Program, graph: &Control) -> Self {
        let mut uses = Self::default();
        graph.nodes.clone().walk(&mut uses);
        for table in control::tables(graph).map(|table| &program.tables[table]) {
            table.clone().walk(&mut uses);
            table
                .actions
                .iter()
                .for_each(|&action| program.actions[action].clone().walk(&mut uses));
            table.profile.iter().for_each(|&id| program.profiles[id].clone().walk(&mut uses));
        }
        uses
    }
}

/// Has the parser keep the length of each varbit that it extracts, for egress to extract it again.
fn note_lengths(program: &mut Program) -> BTreeMap<HeaderId, FieldId> {
    let (mut lengths, mut parser) = (BTreeMap::new(), std::mem::take(&mut program.parser));
    for state in parser.states.values_mut() {
        for op in std::mem::take(&mut state.ops) {
            if let ParserOp::Extract { into: Extracted::Header(header), varbits: Some(bits) } = &op
            {
                let length =
                    *lengths.entry(*header).or_insert_with(|| program.add_variable("length", 16));
                state.ops.push(ParserOp::Run(Stmt::assign(length, bits.clone())));
            }
            state.ops.push(op);
        }
    }
    program.parser = parser;
    lengths
}

fn translate(compiled: &Compiled) -> Result<String, Untranslatable> {
    let mut compiled = compiled.clone();
    let lengths = note_lengths(&mut compiled.program);
    let (mut source, program) = (Source::new(&compiled, false), &compiled.program);
    let (mut ingress, mut egress) =
        (Uses::of(program, &program.ingress), Uses::of(program, &program.egress));
    program.parser.states.clone().walk(&mut ingress);
    program.updated.iter().for_each(|checksum| checksum.condition.clone().walk(&mut egress));
    let summed = program.updated.iter().flat_map(|checksum| &checksum.calculation.inputs);
    egress.fields.extend(summed.filter_map(|input| match input {
        HashInput::Field(field) if program.fields[*field].kind != FieldKind::Varbit => Some(*field),
        _ => None,
    }));
    egress.fields.extend(lengths.values());

    let mut arch = Tna::default();
    arch.refused.extend(ingress.refused.iter().chain(&egress.refused).cloned());
    for register in ingress.registers.intersection(&egress.registers) {
        arch.refuse(format!(
            "using the register `{}` in both ingress and egress",
            program.registers[*register].name
        ));
    }
    // The host asks for the length only to guard against what bmv2 alone does, with runts and with
    // packets that grow. A member that asks gets it in a field of this name.
    if ingress.lengths.iter().any(|&field| program.fields[field].name == "packet_length") {
        arch.refuse("`packet_length` in ingress");
    }
    let is_varbit = |field: &&FieldId| program.fields[**field].kind == FieldKind::Varbit;
    let copied = ingress.copied.iter().chain(&egress.copied).filter_map(|&it| program.varbit(it));
    let stacked = program
        .stacks
        .keys()
        .flat_map(|it| program.stack_headers(it))
        .filter_map(|it| program.varbit(it));
    for field in ingress
        .fields
        .iter()
        .chain(&egress.fields)
        .filter(is_varbit)
        .copied()
        .chain(copied)
        .chain(stacked)
    {
        arch.refuse(format!(
            "reading, copying or stacking the varbit `{}`",
            program.field_name(field)
        ));
    }

    let mut out = Out::default();
    out.lines(["// Generated by p4weave.", "#include <core.p4>", "#include <tna.p4>"]);
    let carried = frame::Carried::new(&source, &ingress, &egress, lengths);
    carried.declare(&source, &mut out);
    source.digest_declarations(&mut out);
    arch.arrays(&source, &mut out);
    let idle = control::idle_actions(&mut source, &arch, &mut out);
    frame::ingress(&source, &idle, &carried, &mut arch, &mut out);
    frame::egress(&source, &idle, &carried, &mut arch, &mut out);
    out.gap();
    out.line("Pipeline(ParseIn(), Enter(), DeparseIn(), ParseOut(), Leave(), DeparseOut()) pipe;");
    out.line("Switch(pipe) main;");
    if arch.refused.is_empty() { Ok(out.text) } else { Err(Untranslatable(arch.refused)) }
}
