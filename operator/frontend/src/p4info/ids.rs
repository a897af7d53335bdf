//! Ids and aliases, which come out as p4c's do, so that a controller may have either built in.

use p4weave_p4runtime::config::{MatchField, Object, Preamble, p4_ids::Prefix};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::{Error, Result};
use crate::span::Span;

/// An id's top byte says what kind of object it is for.
const NUMBER: u32 = 0x00ff_ffff;

pub struct Ids<'i> {
    spans: &'i FxHashMap<String, Span>,
    objects: Vec<(u32, &'i mut Preamble)>,
}

pub fn clash(name: &str, span: Span) -> Error {
    Error::new(span, format!("two objects have the control-plane name `{name}`"))
        .help("give one another `@name`; a direct counter or meter can serve only one table")
}

impl<'i> Ids<'i> {
    pub fn new(spans: &'i FxHashMap<String, Span>) -> Self {
        Self { spans, objects: Vec::new() }
    }

    pub fn add(&mut self, prefix: Prefix, objects: &'i mut [impl Object]) {
        self.objects.extend(
            objects.iter_mut().map(|object| ((prefix as u32) << 24, object.preamble_mut())),
        );
    }

    pub fn assign(mut self) -> Result<()> {
        let span =
            |preamble: &Preamble| self.spans.get(&preamble.name).copied().unwrap_or_default();
        self.objects.sort_by(|a, b| (a.0, &a.1.name).cmp(&(b.0, &b.1.name)));
        if let Some([_, (_, twin)]) =
            self.objects.array_windows().find(|[a, b]| a.0 == b.0 && a.1.name == b.1.name)
        {
            return Err(clash(&twin.name, span(twin)));
        }
        let mut taken = FxHashSet::default();
        for (prefix, preamble) in self.objects.iter_mut().filter(|(_, preamble)| preamble.id != 0) {
            let given = preamble.id;
            preamble.id |= *prefix;
            if given > NUMBER && given & !NUMBER != *prefix {
                let message =
                    format!("this `@id` must fit in 24 bits, or start with {:#04x}", *prefix >> 24);
                return Err(Error::new(span(preamble), message));
            } else if !taken.insert(preamble.id) {
                return Err(Error::new(span(preamble), format!("`@id({given})` is given twice")));
            }
        }
        for (prefix, preamble) in self.objects.iter_mut().filter(|(_, preamble)| preamble.id == 0) {
            let hash = one_at_a_time(&preamble.name);
            let mut candidates =
                (0..=NUMBER).map(|step| *prefix | (hash.wrapping_add(step) & NUMBER));
            preamble.id = candidates.find(|&id| taken.insert(id)).unwrap_or_default();
        }
        let names: Vec<_> =
            self.objects.iter().map(|(_, preamble)| preamble.name.as_str()).collect();
        for (alias, (_, preamble)) in aliases(&names).into_iter().zip(&mut self.objects) {
            preamble.alias = alias;
        }
        Ok(())
    }
}

/// Jenkins's hash.
fn one_at_a_time(name: &str) -> u32 {
    let mixed = name.bytes().fold(0u32, |hash, byte| {
        let hash = hash.wrapping_add(byte.into()).wrapping_mul(1 + (1 << 10));
        hash ^ (hash >> 6)
    });
    let mixed = mixed.wrapping_mul(1 + (1 << 3));
    (mixed ^ (mixed >> 11)).wrapping_mul(1 + (1 << 15))
}

/// For each name, the fewest of its last parts that no other name ends with.
fn aliases(names: &[&str]) -> Vec<String> {
    fn suffixes(name: &str) -> impl Iterator<Item = &str> {
        name.rmatch_indices('.').take(64).map(|(dot, _)| &name[dot + 1..]).chain([name])
    }
    let mut owners = FxHashMap::<&str, u32>::default();
    for name in names.iter().collect::<FxHashSet<_>>() {
        suffixes(name).for_each(|suffix| *owners.entry(suffix).or_default() += 1);
    }
    names
        .iter()
        .map(|name| suffixes(name).find(|s| owners[s] == 1).unwrap_or(name).to_owned())
        .collect()
}

/// Numbers the keys of a table, or the like, from 1, around those that have an `@id`.
pub fn number_fields(fields: &mut [MatchField], owner: Span) -> Result<()> {
    let mut taken = FxHashSet::default();
    if let Some(twin) = fields.iter().find(|field| field.id != 0 && !taken.insert(field.id)) {
        return Err(Error::new(owner, format!("`@id({})` is given twice here", twin.id)));
    }
    let free = (1..).filter(|id| !taken.contains(id));
    fields.iter_mut().filter(|field| field.id == 0).zip(free).for_each(|(field, id)| field.id = id);
    Ok(())
}
