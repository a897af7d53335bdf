//! bmv2's JSON as the IR. Nothing in the text is trusted.

mod actions;
mod errors;
mod externs;
mod headers;
mod jumps;
mod operands;
mod parser;
mod pipelines;
mod places;
mod tables;

use std::cell::Cell;
use std::fmt::Display;
use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::json::Json;
use crate::*;

type Result<T> = std::result::Result<T, Invalid>;

/// How many more fields, operators and statements than bytes a text may stand for. Types, shared
/// actions and indexes into stacks are all expanded, so a short text could ask for any number.
const EXPANSION: usize = 1 << 20;

/// Reads a program in which `hidden` tables are out of a controller's reach.
pub fn read_with(text: &str, hidden: &dyn Fn(&str) -> bool) -> Result<Program> {
    let root = Json::parse(text)?;
    if root.get("pipelines").is_null() {
        return Err(Invalid::new("this is not a program for bmv2: it has no `pipelines`"));
    }
    let mut reader = Reader::default();
    reader.fuel.set(EXPANSION + text.len() / 8);
    reader.headers(&root)?;
    reader.externs(&root)?;
    reader.parser(&root)?;
    reader.pipelines(&root, hidden)?;
    reader.direct_resources(&root)?;
    reader.checksums(&root)?;
    for header in block(&root, "deparsers", "deparser")?.get("order").items() {
        reader.program.emits.push(reader.headers.get(header.text()?)?);
    }
    let mut program = reader.program;
    errors::renumber(&mut program, &root)?;
    verify(&program)?;
    Ok(program)
}

#[derive(Default)]
struct Reader<'j> {
    program: Program,
    fuel: Cell<usize>,
    /// Tells a loop how to go on, once one has needed that.
    wish: Option<FieldId>,
    headers: Index<&'j str, HeaderId>,
    fields: FxHashMap<(HeaderId, &'j str), FieldId>,
    stacks: Index<&'j str, StackId>,
    unions: Index<&'j str, UnionId>,
    value_sets: Index<&'j str, ValueSetId>,
    registers: Index<&'j str, RegisterId>,
    counters: Index<&'j str, CounterId>,
    meters: Index<&'j str, MeterId>,
    profiles: Index<&'j str, ProfileId>,
    tables: Index<&'j str, TableId>,
    calculations: Index<&'j str, &'j Json<'j>>,
    field_lists: Index<u32, Option<FieldListId>>,
    digests: Index<u32, DigestId>,
    actions: Index<u32, ActionId>,
}

impl Reader<'_> {
    fn spend(&self, amount: usize) -> Result<()> {
        let left = self.fuel.get().checked_sub(amount);
        self.fuel.set(left.ok_or_else(|| Invalid::new("the program expands to too much code"))?);
        Ok(())
    }
}

/// The objects of one kind, by the name or number under which the text refers to them.
struct Index<K, V>(FxHashMap<K, V>);

impl<K, V> Default for Index<K, V> {
    fn default() -> Self {
        Self(FxHashMap::default())
    }
}

impl<K: Copy + Display + Eq + Hash, V: Copy> Index<K, V> {
    fn add(&mut self, key: K, value: V) -> Result<()> {
        match self.0.insert(key, value) {
            None => Ok(()),
            Some(_) => Err(Invalid::new(format!("`{key}` is declared twice"))),
        }
    }

    fn get(&self, key: K) -> Result<V> {
        self.0.get(&key).copied().ok_or_else(|| Invalid::new(format!("`{key}` is not declared")))
    }
}

/// Reads each item of the list `section`, and names the item in any error.
fn each<'j>(
    parent: &'j Json<'j>,
    section: &str,
    mut read: impl FnMut(&'j str, &'j Json<'j>) -> Result<()>,
) -> Result<()> {
    for (index, item) in parent.get(section).items().iter().enumerate() {
        let name = item.text_of("name").map_err(|it| it.within(format!("{section}[{index}]")))?;
        read(name, item).map_err(|error| error.within(format!("{section} `{name}`")))?;
    }
    Ok(())
}

/// One of the blocks that `simple_switch` looks for by name.
fn block<'j>(root: &'j Json<'j>, section: &str, name: &str) -> Result<&'j Json<'j>> {
    let found = root.get(section).items().iter().find(|item| item.text_of("name") == Ok(name));
    found.ok_or_else(|| {
        Invalid::new(format!("`{section}` has no `{name}`, so this is not a v1model program"))
    })
}

fn signed(json: &Json) -> Result<BigInt> {
    let text = json.text()?;
    let (negative, digits) = text.strip_prefix('-').map_or((false, text), |rest| (true, rest));
    let digits = digits.strip_prefix("0x").unwrap_or(digits).as_bytes();
    let valid = digits.len() <= MAX_WIDTH as usize / 4 && digits.iter().all(u8::is_ascii_hexdigit);
    let value = valid.then(|| BigInt::parse_bytes(digits, 16).unwrap_or_default());
    let value = value.ok_or_else(|| Invalid::new("a constant is not hexadecimal, or too long"))?;
    Ok(if negative { -value } else { value })
}

/// The lowest `width` bits of a constant.
fn unsigned(json: &Json, width: u32) -> Result<BigUint> {
    Ok((signed(json)? & BigInt::from(ones(width))).into_parts().1)
}

fn ones(width: u32) -> BigUint {
    (BigUint::from(1u8) << width) - 1u8
}

fn width(json: &Json) -> Result<u32> {
    let width = json.number()?;
    ensure!(width <= MAX_WIDTH, "{width} bits are more than the limit of {MAX_WIDTH}");
    Ok(width)
}
