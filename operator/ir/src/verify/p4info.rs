//! Whether a P4Info describes a program. bmv2 finds out only at the first write, and may abort.

use p4weave_p4runtime::config::{self, Object};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Result, inside};
use crate::*;

pub fn agreement(Compiled { program, p4info }: &Compiled) -> Result {
    let mut ids = FxHashSet::default();
    let mut declare = |kind: &str, prefix: config::p4_ids::Prefix, object: &dyn Object| {
        let (id, name) = (object.id(), object.name());
        ensure!(
            id >> 24 == prefix as u32,
            "the {kind} `{name}` has the id {id:#x} of another kind"
        );
        ensure!(ids.insert(id), "the id {id:#x} of the {kind} `{name}` is used twice");
        Ok(())
    };
    macro_rules! present {
        ($($kind:literal $prefix:ident $described:ident $declared:ident;)*) => {$(
            let mut names: FxHashSet<&str> = program.$declared.values().map(|it| &*it.name).collect();
            for object in &p4info.$described {
                declare($kind, config::p4_ids::Prefix::$prefix, object)?;
                let name = object.name();
                ensure!(names.remove(name), "the program has no {} `{name}`, or not two", $kind);
            }
        )*};
    }
    present! {
        "table" Table tables tables;
        "action profile" ActionProfile action_profiles profiles;
        "counter" Counter counters counters;
        "direct counter" DirectCounter direct_counters counters;
        "meter" Meter meters meters;
        "direct meter" DirectMeter direct_meters meters;
        "digest" Digest digests digests;
    }
    for action in &p4info.actions {
        declare("action", config::p4_ids::Prefix::Action, action)?;
    }

    known_kinds(p4info)?;

    let counters = program.counters.values().map(|it| match it.cells {
        CounterCells::Indexed(size) => (&*it.name, size),
        CounterCells::Direct(_) => (&*it.name, 0),
    });
    sizes(counters, p4info.counters.iter().map(|it| (it.name(), it.size)))?;
    let meters = program.meters.values().map(|it| match it.cells {
        MeterCells::Indexed(size) => (&*it.name, size),
        MeterCells::Direct { .. } => (&*it.name, 0),
    });
    sizes(meters, p4info.meters.iter().map(|it| (it.name(), it.size)))?;

    let tables: FxHashMap<_, _> = program.tables.values().map(|it| (&*it.name, it)).collect();
    let actions: FxHashMap<_, _> = p4info.actions.iter().map(|it| (it.id(), it)).collect();
    for described in &p4info.tables {
        let declared = tables[described.name()];
        inside("table", described.name(), table(program, declared, described, &actions))?;
    }
    Ok(())
}

/// bmv2 refuses a whole pipeline for one unit, match type or scope that it does not know.
fn known_kinds(p4info: &config::P4Info) -> Result {
    use config::match_field::{Match, MatchType};
    macro_rules! units {
        ($($list:ident in $spec:ident),*) => {$(
            for it in &p4info.$list {
                let has_unit = it.spec.as_ref().is_some_and(|it| is_given::<config::$spec::Unit>(it.unit));
                ensure!(has_unit, "`{}` has no unit", it.name());
            }
        )*};
    }
    units!(counters in counter_spec, direct_counters in counter_spec);
    units!(meters in meter_spec, direct_meters in meter_spec);
    for table in &p4info.tables {
        let is_known = |field: &config::MatchField| matches!(field.r#match, Some(Match::MatchType(it)) if is_given::<MatchType>(it));
        let name = table.name();
        ensure!(table.match_fields.iter().all(is_known), "`{name}` has an unknown match type");
        let mut scopes =
            table.action_refs.iter().map(|it| config::action_ref::Scope::try_from(it.scope));
        ensure!(scopes.all(|it| it.is_ok()), "`{name}` has an action of an unknown scope");
    }
    Ok(())
}

/// Whether a number is a member of an enum other than its `UNSPECIFIED`.
fn is_given<E: TryFrom<i32>>(number: i32) -> bool {
    number != 0 && E::try_from(number).is_ok()
}

fn sizes<'a>(
    declared: impl Iterator<Item = (&'a str, u32)>,
    mut described: impl Iterator<Item = (&'a str, i64)>,
) -> Result {
    let declared: FxHashMap<_, _> = declared.collect();
    described.try_for_each(|(name, size)| {
        ensure!(
            size == i64::from(declared[name]),
            "the program does not give `{name}` {size} cells"
        );
        Ok(())
    })
}

fn table(
    program: &Program,
    table: &Table,
    described: &config::Table,
    actions: &FxHashMap<u32, &config::Action>,
) -> Result {
    let keys = table.keys.len();
    ensure!(described.match_fields.len() == keys, "the program gives it {keys} keys");
    let indirect = described.implementation_id != 0;
    ensure!(indirect == table.profile.is_some(), "the program disagrees on its action profile");
    for config::ActionRef { id, .. } in &described.action_refs {
        let action = actions.get(id).ok_or_else(|| Invalid::new(format!("no action {id:#x}")))?;
        let mut declared = table.actions.iter().map(|&action| &program.actions[action]);
        let (name, params) = (action.name(), action.params.len());
        ensure!(
            declared.any(|it| it.name == name && it.params.len() == params),
            "the program gives it no action `{name}` with {params} parameters"
        );
    }
    Ok(())
}
