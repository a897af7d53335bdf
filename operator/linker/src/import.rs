//! Copies a tenant's objects into the pipeline, under names and ids of its own.
//!
//! The copy still asks for clones, loops and drops as the program did; `host::requests` turns those
//! into notes that the host acts on.

use std::collections::{BTreeMap, BTreeSet};

use p4weave_ir::visit::{Access, Visitor, Walk};
use p4weave_ir::*;

use crate::host::View;
use crate::interface::RegisterInfo;
use crate::tenant::Tenant;

/// From a tenant's ids to the pipeline's. Objects that are never shared keep their order.
pub(crate) struct Renaming {
    fields: BTreeMap<FieldId, FieldId>,
    headers: BTreeMap<HeaderId, HeaderId>,
    registers: Vec<RegisterId>,
    stacks: usize,
    value_sets: usize,
    tables: usize,
    actions: usize,
    profiles: usize,
    counters: usize,
    meters: usize,
    field_lists: usize,
    digests: usize,
}

fn shift<K: EntityRef>(id: &mut K, base: usize) {
    *id = K::new(base + id.index());
}

impl Renaming {
    /// Declares a tenant's headers in `pipeline`. Those in `headers`, and all registers, are there already.
    pub(crate) fn declare(
        pipeline: &mut Program,
        tenant: &Tenant<'_>,
        view: &View,
        mut headers: BTreeMap<HeaderId, HeaderId>,
        registers: &[RegisterInfo],
    ) -> Self {
        let program = &tenant.program;
        let mut fields: BTreeMap<_, _> = view.renaming(&tenant.traits.all).collect();
        headers.insert(Standard::HEADER, view.header);
        for (id, header) in program.headers.iter().skip(1) {
            let linked = *headers.entry(id).or_insert_with(|| {
                let linked = pipeline
                    .add_header(tenant.qualify(&header.name), tenant.qualify(&header.type_name));
                pipeline.headers[linked].metadata = header.metadata;
                for Field { name, width, kind, .. } in
                    header.fields.iter().map(|&f| &program.fields[f])
                {
                    pipeline.add_field(linked, name, *width, *kind);
                }
                linked
            });
            fields
                .extend(header.fields.iter().copied().zip(pipeline.headers[linked].fields.clone()));
        }
        let first_union = pipeline.unions.len();
        for union in program.unions.values() {
            pipeline.unions.push(Union {
                name: tenant.qualify(&union.name),
                type_name: tenant.qualify(&union.type_name),
                members: union.members.iter().map(|(name, h)| (name.clone(), headers[h])).collect(),
            });
        }
        let stacks = pipeline.stacks.len();
        for stack in program.stacks.values() {
            let mut elements = stack.elements.clone();
            match &mut elements {
                Elements::Headers(all) => {
                    all.iter_mut().for_each(|header| *header = headers[header])
                }
                Elements::Unions(all) => all.iter_mut().for_each(|union| shift(union, first_union)),
            }
            pipeline.stacks.push(Stack { name: tenant.qualify(&stack.name), elements });
        }
        let registers = program.registers.values().map(|own| {
            let shape = (&tenant.member.state, &own.name, own.width, own.size);
            let same =
                |info: &RegisterInfo| (&info.state, &info.name, info.width, info.size) == shape;
            RegisterId::new(registers.iter().position(same).unwrap_or_default())
        });
        Self {
            registers: registers.collect(),
            fields,
            headers,
            stacks,
            value_sets: pipeline.value_sets.len(),
            tables: pipeline.tables.len(),
            actions: pipeline.actions.len(),
            profiles: pipeline.profiles.len(),
            counters: pipeline.counters.len(),
            meters: pipeline.meters.len(),
            field_lists: pipeline.field_lists.len(),
            digests: pipeline.digests.len(),
        }
    }

    pub(crate) fn linked_field(&self, field: FieldId) -> FieldId {
        self.fields.get(&field).copied().unwrap_or(field)
    }

    pub(crate) fn linked_fields<'a>(
        &self,
        fields: impl IntoIterator<Item = &'a FieldId>,
    ) -> BTreeSet<FieldId> {
        fields.into_iter().filter_map(|field| self.fields.get(field).copied()).collect()
    }

    pub(crate) fn linked_table(&self, mut table: TableId) -> TableId {
        shift(&mut table, self.tables);
        table
    }

    pub(crate) fn linked_header(&self, header: HeaderId) -> HeaderId {
        self.headers[&header]
    }

    /// Renames everything in a copy of the program. Nothing may have been added to the pipeline
    /// since `declare`, but for fields.
    pub(crate) fn apply(&mut self, tenant: &Tenant<'_>) -> Program {
        let mut program = tenant.program.clone();
        program.walk(self);
        program
    }
}

/// Moves the objects of a renamed program into the pipeline. Its parser, controls, checksums and
/// emits stay behind, for the host to place.
pub(crate) fn absorb(pipeline: &mut Program, program: &mut Program, tenant: &Tenant<'_>) {
    macro_rules! absorb {
        ($($kind:ident),*) => {$(
            for (_, mut object) in std::mem::take(&mut program.$kind) {
                object.name = tenant.qualify(&object.name);
                pipeline.$kind.push(object);
            }
        )*};
    }
    absorb!(value_sets, tables, actions, profiles, counters, meters, digests);
    pipeline
        .field_lists
        .extend(std::mem::take(&mut program.field_lists).into_iter().map(|(_, l)| l));
    // Members keep their own error codes, so the names can only be those of the numbers.
    let known = pipeline.errors.len();
    pipeline.errors.extend((known..program.errors.len()).map(|code| format!("Error{code}")));
}

/// Moves a renamed program's parser into the pipeline, and returns its start.
pub(crate) fn absorb_parser(
    pipeline: &mut Program,
    parser: Parser,
    tenant: &Tenant<'_>,
) -> Option<StateId> {
    let base = pipeline.parser.states.len();
    for (_, mut state) in parser.states {
        state.name = tenant.qualify(&state.name);
        state
            .transitions
            .iter_mut()
            .filter_map(|t| t.next.as_mut())
            .for_each(|next| shift(next, base));
        pipeline.parser.states.push(state);
    }
    parser.start.map(|start| StateId::new(base + start.index()))
}

macro_rules! shifted {
    ($($hook:ident $id:ident $base:ident;)*) => {$(
        fn $hook(&mut self, id: &mut $id) {
            shift(id, self.$base);
        }
    )*};
}

impl Visitor for Renaming {
    fn field(&mut self, field: &mut FieldId, _: Access) {
        *field = self.linked_field(*field);
    }

    fn header(&mut self, header: &mut HeaderId, _: Access) {
        *header = self.linked_header(*header);
    }

    fn stack(&mut self, stack: &mut StackId, _: Access) {
        shift(stack, self.stacks);
    }

    fn register(&mut self, register: &mut RegisterId, _: Access) {
        *register = self.registers[register.index()];
    }

    shifted! {
        value_set ValueSetId value_sets;
        table TableId tables;
        action ActionId actions;
        profile ProfileId profiles;
        counter CounterId counters;
        meter MeterId meters;
        field_list FieldListId field_lists;
        digest DigestId digests;
    }
}
