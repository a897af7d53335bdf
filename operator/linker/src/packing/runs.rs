//! Joins neighbouring fields of a packet header that no member tells apart.
//!
//! bmv2 extracts, hashes and emits a header one field at a time, and most fields are only carried.

use std::collections::{BTreeMap, BTreeSet};

use p4weave_ir::visit::{Access, Visitor, Walk};
use p4weave_ir::*;

use crate::analysis::Usage;
use crate::simplify::remove_fields;

/// One machine word.
const RUN_BITS: u32 = 64;

pub(super) fn join(program: &mut Program) {
    // These must keep the layout of other headers.
    let mut fixed = Usage::of(program).copied;
    fixed.extend(program.stacks.keys().flat_map(|stack| program.stack_headers(stack)));
    fixed.extend(program.unions.values().flat_map(|it| &it.members).map(|member| member.1));
    let mut uses = Neighbours::default();
    program.walk(&mut uses);

    let mut joined = Joined(BTreeSet::new());
    let Program { headers, fields, .. } = program;
    for (_, header) in headers.iter().filter(|(id, it)| !it.metadata && !fixed.contains(id)) {
        let Some(mut first) = header.fields.first().copied() else { continue };
        for (&before, &field) in header.fields.iter().zip(&header.fields[1..]) {
            let width = fields[first].width + fields[field].width;
            let is_unsigned = [first, field].iter().all(|&f| fields[f].kind == FieldKind::Unsigned);
            if is_unsigned && width <= RUN_BITS && uses.are_inseparable(before, field) {
                fields[first].width = width;
                joined.0.insert(field);
            } else {
                first = field;
            }
        }
    }
    program.walk(&mut joined);
    remove_fields(program, &joined.0);
}

/// How often each field is used, and how often one is hashed straight after another.
#[derive(Default)]
struct Neighbours {
    uses: BTreeMap<FieldId, usize>,
    pairs: BTreeMap<(FieldId, FieldId), usize>,
}

impl Neighbours {
    fn are_inseparable(&self, a: FieldId, b: FieldId) -> bool {
        [a, b].iter().all(|field| self.uses.get(field) == self.pairs.get(&(a, b)))
    }
}

impl Visitor for Neighbours {
    fn field(&mut self, field: &mut FieldId, _: Access) {
        *self.uses.entry(*field).or_default() += 1;
    }

    fn calculation(&mut self, calculation: &mut Calculation) {
        for pair in calculation.inputs.windows(2) {
            if let [HashInput::Field(a), HashInput::Field(b)] = *pair {
                *self.pairs.entry((a, b)).or_default() += 1;
            }
        }
    }
}

/// The fields that have become part of an earlier one.
struct Joined(BTreeSet<FieldId>);

impl Visitor for Joined {
    fn calculation(&mut self, calculation: &mut Calculation) {
        calculation.inputs.retain(|it| !matches!(it, HashInput::Field(f) if self.0.contains(f)));
    }
}
