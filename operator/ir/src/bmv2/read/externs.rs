//! Registers, counters, meters, lists of fields, hashes and checksums.

use super::{Json, Reader, Result, each, unsigned, width};
use crate::bmv2::names::Named;
use crate::*;

impl<'j> Reader<'j> {
    pub(super) fn externs(&mut self, root: &'j Json<'j>) -> Result<()> {
        each(root, "extern_instances", |_, json| {
            Err(Invalid::unsupported("extern", json.text_of("type")?))
        })?;
        each(root, "calculations", |name, json| self.calculations.add(name, json))?;
        each(root, "parse_vsets", |name, json| {
            let width = width(json.get("compressed_bitwidth"))?;
            let size = json.number_of("max_size").unwrap_or(0);
            let set = self.program.value_sets.push(ValueSet { name: name.into(), width, size });
            self.value_sets.add(name, set)
        })?;
        each(root, "register_arrays", |name, json| {
            let (width, size) = (width(json.get("bitwidth"))?, json.number_of("size")?);
            let register = self.program.registers.push(Register { name: name.into(), width, size });
            self.registers.add(name, register)
        })?;
        // A direct one is bound once its table has been read.
        let size = |json: &Json| if is_direct(json) { Ok(0) } else { json.number_of("size") };
        each(root, "counter_arrays", |name, json| {
            let counter = Counter { name: name.into(), cells: CounterCells::Indexed(size(json)?) };
            self.counters.add(name, self.program.counters.push(counter))
        })?;
        each(root, "meter_arrays", |name, json| {
            let unit = MeterUnit::named(json.text_of("type")?)?;
            let meter = Meter { name: name.into(), unit, cells: MeterCells::Indexed(size(json)?) };
            self.meters.add(name, self.program.meters.push(meter))
        })?;
        for json in root.get("field_lists").items() {
            let fields = self.elements(json)?;
            let list =
                (!fields.is_empty()).then(|| self.program.field_lists.push(FieldList { fields }));
            self.field_lists.add(json.number_of("id")?, list)?;
        }
        each(root, "learn_lists", |name, json| {
            let digest = Digest { name: name.into(), fields: self.elements(json)? };
            self.digests.add(json.number_of("id")?, self.program.digests.push(digest))
        })
    }

    pub(super) fn direct_resources(&mut self, root: &'j Json<'j>) -> Result<()> {
        each(root, "counter_arrays", |name, json| {
            if is_direct(json) {
                let table = self.tables.get(json.text_of("binding")?)?;
                self.program.counters[self.counters.get(name)?].cells = CounterCells::Direct(table);
            }
            Ok(())
        })?;
        each(root, "meter_arrays", |name, json| {
            if is_direct(json) {
                let table = self.tables.get(json.text_of("binding")?)?;
                let result = self.field(json.get("result_target"))?;
                self.program.meters[self.meters.get(name)?].cells =
                    MeterCells::Direct { table, result };
            }
            Ok(())
        })
    }

    fn elements(&self, list: &'j Json<'j>) -> Result<Vec<FieldId>> {
        let fields = list.get("elements").items().iter();
        let fields = fields.filter(|element| element.text_of("type") != Ok("hexstr"));
        fields.map(|element| self.field(element.get("value"))).collect()
    }

    pub(super) fn calculation(&self, json: &'j Json<'j>) -> Result<Calculation> {
        let algorithm = Algorithm::named(json.text_of("algo")?)?;
        let mut calculation = Calculation { algorithm, inputs: Vec::new(), payload: false };
        for input in json.get("input").items() {
            self.spend(1)?;
            let value = input.get("value");
            calculation.inputs.push(match input.text_of("type")? {
                "field" => HashInput::Field(self.field(value)?),
                "header" => HashInput::Header(self.headers.get(value.text()?)?),
                "hexstr" => {
                    let width = width(input.get("bitwidth"))?;
                    self.spend(width as usize / 256)?;
                    HashInput::Const { value: unsigned(value, width)?, width }
                }
                "payload" => {
                    calculation.payload = true;
                    continue;
                }
                other => return Err(Invalid::unsupported("input to a hash", other)),
            });
        }
        Ok(calculation)
    }

    pub(super) fn checksums(&mut self, root: &'j Json<'j>) -> Result<()> {
        each(root, "checksums", |_, json| {
            let condition = match json.get("if_cond") {
                Json::Null => Expr::from(1),
                condition => self.value(condition)?,
            };
            let calculation = self.calculations.get(json.text_of("calculation")?)?;
            let (field, calculation) =
                (self.field(json.get("target"))?, self.calculation(calculation)?);
            let checksum = Checksum { field, condition, calculation };
            let Program { verified, updated, .. } = &mut self.program;
            for (key, list) in [("verify", verified), ("update", updated)] {
                if json.get(key).is_null() || json.get(key).is_true() {
                    list.push(checksum.clone());
                }
            }
            Ok(())
        })
    }
}

fn is_direct(json: &Json) -> bool {
    json.get("is_direct").is_true()
}
