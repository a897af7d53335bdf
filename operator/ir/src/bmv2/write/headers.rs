//! Headers, stacks and unions, and the types that bmv2 wants declared for them.

use std::cell::Cell;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Json, Writer, distinct};
use crate::bmv2::PADDING;
use crate::*;

/// The standard fields that `simple_switch` cannot do without. It fills in each of the others only
/// if that is declared, at a cost for every packet, so they are declared only if they are used.
const REQUIRED: [FieldId; 5] = [
    Standard::INGRESS_PORT,
    Standard::EGRESS_SPEC,
    Standard::EGRESS_PORT,
    Standard::INSTANCE_TYPE,
    Standard::PACKET_LENGTH,
];

/// It takes these all or not at all.
const QUEUEING: &[FieldId] =
    &[Standard::ENQ_TIMESTAMP, Standard::ENQ_QDEPTH, Standard::DEQ_TIMEDELTA, Standard::DEQ_QDEPTH];

/// The names under which `simple_switch` looks for parts of the standard metadata.
const ALIASES: [(&str, &[FieldId]); 2] = [
    ("queueing_metadata", QUEUEING),
    (
        "intrinsic_metadata",
        &[
            Standard::INGRESS_GLOBAL_TIMESTAMP,
            Standard::EGRESS_GLOBAL_TIMESTAMP,
            Standard::MCAST_GRP,
            Standard::EGRESS_RID,
            Standard::PRIORITY,
        ],
    ),
];

/// Declarations, one for each distinct layout: bmv2 copies only between headers of one type.
#[derive(Default)]
struct Types<'a> {
    declared: Vec<Json<'a>>,
    by_layout: FxHashMap<String, String>,
    taken: FxHashSet<String>,
}

impl<'a> Types<'a> {
    fn declare(&mut self, wanted: &str, mut layout: Json<'a>) -> String {
        let mut key = String::new();
        layout.print(&mut key);
        let name = self.by_layout.entry(key).or_insert_with(|| {
            let name = distinct(wanted, &mut self.taken);
            layout.set("name", name.clone());
            layout.set("id", self.declared.len());
            self.declared.push(layout);
            name
        });
        name.clone()
    }
}

fn ids<'a>(ids: impl IntoIterator<Item = impl EntityRef>) -> Json<'a> {
    ids.into_iter().map(EntityRef::index).collect()
}

impl<'a> Writer<'a> {
    fn is_declared(&self, field: FieldId) -> bool {
        let is_used = |field: &FieldId| self.standard.get(field.index()).is_none_or(Cell::get);
        is_used(&field)
            || REQUIRED.contains(&field)
            || (QUEUEING.contains(&field) && QUEUEING.iter().any(is_used))
            || (field == Standard::EGRESS_RID && is_used(&Standard::MCAST_GRP))
    }

    /// All that uses them must have been written.
    pub(super) fn declare_headers(&self, root: &mut Json<'a>) {
        let program = self.program;
        let (mut types, mut union_types) = (Types::default(), Types::default());
        let type_of: PrimaryMap<HeaderId, String> = (program.headers.iter())
            .map(|(id, header)| types.declare(&header.type_name, self.layout(id)))
            .collect();
        let headers = program.headers.iter().map(|(id, header)| {
            object! {
                "name": &header.name, "id": id.index(), "header_type": type_of[id].clone(),
                "metadata": header.metadata,
            }
        });
        root.set("header_types", types.declared);
        root.set("headers", Json::from_iter(headers));

        let mut union_type_of = PrimaryMap::<UnionId, String>::new();
        let unions = program.unions.iter().map(|(id, union)| {
            let members = union.members.iter().map(|(name, it)| list![name, type_of[*it].clone()]);
            let layout = object! { "headers": Json::from_iter(members) };
            union_type_of.push(union_types.declare(&union.type_name, layout));
            object! {
                "name": &union.name, "id": id.index(), "union_type": union_type_of[id].clone(),
                "header_ids": ids(union.members.iter().map(|member| member.1)),
            }
        });
        root.set("header_unions", Json::from_iter(unions));
        root.set("header_union_types", union_types.declared);

        let (mut stacks, mut union_stacks) = (Vec::new(), Vec::new());
        for Stack { name, elements } in program.stacks.values() {
            match elements {
                Elements::Headers(headers) => stacks.push(object! {
                    "name": name, "id": stacks.len(), "header_type": type_of[headers[0]].clone(),
                    "size": headers.len(), "header_ids": ids(headers.clone()),
                }),
                Elements::Unions(unions) => union_stacks.push(object! {
                    "name": name, "id": union_stacks.len(),
                    "union_type": union_type_of[unions[0]].clone(),
                    "size": unions.len(), "header_union_ids": ids(unions.clone()),
                }),
            }
        }
        root.set("header_stacks", stacks);
        root.set("header_union_stacks", union_stacks);

        let aliases = ALIASES.iter().flat_map(|(header, fields)| {
            fields.iter().filter(|&&field| self.is_declared(field)).map(move |&field| {
                list![format!("{header}.{}", program.fields[field].name), self.field(field)]
            })
        });
        root.set("field_aliases", Json::from_iter(aliases));
    }

    fn layout(&self, id: HeaderId) -> Json<'a> {
        let (header, width) = (&self.program.headers[id], self.program.header_width(id));
        let (mut fields, mut fixed) = (Vec::new(), 0);
        let declared = header.fields.iter().filter(|&&field| self.is_declared(field));
        for field in declared.map(|&field| &self.program.fields[field]) {
            if field.kind == FieldKind::Varbit {
                fields.push(list![&field.name, "*"]);
            } else {
                fields.push(list![&field.name, field.width, field.kind == FieldKind::Signed]);
                fixed += field.width;
            }
        }
        let padding = fixed.next_multiple_of(8) - fixed;
        if padding != 0 {
            fields.push(list![PADDING, padding, false]);
        }
        let mut layout = object! { "fields": fields, "metadata": header.metadata };
        if self.program.varbit(id).is_some() {
            layout.set("max_length", (width + padding).div_ceil(8));
        }
        layout
    }
}
