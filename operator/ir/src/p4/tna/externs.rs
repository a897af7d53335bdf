//! v1model's externs, as TNA's.

use std::collections::BTreeSet;

use crate::p4::expr::Scope;
use crate::p4::source::{Source, annotations};
use crate::p4::v1model::{counter_unit, declare, meter_unit};
use crate::p4::{Architecture, Out};
use crate::*;

#[derive(Default)]
pub struct Tna {
    pub refused: BTreeSet<String>,
    /// Declarations that the present control's statements need.
    pub instances: Vec<String>,
    declared_profiles: Vec<ProfileId>,
}

/// A stateful unit holds 8, 16, 32 or 64 bits.
fn cell_width(register: &Register) -> u32 {
    register.width.next_power_of_two().max(8)
}

/// Yellow is 1 in both. Red is 3 in TNA, and 2 in v1model.
fn colour(scope: &Scope<'_>, to: FieldId, call: String) -> String {
    format!(
        "{{ bit<8> copied = {call}; {} }}",
        scope.store(to, "(copied == 3 ? 8w2 : copied)".into(), 8)
    )
}

impl Tna {
    pub fn refuse(&mut self, what: impl Into<String>) -> Vec<String> {
        self.refused.insert(what.into());
        Vec::new()
    }

    /// Declares an instance, and returns its name.
    fn instance(&mut self, ty: String) -> String {
        let name = format!("Unit{}", self.instances.len());
        self.instances.push(format!("{ty} {name};"));
        name
    }

    pub fn arrays(&mut self, source: &Source<'_>, out: &mut Out) {
        let (program, info) = (source.program, source.info);
        for (id, register) in &program.registers {
            if register.width > 64 {
                self.refuse(format!(
                    "the register `{}`, whose cells have over 64 bits",
                    register.name
                ));
            }
            let ty = format!("Register<bit<{}>, bit<32>>({})", cell_width(register), register.size);
            declare(out, annotations(&register.name, &info.registers), ty, &source.registers[id]);
        }
        for (id, Counter { name, cells }) in &program.counters {
            if let CounterCells::Indexed(size) = cells {
                let unit = counter_unit(source, name).to_uppercase();
                let ty = format!("Counter<bit<64>, bit<32>>({size}, CounterType_t.{unit})");
                declare(out, annotations(name, &info.counters), ty, &source.counters[id]);
            }
        }
        for (id, meter) in &program.meters {
            if let MeterCells::Indexed(size) = meter.cells {
                let ty = format!(
                    "Meter<bit<32>>({size}, MeterType_t.{})",
                    meter_unit(meter).to_uppercase()
                );
                declare(out, annotations(&meter.name, &info.meters), ty, &source.meters[id]);
            }
        }
        if program.digests.len() > 7 {
            self.refuse("more than seven digests");
        }
    }

    /// The declaration of a hash unit, and the width of its result.
    fn hasher(&mut self, calculation: &Calculation) -> (String, u32) {
        let (name, width) = match calculation.algorithm {
            _ if calculation.payload => ("", 0),
            Algorithm::Crc16 => ("CRC16", 16),
            Algorithm::Crc32 => ("CRC32", 32),
            Algorithm::Xor16 => ("XOR16", 16),
            Algorithm::Identity => ("IDENTITY", 32),
            Algorithm::Random => ("RANDOM", 32),
            _ => ("", 0),
        };
        if name.is_empty() {
            let over = if calculation.payload { " over the payload" } else { "" };
            self.refuse(format!("the hash {:?}{over}", calculation.algorithm));
        }
        (format!("Hash<bit<{width}>>(HashAlgorithm_t.{name})"), width)
    }

    /// TNA sums only in its parsers and deparsers, so in a control the words are added up by hand.
    fn internet_checksum(
        &mut self,
        scope: &Scope<'_>,
        to: FieldId,
        inputs: &[HashInput],
    ) -> Vec<String> {
        let program = scope.source.program;
        let field = |&field: &FieldId| {
            (scope.bits(&field.into(), program.fields[field].width), program.fields[field].width)
        };
        let parts = inputs.iter().flat_map(|input| match input {
            HashInput::Field(id) => vec![field(id)],
            HashInput::Header(header) => {
                program.headers[*header].fields.iter().map(field).collect()
            }
            HashInput::Const { value, width } => vec![(format!("{width}w{value:#x}"), *width)],
        });
        let (mut parts, widths): (Vec<_>, Vec<u32>) = parts.unzip();
        let given: u32 = widths.iter().sum();
        let width = given.next_multiple_of(16).max(16);
        parts.extend((width > given).then(|| format!("{}w0", width - given)));
        let words =
            (0..width / 16).map(|word| format!("(bit<32>)All[{}:{}]", word * 16 + 15, word * 16));
        let fold = "    Sum = (bit<32>)Sum[15:0] + (bit<32>)Sum[31:16];";
        vec![
            "{".into(),
            format!("    bit<{width}> All = {};", parts.join(" ++ ")),
            format!("    bit<32> Sum = {};", words.collect::<Vec<_>>().join(" + ")),
            fold.into(),
            fold.into(),
            format!("    {}", scope.store(to, "(~Sum[15:0])".into(), 16)),
            "}".into(),
        ]
    }

    /// Stores `base` plus the lowest bits of what a unit gives, if `size` is a power of two.
    fn reduce(
        &mut self,
        scope: &Scope<'_>,
        to: FieldId,
        base: &Expr,
        size: Option<BigInt>,
        (value, width): (String, u32),
    ) -> Vec<String> {
        let bits = size.and_then(|size| {
            let is_whole = size.bits() > width.into();
            (is_whole || size.magnitude().count_ones() == 1)
                .then(|| (size.bits() as u32 - 1).min(width))
        });
        let own = scope.source.program.fields[to].width;
        let sum = match bits {
            None => {
                return self.refuse(
                    "a hash or a random number in a range that is not a constant power of two",
                );
            }
            Some(0) => scope.bits(base, own),
            Some(bits) => format!("({} + (bit<{own}>)(bit<{bits}>){value})", scope.bits(base, own)),
        };
        vec![scope.store(to, sum, own)]
    }
}

impl Architecture for Tna {
    fn operation(&mut self, scope: &Scope<'_>, op: &Op) -> Vec<String> {
        let (source, word) = (scope.source, |value: &Expr| scope.argument(value, 32));
        let again = |kind: InstanceType, keep: &Option<FieldListId>| {
            format!(
                "meta.Again = {}; meta.Kept = {};",
                kind as u32,
                keep.map_or(0, |list| list.index() + 1)
            )
        };
        vec![match op {
            Op::MarkToDrop => format!(
                "{} = {DROP_PORT}; {} = 0;",
                source.fields[Standard::EGRESS_SPEC],
                source.fields[Standard::MCAST_GRP]
            ),
            Op::RegisterRead { to, register, index } => {
                let read = format!("{}.read({})", source.registers[*register], word(index));
                scope.store(*to, read, cell_width(&source.program.registers[*register]))
            }
            Op::RegisterWrite { register, index, value } => {
                let cells = &source.program.registers[*register];
                let value =
                    format!("(bit<{}>){}", cell_width(cells), scope.bits(value, cells.width));
                format!("{}.write({}, {value});", source.registers[*register], word(index))
            }
            Op::Count { counter, index } => {
                format!("{}.count({});", source.counters[*counter], word(index))
            }
            Op::Meter { to, meter, index } => {
                colour(scope, *to, format!("{}.execute({})", source.meters[*meter], word(index)))
            }
            Op::Hash { to, base, size, calculation } => {
                let is_whole =
                    *base == 0.into() && size.as_const().is_some_and(|size| size.bits() > 16);
                if calculation.algorithm == Algorithm::Csum16 && !calculation.payload && is_whole {
                    return self.internet_checksum(scope, *to, &calculation.inputs);
                }
                let (ty, width) = self.hasher(calculation);
                let value = format!("{}.get({})", self.instance(ty), source.inputs(calculation));
                return self.reduce(scope, *to, base, size.as_const().cloned(), (value, width));
            }
            Op::Random { to, low, high } => {
                let size = low.as_const().zip(high.as_const()).map(|(low, high)| high - low + 1);
                let value = format!("{}.get()", self.instance("Random<bit<32>>()".into()));
                return self.reduce(scope, *to, low, size, (value, 32));
            }
            Op::Digest(digest) => format!("meta.Digested = {};", digest.index() + 1),
            Op::Resubmit(keep) => again(InstanceType::Resubmitted, keep),
            Op::Recirculate(keep) => again(InstanceType::Recirculated, keep),
            Op::Clone { .. } => return self.refuse("`clone`"),
            Op::Truncate(_) => return self.refuse("`truncate`"),
            Op::Assert(_) => return self.refuse("`assert`"),
            _ => return Vec::new(),
        }]
    }

    fn action_prologue(&self, source: &Source<'_>, table: TableId) -> Vec<String> {
        let ((counter, meter), scope) = (source.direct(table), Scope { source, params: &[] });
        let meter = meter
            .map(|(meter, to)| colour(&scope, to, format!("{}.execute()", source.meters[meter])));
        counter
            .map(|counter| format!("{}.count();", source.counters[counter]))
            .into_iter()
            .chain(meter)
            .collect()
    }

    fn table_resources(&mut self, source: &Source<'_>, id: TableId, out: &mut Out) -> Vec<String> {
        let (program, info, (counter, meter)) = (source.program, source.info, source.direct(id));
        let mut properties = Vec::new();
        if let Some(id) = counter {
            let name = &program.counters[id].name;
            let ty = format!(
                "DirectCounter<bit<64>>(CounterType_t.{})",
                counter_unit(source, name).to_uppercase()
            );
            declare(out, annotations(name, &info.direct_counters), ty, &source.counters[id]);
            properties.push(format!("counters = {};", source.counters[id]));
        }
        if let Some((id, _)) = meter {
            let ty = format!(
                "DirectMeter(MeterType_t.{})",
                meter_unit(&program.meters[id]).to_uppercase()
            );
            declare(
                out,
                annotations(&program.meters[id].name, &info.direct_meters),
                ty,
                &source.meters[id],
            );
            properties.push(format!("meters = {};", source.meters[id]));
        }
        if let Some(id) = program.tables[id].profile {
            let Profile { name, size, selector } = &program.profiles[id];
            if !self.declared_profiles.contains(&id) {
                self.declared_profiles.push(id);
                let hasher = selector.as_ref().map(|selector| self.hasher(selector).0);
                let ty = match hasher.map(|ty| self.instance(ty)) {
                    Some(hasher) => {
                        format!("ActionSelector({size}, {hasher}, SelectorMode_t.FAIR)")
                    }
                    None => format!("ActionProfile({size})"),
                };
                declare(out, annotations(name, &info.action_profiles), ty, &source.profiles[id]);
            }
            properties.push(format!("implementation = {};", source.profiles[id]));
        }
        properties.extend(program.tables[id].idle_timeout.then(|| "idle_timeout = true;".into()));
        properties
    }
}
