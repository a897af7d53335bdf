//! Packs a pipeline's fields into fewer and wider ones, on the way to bmv2.
//!
//! bmv2 keeps each field as a big integer. For every packet it clears every metadata field and
//! invalidates every header, whichever member runs, and each of those costs as much as a store.
//! A shift or a mask costs it a third of that. Names are lost, so only the device config is packed.

mod accesses;
mod headers;
mod runs;

use std::collections::{BTreeMap, BTreeSet};

use p4weave_ir::visit::{Access, Visitor, Walk};
use p4weave_ir::*;

use crate::host;

/// Two machine words, which is as many as the built-in switch computes on without big integers.
const WORD_BITS: u32 = 120;

/// Where a field has gone.
#[derive(Clone, Copy)]
struct Slice {
    word: FieldId,
    /// How many of the word's bits are below it.
    shift: u32,
    width: u32,
}

type Slices = BTreeMap<FieldId, Slice>;

/// `members` is how many the program was linked from.
pub(crate) fn pack(program: &mut Program, members: usize) {
    let fields = packable(program).into_iter().filter(|&(field, uses)| {
        let Field { header, name, .. } = &program.fields[field];
        // A member's field is cleared for every packet, and used for only that member's.
        let is_quiet = host::is_quiet(&program.headers[*header].name, name);
        is_quiet.unwrap_or(uses <= 2 * members)
    });
    let fields = fields.map(|(field, _)| field).collect();
    let slices = allocate(program, fields);
    accesses::rewrite(program, &slices);
    headers::gather(program);
    runs::join(program);
}

/// Fields go together only if the same field lists keep them.
fn allocate(program: &mut Program, fields: Vec<FieldId>) -> Slices {
    let mut groups = BTreeMap::<Vec<FieldListId>, Vec<FieldId>>::new();
    for field in fields {
        let lists = program.field_lists.iter().filter(|(_, list)| list.fields.contains(&field));
        groups.entry(lists.map(|(id, _)| id).collect()).or_default().push(field);
    }
    let (header, mut slices) = (program.add_metadata("host.packed"), Slices::new());
    for fields in groups.into_values() {
        // Neighbours are likely to be written together, so they stay neighbours.
        let mut rest = &fields[..];
        while !rest.is_empty() {
            let ends = rest.iter().scan(0, |end, &field| {
                *end += program.fields[field].width;
                Some(*end)
            });
            let ends: Vec<_> = ends.take_while(|&end| end <= WORD_BITS).collect();
            let together;
            (together, rest) = rest.split_at(ends.len());
            let [_, .., bits] = ends[..] else { continue };
            let name = program.headers[header].fields.len().to_string();
            let word = program.add_field(header, name, bits, FieldKind::Unsigned);
            for (&field, end) in together.iter().zip(ends) {
                let width = program.fields[field].width;
                slices.insert(field, Slice { word, shift: end - width, width });
            }
        }
    }
    slices
}

/// The metadata that is only read in expressions and selects, assigned, and kept by field lists.
/// A table's key, a hash's input or an extern's result must be a field of its own. Each comes with
/// its number of uses.
fn packable(program: &mut Program) -> Vec<(FieldId, usize)> {
    let mut uses = Uses::default();
    let lists = std::mem::take(&mut program.field_lists);
    program.walk(&mut uses);
    program.field_lists = lists;
    for state in program.parser.states.values() {
        let has_set = state.transitions.iter().any(|it| matches!(it.case, Case::ValueSet { .. }));
        for key in &state.keys {
            if let (SelectKey::Field(field), false) = (key, has_set) {
                uses.excuse(*field);
            }
        }
    }
    let is_packable = |field: FieldId| {
        let Field { header, width, kind, .. } = program.fields[field];
        (1..=WORD_BITS / 2).contains(&width)
            && kind == FieldKind::Unsigned
            && is_block(program, header)
            && !uses.headers.contains(&header)
    };
    let fields =
        uses.fields.iter().filter(|(field, it)| it.all == it.excused && is_packable(**field));
    fields.map(|(&field, count)| (field, count.all)).collect()
}

/// Whether a header is metadata that the switch itself does not look into.
fn is_block(program: &Program, header: HeaderId) -> bool {
    program.headers[header].metadata && header != Standard::HEADER
}

#[derive(Default)]
struct Uses {
    fields: BTreeMap<FieldId, Count>,
    /// The headers that are used as such.
    headers: BTreeSet<HeaderId>,
}

#[derive(Default)]
struct Count {
    all: usize,
    /// Those that do not need the field whole.
    excused: usize,
}

impl Uses {
    fn excuse(&mut self, field: FieldId) {
        self.fields.entry(field).or_default().excused += 1;
    }
}

impl Visitor for Uses {
    fn field(&mut self, field: &mut FieldId, _: Access) {
        self.fields.entry(*field).or_default().all += 1;
    }

    fn header(&mut self, header: &mut HeaderId, _: Access) {
        self.headers.insert(*header);
    }

    fn expr(&mut self, expr: &mut Expr) {
        if let Expr::Field(field) = *expr {
            self.excuse(field);
        }
    }

    fn stmt(&mut self, stmt: &mut Stmt) {
        if let Op::Assign(field, _) = stmt.op {
            self.excuse(field);
        }
    }
}
