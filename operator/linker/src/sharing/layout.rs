//! Gives headers of one width and different layouts one layout.
//!
//! The shared layout is cut wherever a field that some program uses begins or ends. A program whose
//! field comes out in pieces reads and writes the pieces. Places are counted in bits from the
//! header's end.

use std::collections::{BTreeMap, BTreeSet};

use p4weave_ir::visit::{Access, Visitor, Walk};
use p4weave_ir::*;

use super::outline::shifts;
use crate::build::*;
use crate::tenant::Tenant;

type Span = (u32, u32);

/// Fields in wire order: name, shift and width.
type Layout = Vec<(String, u32, u32)>;

/// What programs ask of a header's layout.
#[derive(Clone, Debug, Default)]
pub(crate) struct Needs {
    /// Every field, with its name.
    declared: BTreeMap<Span, String>,
    used: BTreeSet<Span>,
    /// Fields that the IR must name whole, such as a checksum.
    whole: BTreeSet<Span>,
}

impl Needs {
    pub(crate) fn of(tenant: &Tenant<'_>, header: HeaderId) -> Self {
        let program = &tenant.program;
        let checksums = program.verified.iter().chain(&program.updated).map(|c| c.field);
        let lists = program.digests.values().map(|d| &d.fields);
        let lists = lists.chain(program.field_lists.values().map(|list| &list.fields));
        let colours = program.meters.values().filter_map(|meter| match meter.cells {
            MeterCells::Direct { result, .. } => Some(result),
            MeterCells::Indexed(_) => None,
        });
        let whole: BTreeSet<_> = checksums.chain(lists.flatten().copied()).chain(colours).collect();
        let mut needs = Self::default();
        for (field, shift) in shifts(program, header) {
            let span = (shift, shift + program.fields[field].width);
            needs.declared.insert(span, program.fields[field].name.clone());
            needs.used.extend(Some(span).filter(|_| tenant.traits.all.touches(field)));
            needs.whole.extend(Some(span).filter(|_| whole.contains(&field)));
        }
        needs
    }

    pub(crate) fn add(&mut self, other: &Self) {
        for (span, name) in &other.declared {
            self.declared.entry(*span).or_insert_with(|| name.clone());
        }
        self.used.extend(&other.used);
        self.whole.extend(&other.whole);
    }

    /// Whether neither would cut a field that the other needs whole.
    pub(crate) fn admits(&self, other: &Self) -> bool {
        let spares = |a: &Self, b: &Self| {
            a.used.iter().all(|&(x, y)| !inside(&b.whole, x) && !inside(&b.whole, y))
        };
        spares(self, other) && spares(other, self)
    }

    /// Whether most of the other's fields are here too.
    pub(crate) fn resembles(&self, other: &Self) -> bool {
        let common = other.declared.keys().filter(|span| self.declared.contains_key(span));
        common.count() * 4 >= other.declared.len() * 3
    }

    pub(crate) fn layout(&self) -> Layout {
        let ends = |&(low, high): &Span| [low, high];
        let mut cuts: BTreeSet<_> = self.declared.keys().flat_map(ends).collect();
        cuts.retain(|&cut| !inside(&self.used, cut));
        cuts.extend(self.used.iter().flat_map(ends));
        let mut names = BTreeSet::new();
        let pieces = cuts.iter().rev().skip(1).zip(cuts.iter().rev()).map(|(&low, &high)| {
            let declared = self.declared.get(&(low, high)).filter(|name| names.insert(*name));
            (declared.cloned().unwrap_or_else(|| format!("bits@{low}")), low, high - low)
        });
        pieces.collect()
    }
}

fn inside(spans: &BTreeSet<Span>, cut: u32) -> bool {
    spans.iter().any(|&(low, high)| low < cut && cut < high)
}

/// A field that no longer exists.
struct Cut {
    /// In wire order, each with its shift within the field.
    pieces: Vec<(FieldId, u32)>,
    /// Metadata of the same width, for where one field must be named.
    stand_in: FieldId,
    value: Expr,
}

/// Rewrites a program so that each of these headers has the given layout.
pub(crate) fn relay(
    program: &mut Program,
    layouts: &[(HeaderId, Layout)],
    used: &crate::analysis::Usage,
) {
    let mut cuts = BTreeMap::new();
    let mut scratch = None;
    for (header, layout) in layouts {
        let old: Vec<_> = shifts(program, *header).collect();
        program.headers[*header].fields.clear();
        let mut pieces = Vec::new();
        for (name, shift, width) in layout {
            let same = |&&(field, at): &&(FieldId, u32)| {
                let field = &program.fields[field];
                (at, field.width, field.kind) == (*shift, *width, FieldKind::Unsigned)
            };
            let piece = match old.iter().find(same) {
                Some(&(field, _)) => {
                    program.headers[*header].fields.push(field);
                    field
                }
                None => program.add_field(*header, name.clone(), *width, FieldKind::Unsigned),
            };
            pieces.push((piece, *shift));
        }
        for &(field, shift) in old.iter().filter(|old| !pieces.contains(old) && used.touches(old.0))
        {
            let Field { width, kind, .. } = program.fields[field];
            let within = pieces.iter().filter(|(_, at)| (shift..shift + width).contains(at));
            let pieces: Vec<_> = within.map(|&(piece, at)| (piece, at - shift)).collect();
            let parts = pieces.iter().map(|&(p, at)| if at == 0 { p.into() } else { shl(p, at) });
            let mut value = fold(parts.collect(), bit_or).unwrap_or(0.into());
            if kind == FieldKind::Signed {
                value = value.unary(UnaryOp::WrapSigned(width));
            }
            let scratch = *scratch.get_or_insert_with(|| program.add_metadata("@pieces"));
            let stand_in =
                program.add_field(scratch, program.field_name(field), width, FieldKind::Unsigned);
            cuts.insert(field, Cut { pieces, stand_in, value });
        }
    }
    if !cuts.is_empty() {
        rewrite(program, &cuts);
    }
}

fn rewrite(program: &mut Program, cuts: &BTreeMap<FieldId, Cut>) {
    expand_program(program, |mut stmt, body| {
        let mut writes = Writes(cuts, None);
        stmt.walk(&mut writes);
        let line = stmt.line.clone();
        body.push(stmt);
        for Cut { pieces, stand_in, .. } in writes.1.into_iter() {
            let stores = pieces.iter().map(|&(piece, at)| Op::Assign(piece, shr(*stand_in, at)));
            body.extend(stores.map(|op| Stmt { op, line: line.clone() }));
        }
    });
    let Program { ingress, egress, tables, fields, .. } = program;
    for control in [ingress, egress] {
        for node in control.nodes.keys() {
            let Node::Apply { table, .. } = control.nodes[node] else { continue };
            let mut body = Vec::new();
            for key in &mut tables[table].keys {
                if let KeySource::Field(field) = &mut key.source
                    && let Some(cut) = cuts.get(field)
                {
                    let valid = Expr::Valid(fields[*field].header);
                    body.push(set(cut.stand_in, valid.select(cut.value.clone(), 0)));
                    *field = cut.stand_in;
                }
            }
            if !body.is_empty() {
                insert_before(control, node, |next| Node::Run { body, next: Some(next) });
            }
        }
    }
    program.walk(&mut Reads(cuts));
    program.walk(&mut Whole(cuts));
}

/// Sends a statement's write to the stand-in, and notes which it was.
struct Writes<'a>(&'a BTreeMap<FieldId, Cut>, Option<&'a Cut>);

impl Visitor for Writes<'_> {
    fn field(&mut self, field: &mut FieldId, access: Access) {
        if let Some(cut) = self.0.get(field).filter(|_| access == Access::Write) {
            (*field, self.1) = (cut.stand_in, Some(cut));
        }
    }
}

struct Reads<'a>(&'a BTreeMap<FieldId, Cut>);

impl Visitor for Reads<'_> {
    fn expr(&mut self, expr: &mut Expr) {
        if let Expr::Field(field) = expr
            && let Some(cut) = self.0.get(field)
        {
            *expr = cut.value.clone();
        }
    }

    fn calculation(&mut self, calculation: &mut Calculation) {
        let inputs = calculation.inputs.drain(..).flat_map(|input| match input {
            HashInput::Field(field) if self.0.contains_key(&field) => {
                self.0[&field].pieces.iter().map(|piece| HashInput::Field(piece.0)).collect()
            }
            other => vec![other],
        });
        calculation.inputs = inputs.collect();
    }
}

/// What is left names a field whole, and so was not cut: it was only signed.
struct Whole<'a>(&'a BTreeMap<FieldId, Cut>);

impl Visitor for Whole<'_> {
    fn field(&mut self, field: &mut FieldId, _: Access) {
        if let Some(&(piece, _)) = self.0.get(field).and_then(|cut| cut.pieces.first()) {
            *field = piece;
        }
    }
}
