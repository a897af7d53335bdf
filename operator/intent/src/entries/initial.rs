//! The entries that a program's source declares without `const`.
//!
//! bmv2 lets nobody write to a table whose JSON has entries. So these are taken out of the program
//! and written like any others, which a manifest or a controller may then override.

use p4weave_api as api;
use p4weave_ir::{self as ir, Compiled, MatchKind};
use p4weave_p4runtime::config::Object;
use p4weave_p4runtime::content::Content;

use super::table::Tables;

pub fn take_initial(compiled: &mut Compiled) -> Content {
    let Compiled { program, p4info } = compiled;
    let mut tables = Tables::new(p4info);
    let mut content = Content::new();
    for table in program.tables.values_mut().filter(|table| !table.entries.is_empty()) {
        if !p4info.tables.iter().any(|info| info.name() == table.name && !info.is_const_table) {
            continue;
        }
        // Of two with one key, the first wins on bmv2, so it is added last.
        let written = table.entries.iter().rev().map(|entry| {
            tables.items(&as_written(table, entry, &program.actions[entry.call.action]))
        });
        // What P4Runtime cannot express stays in the program.
        if let Ok(items) = written.collect::<Result<Vec<_>, _>>() {
            content.extend(items.into_iter().flatten());
            table.entries.clear();
        }
    }
    content
}

fn as_written(table: &ir::Table, entry: &ir::Entry, action: &ir::Action) -> api::Entry {
    let matches = table.keys.iter().zip(&entry.matches).map(|(key, values)| {
        let text = match values {
            ir::Match::Exact(value) => format!("{value:#x}"),
            ir::Match::Lpm { value, length } => format!("{value:#x}/{length}"),
            ir::Match::Ternary(m) => format!("{:#x}&&&{:#x}", &m.value & &m.mask, m.mask),
            ir::Match::Range { low, high } => format!("{low:#x}..{high:#x}"),
        };
        (key.name.clone(), text.into())
    });
    let params = action.params.iter().zip(&entry.call.args);
    // In the program the lowest priority wins, and over P4Runtime the highest.
    let lowest = table.entries.iter().map(|other| other.priority).max().unwrap_or(0);
    let overlaps = |key: &ir::Key| matches!(key.kind, MatchKind::Ternary | MatchKind::Range);
    let priority = (lowest - entry.priority).saturating_add(1).cast_signed();
    api::Entry {
        table: table.name.clone(),
        matches: matches.collect(),
        priority: table.keys.iter().any(overlaps).then_some(priority),
        action: Some(action.name.clone()),
        params: params
            .map(|(param, value)| (param.name.clone(), format!("{value:#x}").into()))
            .collect(),
        ..api::Entry::default()
    }
}
