//! A program together with the P4Info that describes it.

use p4weave_p4runtime::{P4Info, config::Object};
use rustc_hash::FxHashSet;

use crate::{Invalid, Program, bmv2, verify};

/// What a compiler produces. The two halves refer to each other by name.
#[derive(Clone, Debug)]
pub struct Compiled {
    pub program: Program,
    pub p4info: P4Info,
}

impl Compiled {
    /// Reads what `p4c-bm2-ss` writes: the JSON, and the P4Info as text format or as JSON.
    pub fn from_p4c(json: &str, p4info: &str) -> Result<Self, Invalid> {
        let p4info = P4Info::parse(p4info);
        Self::from_json(json, p4info.map_err(|it| Invalid::new(it.to_string()).within("P4Info"))?)
    }

    /// The same, with the P4Info already parsed. The result has passed [`Compiled::verify`].
    pub fn from_json(json: &str, p4info: P4Info) -> Result<Self, Invalid> {
        let visible: FxHashSet<&str> = p4info.tables.iter().map(Object::name).collect();
        let program = bmv2::read_with(json, &|table| !visible.contains(table));
        let mut compiled = Self { program: program.map_err(|it| it.within("bmv2 JSON"))?, p4info };
        compiled.forget_the_unused();
        compiled.verify_p4info().map(|()| compiled)
    }

    /// p4c writes the P4Info before it removes what can never run, and gives a digest of a plain list
    /// another name there. bmv2 takes such a pair, and no controller can use those objects.
    fn forget_the_unused(&mut self) {
        let Self { program, p4info } = self;
        let described: FxHashSet<&str> = p4info.tables.iter().map(Object::name).collect();
        // One that only a controller could fill shows that the P4Info is another program's.
        let mut empty = program.tables.values().filter(|it| it.entries.is_empty());
        if empty.any(|it| !it.keys.is_empty() && !described.contains(&*it.name)) {
            return;
        }
        macro_rules! keep {
            ($($described:ident in $declared:ident),*) => {$(
                let names: FxHashSet<_> = program.$declared.values().map(|it| &*it.name).collect();
                p4info.$described.retain(|it| names.contains(it.name()));
            )*};
        }
        keep!(tables in tables, action_profiles in profiles, digests in digests);
        keep!(counters in counters, direct_counters in counters);
        keep!(meters in meters, direct_meters in meters);
        let tables: FxHashSet<u32> = p4info.tables.iter().map(Object::id).collect();
        for profile in &mut p4info.action_profiles {
            profile.table_ids.retain(|id| tables.contains(id));
        }
    }

    /// Verifies the program, and that the P4Info describes it.
    pub fn verify(&self) -> Result<(), Invalid> {
        verify(&self.program).and_then(|()| self.verify_p4info())
    }

    fn verify_p4info(&self) -> Result<(), Invalid> {
        verify::agreement(self).map_err(|error| error.within("P4Info"))
    }
}
