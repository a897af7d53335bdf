//! Gathers what is left of the metadata in one header, and removes the headers that nothing uses.

use std::collections::BTreeSet;

use p4weave_ir::visit::{Access, Visitor, Walk};
use p4weave_ir::*;

use super::{Uses, is_block};
use crate::simplify::remove_fields;

pub(super) fn gather(program: &mut Program) {
    let mut uses = Uses::default();
    program.walk(&mut uses);
    let mut needed = uses.headers;
    needed.extend(program.stacks.keys().flat_map(|stack| program.stack_headers(stack)));
    needed.extend(program.unions.values().flat_map(|it| &it.members).map(|member| member.1));
    needed.insert(Standard::HEADER);

    let all = program.add_metadata("host.metadata");
    for &id in uses.fields.keys() {
        let header = program.fields[id].header;
        if !is_block(program, header)
            || needed.contains(&header)
            || program.varbit(header).is_some()
        {
            needed.insert(header);
            continue;
        }
        let name = format!("{}#{}", program.field_name(id), id.index());
        program.fields[id] = Field { header: all, name, ..program.fields[id] };
        program.headers[header].fields.retain(|&field| field != id);
        program.headers[all].fields.push(id);
        needed.insert(all);
    }
    let unused = program.fields.iter().filter(|(_, field)| !needed.contains(&field.header));
    remove_fields(program, &unused.map(|(id, _)| id).collect());
    keep_headers(program, &needed);
}

fn keep_headers(program: &mut Program, kept: &BTreeSet<HeaderId>) {
    let mut renumber = Renumber(Vec::new());
    for (id, header) in std::mem::take(&mut program.headers) {
        renumber.0.push(program.headers.next_key());
        program.headers.extend(kept.contains(&id).then_some(header));
    }
    program.walk(&mut renumber);
    let owners = program.fields.values_mut().map(|field| &mut field.header);
    let members = program.unions.values_mut().flat_map(|it| &mut it.members).map(|it| &mut it.1);
    let elements = program.stacks.values_mut().flat_map(|stack| match &mut stack.elements {
        Elements::Headers(headers) => &mut headers[..],
        Elements::Unions(_) => &mut [],
    });
    owners.chain(members).chain(elements).for_each(|id| renumber.header(id, Access::Read));
}

struct Renumber(Vec<HeaderId>);

impl Visitor for Renumber {
    fn header(&mut self, header: &mut HeaderId, _: Access) {
        *header = self.0[header.index()];
    }
}
