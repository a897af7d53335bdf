//! A Composition, whose chains and wires may use only the names that it links.

use std::collections::{BTreeMap, BTreeSet};

use p4weave_api::{
    CompositionSpec, Fault, Locate, MemoryBlocks, NameOr, ObjectRef, Operator, each, refuse,
    suggest,
};
use p4weave_model::{
    Alias, Composition, LinkOptions, Linked, Memory, ObjectKey, Step, TargetProfile, Wire,
};

pub fn composition(id: &ObjectRef, spec: &CompositionSpec) -> Result<Composition, Fault> {
    let names = Names(programs(id, spec)?);
    let mut chains = BTreeMap::new();
    for (name, steps) in &spec.chains {
        let steps = each(name, steps, |step| names.step(step)).at("chains")?;
        chains.insert(name.as_str().into(), steps);
    }
    if let Some(name) = spec.default_chain.as_ref().filter(|name| !spec.chains.contains_key(*name))
    {
        let hint = suggest::hint(name, spec.chains.keys().map(String::as_str));
        refuse!(at "defaultChain", "there is no chain `{name}`{hint}");
    }
    let optimizations = spec.optimizations.clone().unwrap_or_default();
    Ok(Composition {
        name: id.name.to_string(),
        required: each("required", &spec.required, |name| names.alias(name))?,
        chains,
        default_chain: spec.default_chain.as_deref().map(Into::into),
        wires: each("wires", &spec.wires, |wire| {
            Ok(Wire { from: names.end(&wire.from).at("from")?, to: names.end(&wire.to).at("to")? })
        })?,
        options: LinkOptions {
            parser_sharing: optimizations.parser_sharing.unwrap_or(true),
            fusion: optimizations.fusion.unwrap_or(true),
            table_sharing: optimizations.table_sharing.unwrap_or(true),
            sharing_factor: sharing_factor(spec).at("sharing")?,
            profile: spec.profile.as_ref().map(profile).transpose().at("profile")?,
        },
        programs: names.0,
    })
}

fn sharing_factor(spec: &CompositionSpec) -> Result<u32, Fault> {
    let factor = spec.sharing.as_ref().and_then(|sharing| sharing.factor).unwrap_or(1.0);
    if !(0.0..=1.0).contains(&factor) {
        refuse!(at "factor", "{factor} is not between 0 and 1");
    }
    Ok((factor * 1000.0).round() as u32)
}

fn profile(given: &p4weave_api::TargetProfile) -> Result<TargetProfile, Fault> {
    let positive = |field: &'static str, given: Option<u32>, default: u32| {
        if given == Some(0) {
            refuse!(at field, "it must be at least 1");
        }
        Ok(given.unwrap_or(default))
    };
    let memory = |given: &Option<MemoryBlocks>, default: Memory| -> Result<Memory, Fault> {
        Ok(Memory {
            blocks: positive("blocks", given.as_ref().map(|it| it.blocks), default.blocks)?,
            depth: positive("depth", given.as_ref().map(|it| it.depth), default.depth)?,
            width: positive("width", given.as_ref().map(|it| it.width), default.width)?,
        })
    };
    let tofino = TargetProfile::default();
    Ok(TargetProfile {
        name: given.name.clone().unwrap_or(tofino.name),
        stages: positive("stages", given.stages, tofino.stages)?,
        tables_per_stage: positive(
            "tablesPerStage",
            given.tables_per_stage,
            tofino.tables_per_stage,
        )?,
        sram: memory(&given.sram, tofino.sram).at("sram")?,
        tcam: memory(&given.tcam, tofino.tcam).at("tcam")?,
        header_bits: positive("headerBits", given.header_bits, tofino.header_bits)?,
        parser_rows: positive("parserRows", given.parser_rows, tofino.parser_rows)?,
    })
}

fn programs(id: &ObjectRef, spec: &CompositionSpec) -> Result<BTreeMap<Alias, Linked>, Fault> {
    let mut programs = BTreeMap::new();
    each::<_, _, ()>("programs", &spec.programs, |entry| {
        let name = entry.local_name();
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
        if name.is_empty() || name.len() > 253 || !name.chars().all(is_allowed) {
            refuse!(at "as", "a program's name is made of letters, digits, `-`, `_` and `.`");
        }
        let namespace = entry.namespace.as_deref().unwrap_or(&id.namespace);
        let linked =
            Linked { program: ObjectKey::new(namespace, &entry.name), shared: entry.shared };
        if programs.insert(name.into(), linked).is_some() {
            refuse!("two programs are called `{name}`; rename one with `as`");
        }
        Ok(())
    })?;
    Ok(programs)
}

struct Names(BTreeMap<Alias, Linked>);

impl Names {
    fn alias(&self, name: &str) -> Result<Alias, Fault> {
        let Some((alias, _)) = self.0.get_key_value(name) else {
            let hint = suggest::hint(name, self.0.keys().map(Alias::as_str));
            refuse!("`{name}` is not among the Composition's programs{hint}");
        };
        Ok(alias.clone())
    }

    fn step(&self, step: &NameOr<Operator>) -> Result<Step<Alias>, Fault> {
        let branches = |field, names: &[String]| {
            if names.len() < 2 || names.iter().collect::<BTreeSet<_>>().len() < names.len() {
                refuse!(at field, "list two or more different programs");
            }
            each(field, names, |name| self.alias(name))
        };
        match step {
            NameOr::Name(name) => self.alias(name).map(Step::Run),
            NameOr::Object(Operator { parallel: Some(names), copy: None }) => {
                branches("parallel", names).map(Step::Parallel)
            }
            NameOr::Object(Operator { parallel: None, copy: Some(names) }) => {
                branches("copy", names).map(Step::Copy)
            }
            NameOr::Object(_) => refuse!("give either `parallel` or `copy`"),
        }
    }

    fn end(&self, text: &str) -> Result<(Alias, String), Fault> {
        let Some((program, field)) = text.rsplit_once('.') else {
            refuse!("expected program.name, found {text:?}");
        };
        Ok((self.alias(program)?, field.to_owned()))
    }
}
