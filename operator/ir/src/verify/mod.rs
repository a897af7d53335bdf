//! The verifier. A program that passes has no dangling id, and bmv2 loads it.

/// Returns an [`Invalid`] with this message unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)*) => {
        if !$condition {
            return Err($crate::Invalid::new(format!($($message)*)));
        }
    };
}

mod code;
mod footprint;
mod headers;
mod p4info;
mod parser;
mod tables;

use std::fmt::Display;

use rustc_hash::FxHashSet;

pub use self::footprint::check_footprint;
pub(crate) use self::p4info::agreement;
use crate::*;

/// The most bits in a field, a parameter, a register's cell or a constant.
pub const MAX_WIDTH: u32 = 1 << 19;

/// How deep expressions, and conditions within an action, may nest.
pub const MAX_NESTING: usize = 200;

/// What is wrong with a program, and where.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}{cause}", place.iter().rev().map(|part| format!("{part}: ")).collect::<String>())]
pub struct Invalid {
    /// From the innermost object outwards.
    place: Vec<String>,
    cause: String,
}

impl Invalid {
    pub(crate) fn new(cause: impl Into<String>) -> Self {
        Self { place: Vec::new(), cause: cause.into() }
    }

    pub(crate) fn unsupported(kind: &str, name: &str) -> Self {
        Self::new(format!("the {kind} `{name}` is not supported"))
    }

    pub(crate) fn within(mut self, place: impl Into<String>) -> Self {
        self.place.push(place.into());
        self
    }
}

type Result<T = ()> = std::result::Result<T, Invalid>;

/// Checks every invariant that the IR's types state and cannot enforce.
pub fn verify(program: &Program) -> Result {
    let verifier = Verifier { program, params: 0 };
    verifier.headers()?;
    verifier.externs()?;
    verifier.parser()?;
    for Action { name, params, body } in program.actions.values() {
        let inner = Verifier { program, params: params.len() };
        let widths = params.iter().try_for_each(|param| width(param.width));
        inside("action", name, widths.and_then(|()| inner.body(body, 0)))?;
    }
    verifier.tables()?;
    verifier.controls()?;
    for Checksum { field, condition, calculation } in
        program.verified.iter().chain(&program.updated)
    {
        verifier.field(*field)?;
        verifier.expr(condition)?;
        verifier.calculation(calculation)?;
    }
    for &header in &program.emits {
        let Header { name, metadata, .. } = get(&program.headers, header)?;
        ensure!(!metadata, "the deparser emits `{name}`, which is metadata");
    }
    Ok(())
}

#[derive(Clone, Copy)]
struct Verifier<'a> {
    program: &'a Program,
    /// How many parameters are in scope.
    params: usize,
}

fn inside(kind: &str, name: impl Display, result: Result) -> Result {
    result.map_err(|error| error.within(format!("{kind} `{name}`")))
}

fn get<K: EntityRef + Display, V>(map: &PrimaryMap<K, V>, id: K) -> Result<&V> {
    map.get(id).ok_or_else(|| Invalid::new(format!("{id} does not exist")))
}

fn width(bits: u32) -> Result {
    ensure!(bits <= MAX_WIDTH, "{bits} bits are more than the limit of {MAX_WIDTH}");
    Ok(())
}

fn fits(value: &BigUint, width: u32) -> Result {
    ensure!(value.bits() <= width.into(), "{value:#x} does not fit {width} bits");
    Ok(())
}

fn unique<'a>(kind: &str, names: impl IntoIterator<Item = &'a String>) -> Result {
    let mut seen = FxHashSet::default();
    for name in names {
        ensure!(seen.insert(name), "two {kind} are called `{name}`");
        ensure!(!name.contains('\0'), "{name:?} is not a name");
    }
    Ok(())
}

impl Verifier<'_> {
    fn field(&self, field: FieldId) -> Result<&Field> {
        get(&self.program.fields, field)
    }

    fn externs(&self) -> Result {
        let program = self.program;
        unique("errors", &program.errors)?;
        ensure!(program.errors.iter().take(7).eq(CORE_ERRORS), "the core errors must come first");
        unique("registers", program.registers.values().map(|it| &it.name))?;
        unique("counters", program.counters.values().map(|it| &it.name))?;
        unique("meters", program.meters.values().map(|it| &it.name))?;
        unique("value sets", program.value_sets.values().map(|it| &it.name))?;
        unique("digests", program.digests.values().map(|it| &it.name))?;
        program.registers.values().try_for_each(|register| width(register.width))?;
        let lists = program.field_lists.values().map(|list| &list.fields);
        for &field in lists.chain(program.digests.values().map(|it| &it.fields)).flatten() {
            self.field(field)?;
        }
        Ok(())
    }
}
