//! Wires: values that one member hands to a later one, through the journey's metadata.

use std::collections::{BTreeMap, BTreeSet};

use p4weave_ir::*;

use crate::build::*;
use crate::host::{Guest, Host};
use crate::tenant::{Tenant, position};
use crate::{LinkError, MemberName, MemberWire};

/// One wired input, and the outputs that feed it. Each is a tenant's position and a field of it.
pub(crate) struct Input {
    pub(crate) name: String,
    pub(crate) to: (usize, FieldId),
    pub(crate) from: BTreeSet<(usize, FieldId)>,
}

pub(crate) fn resolve(
    wires: &[MemberWire],
    tenants: &[Tenant<'_>],
) -> Result<Vec<Input>, LinkError> {
    let mut inputs = BTreeMap::new();
    for wire in wires {
        let text = |(member, name): &(MemberName, String)| format!("{member}.{name}");
        let wrong = |cause| LinkError::Wire { from: text(&wire.from), to: text(&wire.to), cause };
        let (writer, reader) = (position(tenants, &wire.from.0)?, position(tenants, &wire.to.0)?);
        let interface = |tenant: usize| tenants[tenant].member.code.interface();
        let from = end(&tenants[writer], &interface(writer).outputs, "output", &wire.from.1)
            .map_err(wrong)?;
        let to =
            end(&tenants[reader], &interface(reader).inputs, "input", &wire.to.1).map_err(wrong)?;
        let types = [(writer, from), (reader, to)]
            .map(|(t, field)| type_of(&tenants[t].program.fields[field]));
        if types[0] != types[1] {
            return Err(wrong(format!("the output is {} and the input is {}", types[0], types[1])));
        }
        let new = || Input { name: wire.to.1.clone(), to: (reader, to), from: BTreeSet::new() };
        inputs.entry((reader, to)).or_insert_with(new).from.insert((writer, from));
    }
    Ok(inputs.into_values().collect())
}

fn type_of(field: &Field) -> String {
    let name = match field.kind {
        FieldKind::Unsigned => "bit",
        FieldKind::Signed => "int",
        FieldKind::Varbit => "varbit",
    };
    format!("{name}<{}>", field.width)
}

fn end(
    tenant: &Tenant<'_>,
    declared: &BTreeMap<String, String>,
    kind: &str,
    name: &str,
) -> Result<FieldId, String> {
    let path =
        declared.get(name).ok_or_else(|| format!("{} has no {kind} {name}", tenant.name()))?;
    metadata_field(&tenant.program, path).map_err(|cause| format!("in {}, {cause}", tenant.name()))
}

/// Finds a field of a program's user metadata by a path such as `meta.route.port`, or `route.port`.
///
/// # Errors
///
/// A sentence that says why the path names no single field that a wire can carry.
pub fn metadata_field(program: &Program, path: &str) -> Result<FieldId, String> {
    // Compilers put the struct's type in place of the parameter, and p4c flattens nested structs to
    // names such as `_route_port3`.
    let named = |wanted: &str| -> Vec<FieldId> {
        let (dotted, flat) = (format!(".{wanted}"), format!("._{}", wanted.replace('.', "_")));
        let user = program.headers.iter().filter(|&(id, header)| {
            header.metadata && id != Standard::HEADER && header.name != "locals"
        });
        let fields =
            user.flat_map(|(_, header)| header.fields.iter().map(move |&field| (header, field)));
        let found = fields.filter(|&(header, field)| {
            let Field { name, kind, .. } = &program.fields[field];
            let name = if header.name == "scalars" {
                name.clone()
            } else {
                format!("{}.{name}", header.name)
            };
            let numbered = name.rsplit_once(&flat).is_some_and(|(_, n)| n.parse::<u32>().is_ok());
            *kind != FieldKind::Varbit && (name.ends_with(&dotted) || numbered)
        });
        let mut found: Vec<_> = found.map(|(_, field)| field).collect();
        let depth = |field: &FieldId| program.field_name(*field).matches('.').count();
        let least = found.iter().map(depth).min();
        found.retain(|field| Some(depth(field)) == least);
        found
    };
    let paths = path.split_once('.').map(|(_, rest)| rest).into_iter().chain([path]);
    match paths.map(named).find(|found| !found.is_empty()).as_deref() {
        Some([field]) => Ok(*field),
        Some(_) => Err(format!("more than one metadata field is called {path}")),
        None => Err(format!("no metadata field is called {path}")),
    }
}

/// Where several outputs feed one input, the last that is not zero wins.
pub(crate) fn connect(host: &mut Host<'_>, guests: &mut [Guest<'_>], inputs: &[Input]) {
    for Input { name, to: (reader, to), from } in inputs {
        let reader = &mut guests[*reader];
        let Field { width, kind, .. } = reader.tenant.program.fields[*to];
        let wire = host.remember(reader.tenant.qualify(&format!("wire.{name}")), width, kind);
        reader.inputs.push(set(reader.renaming.linked_field(*to), wire));
        for &(writer, field) in from {
            let output = guests[writer].renaming.linked_field(field);
            let value =
                if from.len() > 1 { ne(output, 0).select(output, wire) } else { output.into() };
            guests[writer].outputs.push(set(wire, value));
        }
    }
}
