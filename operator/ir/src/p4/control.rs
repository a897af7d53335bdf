//! Prints a control: its actions, its tables and its `apply` block.

use cranelift_entity::EntitySet;
use indexmap::IndexMap;
use num_traits::Zero;
use p4weave_p4runtime::config::{self, match_field};

use super::expr::{Scope, literal};
use super::names::{Names, quoted};
use super::source::{Source, annotations, described};
use super::structure::{Edge, Item, structure};
use super::{Architecture, Out, commas, stmt};
use crate::*;

/// The actions of one control that share a name. p4c allows a name only one declaration, so where
/// their bodies differ, each table says which of them it means by an argument.
struct Variants {
    identifier: String,
    params: Vec<(String, u32)>,
    bodies: Vec<String>,
}

pub struct Printer<'a> {
    source: &'a Source<'a>,
    control: &'a Control,
    arch: &'a mut dyn Architecture,
    names: Names,
    actions: IndexMap<&'a str, Variants>,
    /// Which body each table's actions have.
    variants: IndexMap<(TableId, ActionId), usize>,
    guarded: EntitySet<NodeId>,
    /// The actions that stand for nodes with loops, which p4c gets right nowhere else.
    loops: IndexMap<NodeId, String>,
}

pub fn tables(control: &Control) -> impl Iterator<Item = TableId> {
    control.order().into_iter().filter_map(|node| match control.nodes[node] {
        Node::Apply { table, .. } => Some(table),
        _ => None,
    })
}

/// Declares the actions that do nothing, which ingress and egress may both have, and returns their
/// identifiers by name.
pub fn idle_actions<'a>(
    source: &mut Source<'a>,
    arch: &dyn Architecture,
    out: &mut Out,
) -> IndexMap<&'a str, String> {
    let program = source.program;
    let mut idle = IndexMap::new();
    for (id, table) in &program.tables {
        let is_plain = arch.action_prologue(source, id).is_empty();
        for action in table.actions.iter().map(|&action| &program.actions[action]) {
            *idle.entry(&action.name[..]).or_insert(true) &=
                is_plain && action.body.is_empty() && action.params.is_empty();
        }
    }
    let declare = |(name, _): (&'a str, _)| {
        if name == "NoAction" {
            return (name, name.into());
        }
        let identifier = source.names.fresh(name);
        out.gap();
        out.line(annotations(name, &source.info.actions));
        out.line(format_args!("action {identifier}() {{}}"));
        (name, identifier)
    };
    idle.into_iter().filter(|(_, is_idle)| *is_idle).map(declare).collect()
}

/// A control's declarations and its `apply` block's statements, for one level inside `out`.
pub fn print<'a>(
    source: &'a Source<'a>,
    idle: &IndexMap<&'a str, String>,
    arch: &'a mut dyn Architecture,
    control: &'a Control,
    out: &Out,
) -> (Out, Out) {
    let structure = structure(control);
    let mut printer = Printer {
        source,
        control,
        arch,
        names: source.names.clone(),
        actions: IndexMap::new(),
        variants: IndexMap::new(),
        guarded: structure.guarded,
        loops: IndexMap::new(),
    };
    let (mut declarations, mut apply) = (out.inner(), out.inner().inner());
    tables(control).for_each(|table| printer.collect_actions(table, idle, &apply));
    let mut resources =
        |table| (table, printer.arch.table_resources(source, table, &mut declarations));
    let resources: Vec<_> = tables(control).map(&mut resources).collect();
    for (name, action) in printer.actions.iter().filter(|(name, _)| !idle.contains_key(*name)) {
        printer.action(name, action, &mut declarations);
    }
    control.order().into_iter().for_each(|node| printer.declare_loop(node, &mut declarations));
    resources.iter().for_each(|(table, own)| printer.table(*table, own, &mut declarations));
    apply.lines(printer.guarded.iter().map(|node| format!("bool to_{node} = false;")));
    printer.items(&structure.body, &mut apply);
    (declarations, apply)
}

/// `@id` for one of a list of keys or parameters, unless they are simply numbered from 1.
fn odd_id(ids: impl Iterator<Item = u32> + Clone, position: usize) -> String {
    let is_odd = ids.clone().zip(1..).any(|(id, plain)| id != plain);
    ids.clone().nth(position).filter(|_| is_odd).map(|id| format!(" @id({id})")).unwrap_or_default()
}

impl<'a> Printer<'a> {
    fn collect_actions(&mut self, table: TableId, idle: &IndexMap<&'a str, String>, level: &Out) {
        let source = self.source;
        for &id in &source.program.tables[table].actions {
            let action = &source.program.actions[id];
            let variants = self.actions.entry(&action.name).or_insert_with(|| {
                let known = idle.get(&action.name[..]).cloned();
                let identifier = known.unwrap_or_else(|| self.names.fresh(&action.name));
                let mut names =
                    if action.params.is_empty() { Names::new() } else { source.names.clone() };
                let params =
                    action.params.iter().map(|param| (names.fresh(&param.name), param.width));
                Variants { identifier, params: params.collect(), bodies: Vec::new() }
            });
            let mut body = Out { text: String::new(), depth: level.depth };
            body.lines(self.arch.action_prologue(source, table));
            stmt::body(
                &Scope { source, params: &variants.params },
                self.arch,
                &action.body,
                &mut body,
            );
            let known = variants.bodies.iter().position(|known| *known == body.text);
            self.variants.insert((table, id), known.unwrap_or(variants.bodies.len()));
            variants.bodies.extend(known.is_none().then_some(body.text));
        }
    }

    fn action(&self, name: &str, action: &Variants, out: &mut Out) {
        let info = described(name, &self.source.info.actions);
        let own = self.source.program.actions.values().find(|action| action.name == name);
        let params = action.params.iter().enumerate().map(|(position, (identifier, width))| {
            let name = own.and_then(|own| own.params.get(position)).map(|param| &param.name);
            let name = name
                .filter(|name| *name != identifier)
                .map(|name| format!("@name({})", quoted(name)));
            let id = odd_id(info.iter().flat_map(|info| &info.params).map(|p| p.id), position);
            format!("{}{id} bit<{width}> {identifier}", name.unwrap_or_default())
                .trim_start()
                .into()
        });
        let variant = (action.bodies.len() > 1).then(|| "in bit<16> variant".to_owned());
        out.gap();
        out.line(annotations(name, &self.source.info.actions));
        let head =
            format!("action {}({})", action.identifier, commas(variant.into_iter().chain(params)));
        out.block(head, |out| match &action.bodies[..] {
            [only] => out.text += only,
            bodies => (0..).zip(bodies).for_each(|(variant, body)| {
                let indented = body.lines().map(|line| format!("    {line}\n"));
                out.block(format_args!("if (variant == {variant})"), |out| {
                    out.text.extend(indented)
                });
            }),
        });
    }

    fn declare_loop(&mut self, node: NodeId, out: &mut Out) {
        let Node::Run { body, .. } = &self.control.nodes[node] else { return };
        if body.iter().any(Stmt::has_loop) {
            let (name, scope) =
                (self.names.fresh("repeat"), Scope { source: self.source, params: &[] });
            out.gap();
            out.block(format_args!("@hidden action {name}()"), |out| {
                stmt::body(&scope, self.arch, body, out)
            });
            self.loops.insert(node, name);
        }
    }

    /// An action with its arguments; with none, as `actions` lists it.
    fn call(&self, table: TableId, action: ActionId, args: &[BigUint]) -> String {
        let variants = &self.actions[&self.source.program.actions[action].name[..]];
        let variant =
            (variants.bodies.len() > 1).then(|| self.variants[&(table, action)].to_string());
        let args = args
            .iter()
            .zip(&variants.params)
            .map(|(arg, (_, width))| literal(&arg.clone().into(), *width));
        format!("{}({})", variants.identifier, commas(variant.into_iter().chain(args)))
    }

    fn table(&self, id: TableId, resources: &[String], out: &mut Out) {
        let source = self.source;
        let table = &source.program.tables[id];
        let info = described(&table.name, &source.info.tables);
        out.gap();
        out.line(
            annotations(&table.name, &source.info.tables)
                + if info.is_some() { "" } else { " @hidden" },
        );
        out.block(format_args!("table {}", source.tables[id]), |out| {
            let selector = table
                .profile
                .and_then(|profile| source.program.profiles[profile].selector.as_ref());
            let selectors = selector.iter().flat_map(|selector| &selector.inputs).filter_map(
                |input| match input {
                    HashInput::Field(field) => {
                        Some(format!("{}: selector;", source.fields[*field]))
                    }
                    _ => None,
                },
            );
            let keys: Vec<_> = (0..table.keys.len())
                .map(|at| self.key(table, at, info))
                .chain(selectors)
                .collect();
            if !keys.is_empty() {
                out.block("key =", |out| out.lines(keys));
            }
            let listed = table.actions.iter().map(|&action| self.call(id, action, &[]));
            out.block("actions =", |out| {
                out.lines(listed.map(|call| call.replace("()", "") + ";"))
            });
            if let Some(Call { action, args }) = &table.default {
                let constant = if table.const_default { "const " } else { "" };
                out.line(format_args!(
                    "{constant}default_action = {};",
                    self.call(id, *action, args)
                ));
            }
            self.entries(id, out);
            out.lines(resources);
            out.line(format_args!("size = {};", table.size));
        });
    }

    fn key(&self, table: &Table, position: usize, info: Option<&config::Table>) -> String {
        let (key, source) = (&table.keys[position], self.source);
        let id =
            odd_id(info.iter().flat_map(|info| &info.match_fields).map(|key| key.id), position);
        let info = info.and_then(|info| info.match_fields.get(position));
        let optional = Some(match_field::Match::MatchType(match_field::MatchType::Optional.into()));
        let kind = match key.kind {
            _ if source.standard && info.is_some_and(|info| info.r#match == optional) => "optional",
            MatchKind::Exact => "exact",
            MatchKind::Lpm => "lpm",
            MatchKind::Ternary => "ternary",
            MatchKind::Range => "range",
        };
        let (scope, width) = (Scope { source, params: &[] }, source.program.key_width(key));
        let mut value = match key.source {
            KeySource::Valid(header) => scope.truth(&Expr::Valid(header)),
            KeySource::Field(field) => scope.bits(&field.into(), width),
        };
        if let (Some(mask), KeySource::Field(_)) = (&key.mask, key.source) {
            value = format!("{value} & {}", literal(&mask.clone().into(), width));
        }
        format!("{value}: {kind} @name({}){id};", quoted(&key.name))
    }

    fn entries(&self, id: TableId, out: &mut Out) {
        let table = &self.source.program.tables[id];
        let mut entries: Vec<_> = table.entries.iter().collect();
        entries.sort_by_key(|entry| entry.priority);
        let line = |entry: &&Entry| {
            let patterns = entry.matches.iter().zip(&table.keys).map(|(pattern, key)| {
                let width = self.source.program.key_width(key);
                let number = |value: &BigUint| match key.source {
                    KeySource::Valid(_) => (!value.is_zero()).to_string(),
                    KeySource::Field(_) => literal(&value.clone().into(), width),
                };
                match pattern {
                    Match::Exact(value) => number(value),
                    Match::Range { low, high } => format!("{} .. {}", number(low), number(high)),
                    Match::Ternary(masked) => pattern_of(masked, width, number),
                    Match::Lpm { value, length } => {
                        let mask = Masked::exact(0u8, *length).mask << (width - length);
                        pattern_of(&Masked { value: value & &mask, mask }, width, number)
                    }
                }
            });
            format!(
                "({}): {};",
                commas(patterns),
                self.call(id, entry.call.action, &entry.call.args)
            )
        };
        if !entries.is_empty() {
            out.block("const entries =", |out| out.lines(entries.iter().map(line)));
        }
    }

    fn items(&mut self, items: &[Item], out: &mut Out) {
        for item in items {
            match item {
                Item::Node(node, arms) => self.node(*node, arms, out),
                Item::Toward(node) if self.guarded.contains(*node) => {
                    out.line(format_args!("to_{node} = true;"))
                }
                Item::Toward(_) => {}
                Item::Guarded(node, body) => {
                    out.block(format_args!("if (to_{node})"), |out| self.items(body, out))
                }
                Item::Return => out.line("return;"),
            }
        }
    }

    fn is_empty(&self, items: &[Item]) -> bool {
        items.iter().all(|item| matches!(item, Item::Toward(node) if !self.guarded.contains(*node)))
    }

    fn node(&mut self, node: NodeId, arms: &[(Edge, Vec<Item>)], out: &mut Out) {
        let source = self.source;
        let scope = Scope { source, params: &[] };
        let (test, opposite) = match &self.control.nodes[node] {
            _ if self.loops.contains_key(&node) => {
                return out.line(format_args!("{}();", self.loops[&node]));
            }
            Node::Run { body, .. } => return stmt::body(&scope, self.arch, body, out),
            Node::Branch { .. } if arms.is_empty() => return,
            Node::Branch { condition, .. } => (
                scope.condition(condition),
                scope.condition(&condition.clone().unary(UnaryOp::Not)),
            ),
            Node::Apply { table, next } => {
                let apply = format!("{}.apply()", source.tables[*table]);
                match next {
                    _ if arms.is_empty() => return out.line(apply + ";"),
                    Next::Action { cases, none } => {
                        return self.switch(*table, cases, *none, arms, out);
                    }
                    _ => (format!("{apply}.hit"), format!("{apply}.miss")),
                }
            }
        };
        let [(_, then), (_, otherwise)] = arms else { return };
        let (test, then, otherwise) =
            if self.is_empty(then) { (opposite, otherwise, then) } else { (test, then, otherwise) };
        out.block(format_args!("if ({test})"), |out| self.items(then, out));
        if !self.is_empty(otherwise) {
            out.chain("else", |out| self.items(otherwise, out));
        }
    }

    fn switch(
        &mut self,
        table: TableId,
        cases: &[Edge],
        none: Edge,
        arms: &[(Edge, Vec<Item>)],
        out: &mut Out,
    ) {
        let program = self.source.program;
        out.block(
            format_args!("switch ({}.apply().action_run)", self.source.tables[table]),
            |out| {
                for (edge, body) in arms.iter().filter(|(edge, _)| *edge != none) {
                    let actions = program.tables[table]
                        .actions
                        .iter()
                        .zip(cases)
                        .filter(|(_, case)| *case == edge);
                    let labels = actions.map(|(&action, _)| {
                        &self.actions[&program.actions[action].name[..]].identifier
                    });
                    let labels: Vec<_> = labels.map(|label| format!("{label}:")).collect();
                    out.block(labels.join(" "), |out| self.items(body, out));
                }
                for (_, body) in arms.iter().filter(|(edge, _)| *edge == none) {
                    out.block("default:", |out| self.items(body, out));
                }
            },
        );
    }
}

pub fn pattern_of(masked: &Masked, width: u32, number: impl Fn(&BigUint) -> String) -> String {
    match masked.mask.count_ones() {
        0 => "_".into(),
        ones if ones == u64::from(width) => number(&masked.value),
        _ => format!("{} &&& {}", number(&masked.value), number(&masked.mask)),
    }
}
