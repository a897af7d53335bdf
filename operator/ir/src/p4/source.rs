//! What each part of a program is called in the printed text, and the declarations of its types.

use cranelift_entity::{EntityRef, PrimaryMap};
use indexmap::IndexMap;
use p4weave_p4runtime::P4Info;
use p4weave_p4runtime::config::Object;

use super::names::{Names, quoted};
use super::{Out, commas};
use crate::*;

pub struct Source<'a> {
    pub program: &'a Program,
    pub info: &'a P4Info,
    /// Whether the architecture has v1model's `standard_metadata`. If not, it is the program's own.
    pub standard: bool,
    /// The identifiers that are taken at the top level.
    pub names: Names,
    pub fields: SecondaryMap<FieldId, String>,
    pub headers: SecondaryMap<HeaderId, String>,
    pub stacks: SecondaryMap<StackId, String>,
    pub errors: Vec<String>,
    pub tables: SecondaryMap<TableId, String>,
    pub profiles: SecondaryMap<ProfileId, String>,
    pub registers: SecondaryMap<RegisterId, String>,
    pub counters: SecondaryMap<CounterId, String>,
    pub meters: SecondaryMap<MeterId, String>,
    pub digests: SecondaryMap<DigestId, String>,
    /// The names of header and union types, by keyword and members.
    types: IndexMap<(&'static str, Vec<String>), String>,
    /// The members of the struct of all headers.
    members: Vec<String>,
}

fn name_all<K: EntityRef, T>(
    names: &mut Names,
    objects: &PrimaryMap<K, T>,
    name: impl Fn(&T) -> &str,
) -> SecondaryMap<K, String> {
    let mut named = SecondaryMap::new();
    objects.iter().for_each(|(id, object)| named[id] = names.fresh(name(object)));
    named
}

impl<'a> Source<'a> {
    pub fn new(compiled: &'a Compiled, standard: bool) -> Self {
        let (program, mut names) = (&compiled.program, Names::new());
        let mut error_names = Names::new();
        let error = |(code, name): (usize, &String)| match code < CORE_ERRORS.len() {
            true => name.clone(),
            false => error_names.fresh(name),
        };
        let mut source = Self {
            program,
            info: &compiled.p4info,
            standard,
            errors: program.errors.iter().enumerate().map(error).collect(),
            tables: name_all(&mut names, &program.tables, |it| &it.name),
            profiles: name_all(&mut names, &program.profiles, |it| &it.name),
            registers: name_all(&mut names, &program.registers, |it| &it.name),
            counters: name_all(&mut names, &program.counters, |it| &it.name),
            meters: name_all(&mut names, &program.meters, |it| &it.name),
            digests: name_all(&mut names, &program.digests, |it| &it.name),
            names,
            fields: SecondaryMap::new(),
            headers: SecondaryMap::new(),
            stacks: SecondaryMap::new(),
            types: IndexMap::new(),
            members: Vec::new(),
        };
        source.place_headers();
        source.place_metadata();
        source
    }

    pub fn field_type(&self, field: FieldId) -> String {
        let Field { width, kind, .. } = self.program.fields[field];
        match kind {
            FieldKind::Unsigned => format!("bit<{width}>"),
            FieldKind::Signed => format!("int<{width}>"),
            FieldKind::Varbit => format!("varbit<{width}>"),
        }
    }

    /// Stacks come first, then unions, then headers: each takes its parts with it.
    fn place_headers(&mut self) {
        let (program, mut names) = (self.program, Names::new());
        let mut stacked = cranelift_entity::EntitySet::new();
        for (id, stack) in &program.stacks {
            let name = names.fresh(&stack.name);
            let path = |index| format!("hdr.{name}[{index}]");
            let types: Vec<_> = match &stack.elements {
                Elements::Headers(all) => {
                    (0..).zip(all).map(|(i, &h)| self.place_header(h, path(i))).collect()
                }
                Elements::Unions(all) => {
                    all.iter().for_each(|&union| _ = stacked.insert(union));
                    (0..).zip(all).map(|(i, &union)| self.place_union(union, &path(i))).collect()
                }
            };
            self.members.extend(types.first().map(|ty| format!("{ty}[{}] {name};", types.len())));
            self.stacks[id] = format!("hdr.{name}");
        }
        for (id, union) in program.unions.iter().filter(|&(id, _)| !stacked.contains(id)) {
            let name = names.fresh(&union.name);
            let ty = self.place_union(id, &format!("hdr.{name}"));
            self.members.push(format!("{ty} {name};"));
        }
        for (id, header) in &program.headers {
            if !header.metadata && self.headers[id].is_empty() {
                let name = names.fresh(&header.name);
                let ty = self.place_header(id, format!("hdr.{name}"));
                self.members.push(format!("{ty} {name};"));
            }
        }
    }

    /// Returns the name of its type.
    fn place_header(&mut self, id: HeaderId, path: String) -> String {
        let (header, mut names) = (&self.program.headers[id], Names::new());
        let mut members = Vec::new();
        for &field in &header.fields {
            let name = names.fresh(&self.program.fields[field].name);
            members.push(format!("{} {name};", self.field_type(field)));
            self.fields[field] = format!("{path}.{name}");
        }
        self.headers[id] = path;
        self.declare("header", &header.type_name, members)
    }

    fn place_union(&mut self, id: UnionId, path: &str) -> String {
        let (union, mut names) = (&self.program.unions[id], Names::new());
        let members = union.members.iter().map(|(name, header)| {
            let name = names.fresh(name);
            format!("{} {name};", self.place_header(*header, format!("{path}.{name}")))
        });
        let members = members.collect();
        self.declare("header_union", &union.type_name, members)
    }

    /// Headers with the same fields share a type, as they must if one is to be copied to another.
    fn declare(&mut self, keyword: &'static str, wanted: &'a str, members: Vec<String>) -> String {
        let wanted = if wanted.ends_with("_t") { wanted.into() } else { format!("{wanted}_t") };
        self.types.entry((keyword, members)).or_insert_with(|| self.names.fresh(&wanted)).clone()
    }

    /// All metadata is one flat struct, since `@field_list` is sure to work only there.
    fn place_metadata(&mut self) {
        let (program, mut names) = (self.program, Names::new());
        for (id, block) in program.headers.iter().filter(|(_, header)| header.metadata) {
            for &field in &block.fields {
                let name = &program.fields[field].name;
                self.fields[field] = match id == Standard::HEADER && self.standard {
                    true => format!("standard_metadata.{name}"),
                    false => format!("meta.{}", names.fresh(&format!("{}_{name}", block.name))),
                };
            }
        }
    }

    /// Declares the errors, the header types and `headers_t`, which opens with `first`.
    pub fn header_declarations(&self, first: &[&str], out: &mut Out) {
        if let Some(own @ [_, ..]) = self.errors.get(CORE_ERRORS.len()..) {
            out.gap();
            out.line(format_args!("error {{ {} }}", commas(own.iter().cloned())));
        }
        for ((keyword, members), name) in &self.types {
            out.gap();
            out.block(format_args!("{keyword} {name}"), |out| out.lines(members));
        }
        out.gap();
        out.block("struct headers_t", |out| {
            out.lines(first);
            out.lines(&self.members);
        });
    }

    /// The fields of `metadata_t`, each with its declaration.
    pub fn metadata(&self) -> impl Iterator<Item = (FieldId, String)> {
        let blocks = self.program.headers.values().filter(|header| header.metadata);
        blocks.flat_map(|block| &block.fields).filter_map(|&field| {
            let name = self.fields[field].strip_prefix("meta.")?;
            Some((field, format!("{} {name};", self.field_type(field))))
        })
    }

    /// The fields and constants that a calculation takes, as a list.
    pub fn inputs(&self, calculation: &Calculation) -> String {
        let inputs = calculation.inputs.iter().flat_map(|input| match input {
            HashInput::Field(field) => vec![self.fields[*field].clone()],
            HashInput::Const { value, width } => vec![format!("{width}w{value:#x}")],
            HashInput::Header(header) => self.program.headers[*header]
                .fields
                .iter()
                .map(|&f| self.fields[f].clone())
                .collect(),
        });
        format!("{{ {} }}", commas(inputs))
    }

    /// Declares a struct for each digest.
    pub fn digest_declarations(&self, out: &mut Out) {
        let mut declared = rustc_hash::FxHashSet::default();
        for (id, digest) in self.program.digests.iter().filter(|(_, d)| declared.insert(&d.name)) {
            let mut names = Names::new();
            out.gap();
            out.line(annotations(&digest.name, &self.info.digests));
            out.block(format_args!("struct {}", self.digests[id]), |out| {
                for &field in &digest.fields {
                    let is_error = self.standard && field == Standard::PARSER_ERROR;
                    let ty = if is_error { "error".into() } else { self.field_type(field) };
                    out.line(format_args!(
                        "{ty} {};",
                        names.fresh(&self.program.fields[field].name)
                    ));
                }
            });
        }
    }

    /// A digest's type, and its fields as a list.
    pub fn digest(&self, id: DigestId) -> (&str, String) {
        let digest = &self.program.digests[id];
        let first = self.program.digests.iter().find(|(_, other)| other.name == digest.name);
        let fields = commas(digest.fields.iter().map(|&field| self.fields[field].clone()));
        (&self.digests[first.map_or(id, |(first, _)| first)], format!("{{ {fields} }}"))
    }

    /// The direct counter and the direct meter of a table.
    pub fn direct(&self, table: TableId) -> (Option<CounterId>, Option<(MeterId, FieldId)>) {
        let mut counters = self.program.counters.iter();
        let counter = counters.find(|(_, counter)| counter.cells == CounterCells::Direct(table));
        let meter = self.program.meters.iter().find_map(|(id, meter)| match meter.cells {
            MeterCells::Direct { table: owner, result } if owner == table => Some((id, result)),
            _ => None,
        });
        (counter.map(|(id, _)| id), meter)
    }
}

pub fn described<'i, T: Object>(name: &str, objects: &'i [T]) -> Option<&'i T> {
    objects.iter().find(|object| object.name() == name)
}

/// `@name`, and `@id` if P4Info has the object.
pub fn annotations(name: &str, objects: &[impl Object]) -> String {
    let id = described(name, objects).map(|object| format!(" @id({:#010x})", object.id()));
    format!("@name({}){}", quoted(&format!(".{name}")), id.unwrap_or_default())
}
