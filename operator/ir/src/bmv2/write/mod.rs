//! The IR as bmv2's JSON.

mod actions;
mod headers;
mod parser;
mod pipelines;

use std::cell::Cell;

use rustc_hash::FxHashSet;

use super::json::Json;
use super::names::Named;
use crate::*;

/// The device configuration for a program that has passed [`verify`].
pub fn write(program: &Program) -> String {
    let (actions, calculations, standard) = Default::default();
    let mut writer = Writer { program, actions, calculations, standard };
    for action in program.actions.values() {
        writer.action((&action.name).into(), &action.params, &action.body);
    }
    let mut root = object! { "__meta__": object! { "version": list![2u32, 23u32] } };
    writer.declare_externs(&mut root);
    let errors = program.errors.iter().enumerate().map(|(code, name)| list![name, code]);
    root.set("errors", Json::from_iter(errors));
    root.set("parsers", list![writer.parser()]);
    let order = Json::from_iter(program.emits.iter().map(|&header| &program.headers[header].name));
    root.set("deparsers", list![object! { "name": "deparser", "id": 0u32, "order": order }]);
    root.set("pipelines", writer.pipelines());
    root.set("checksums", writer.checksums());
    writer.declare_headers(&mut root);
    root.set("actions", writer.actions);
    root.set("calculations", writer.calculations);
    let mut text = String::new();
    root.print(&mut text);
    text + "\n"
}

struct Writer<'a> {
    program: &'a Program,
    /// The program's own, under their ids, then one for each straight-line node.
    actions: Vec<Json<'a>>,
    calculations: Vec<Json<'a>>,
    /// Which fields of the standard metadata have been named so far.
    standard: [Cell<bool>; Standard::FIELDS.len()],
}

/// `{"type": …, "value": …}`, the form of every operand.
fn typed<'a>(kind: &'a str, value: impl Into<Json<'a>>) -> Json<'a> {
    object! { "type": kind, "value": value.into() }
}

/// A value in as many bytes as a field of `width` bits takes.
fn hex(value: &BigUint, width: u32) -> String {
    let digits = width.div_ceil(8) as usize * 2;
    let text = if digits == 0 { String::new() } else { value.to_str_radix(16) };
    format!("0x{}{text}", "0".repeat(digits.saturating_sub(text.len())))
}

/// `wanted`, with a number added if it is taken.
fn distinct(wanted: &str, taken: &mut FxHashSet<String>) -> String {
    let (mut name, mut number) = (wanted.to_owned(), taken.len());
    while name.is_empty() || !taken.insert(name.clone()) {
        name = format!("{wanted}_{number}");
        number += 1;
    }
    name
}

impl<'a> Writer<'a> {
    fn need(&self, field: FieldId) {
        self.standard.get(field.index()).into_iter().for_each(|is_needed| is_needed.set(true));
    }

    fn field(&self, field: FieldId) -> Json<'a> {
        self.need(field);
        let field = &self.program.fields[field];
        list![&self.program.headers[field.header].name, &field.name]
    }

    fn fields(&self, fields: &[FieldId]) -> Json<'a> {
        fields.iter().map(|&field| typed("field", self.field(field))).collect()
    }

    fn header(&self, header: HeaderId) -> Json<'a> {
        self.program.headers[header].fields.iter().for_each(|&field| self.need(field));
        typed("header", &self.program.headers[header].name)
    }

    fn hash(&self, calculation: &Calculation) -> Json<'a> {
        let inputs = calculation.inputs.iter().map(|input| match input {
            HashInput::Field(field) => typed("field", self.field(*field)),
            HashInput::Header(header) => self.header(*header),
            HashInput::Const { value, width } => {
                object! { "type": "hexstr", "value": hex(value, *width), "bitwidth": *width }
            }
        });
        let payload = calculation.payload.then(|| typed("payload", Json::Null));
        let input = Json::from_iter(inputs.chain(payload));
        object! { "algo": calculation.algorithm.name(), "input": input }
    }

    /// Declares a calculation, and gives its name.
    fn calculation(&mut self, calculation: &Calculation) -> String {
        let (id, mut json) = (self.calculations.len(), self.hash(calculation));
        let name = format!("calculation{id}");
        json.set("name", name.clone());
        json.set("id", id);
        self.calculations.push(json);
        name
    }

    fn checksums(&mut self) -> Json<'a> {
        let verified = self.program.verified.iter().map(|checksum| (checksum, true));
        let updated = self.program.updated.iter().map(|checksum| (checksum, false));
        let checksums = verified.chain(updated).enumerate().map(|(id, (checksum, verify))| {
            object! {
                "name": format!("checksum{id}"), "id": id, "type": "generic",
                "target": self.field(checksum.field),
                "calculation": self.calculation(&checksum.calculation),
                "verify": verify, "update": !verify, "if_cond": self.truth(&checksum.condition),
            }
        });
        checksums.collect()
    }

    /// To bmv2 the id 0 means "no request", and a request needs a list: the last one is empty.
    fn field_list(&self, list: Option<FieldListId>) -> usize {
        list.map_or(self.program.field_lists.len(), EntityRef::index) + 1
    }

    fn declare_externs(&self, root: &mut Json<'a>) {
        let program = self.program;
        let registers = program.registers.iter().map(|(id, it)| {
            object! { "name": &it.name, "id": id.index(), "size": it.size, "bitwidth": it.width }
        });
        root.set("register_arrays", Json::from_iter(registers));
        let counters = program.counters.iter().map(|(id, it)| match it.cells {
            CounterCells::Indexed(size) => {
                object! { "name": &it.name, "id": id.index(), "is_direct": false, "size": size }
            }
            CounterCells::Direct(table) => object! {
                "name": &it.name, "id": id.index(), "is_direct": true,
                "binding": &program.tables[table].name,
            },
        });
        root.set("counter_arrays", Json::from_iter(counters));
        let meters = program.meters.iter().map(|(id, it)| {
            let mut json = object! {
                "name": &it.name, "id": id.index(), "type": it.unit.name(), "rate_count": 2u32,
                "is_direct": matches!(it.cells, MeterCells::Direct { .. }),
            };
            match it.cells {
                MeterCells::Indexed(size) => json.set("size", size),
                MeterCells::Direct { table, result } => {
                    let table = &program.tables[table];
                    json.set("size", table.size.max(table.entries.len() as u32));
                    json.set("binding", &table.name);
                    json.set("result_target", self.field(result));
                }
            }
            json
        });
        root.set("meter_arrays", Json::from_iter(meters));
        let lists = program.field_lists.iter().map(|(id, list)| (Some(id), &list.fields[..]));
        let lists = lists.chain([(None, &[][..])]).map(|(id, fields)| {
            let id = self.field_list(id);
            object! { "name": format!("list{id}"), "id": id, "elements": self.fields(fields) }
        });
        root.set("field_lists", Json::from_iter(lists));
        let digests = program.digests.iter().map(|(id, it)| {
            object! { "name": &it.name, "id": id.index() + 1, "elements": self.fields(&it.fields) }
        });
        root.set("learn_lists", Json::from_iter(digests));
        let sets = program.value_sets.iter().map(|(id, it)| {
            object! {
                "name": &it.name, "id": id.index(), "compressed_bitwidth": it.width,
                "max_size": it.size,
            }
        });
        root.set("parse_vsets", Json::from_iter(sets));
    }
}
