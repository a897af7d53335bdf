//! Actions, and the graphs of ingress and egress.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Index, Json, Reader, Result, block, each, width};
use crate::*;

/// A node of a pipeline, as it is declared.
#[derive(Clone, Copy)]
enum Declared<'j> {
    Table(TableId, &'j Json<'j>),
    Conditional(&'j Json<'j>),
    /// An action without parameters, and the name of the next node.
    Call(&'j Json<'j>, &'j Json<'j>),
}

/// Gives each node its id when it is first referred to.
#[derive(Default)]
struct Labels<'j> {
    ids: FxHashMap<&'j str, NodeId>,
    names: Vec<&'j str>,
}

impl<'j> Labels<'j> {
    fn node(&mut self, name: &'j Json<'j>) -> Result<Option<NodeId>> {
        if name.is_null() {
            return Ok(None);
        }
        let name = name.text()?;
        Ok(Some(*self.ids.entry(name).or_insert_with(|| {
            self.names.push(name);
            NodeId::new(self.names.len() - 1)
        })))
    }
}

impl<'j> Reader<'j> {
    pub(super) fn pipelines(
        &mut self,
        root: &'j Json<'j>,
        hidden: &dyn Fn(&str) -> bool,
    ) -> Result<()> {
        let deparser = block(root, "deparsers", "deparser")?;
        ensure!(deparser.get("primitives").items().is_empty(), "a deparser may only emit headers");
        let pipelines = [block(root, "pipelines", "ingress")?, block(root, "pipelines", "egress")?];
        let mut actions = Index::default();
        each(root, "actions", |_, json| actions.add(json.number_of("id")?, json))?;

        let (mut nodes, mut called, mut listed) =
            (Index::default(), FxHashSet::default(), FxHashSet::default());
        let mut tables = Vec::new();
        for pipeline in pipelines {
            let mut call = |id: u32, next| {
                called.insert(id);
                actions.get(id).map(|action| Declared::Call(action, next))
            };
            each(pipeline, "conditionals", |name, it| nodes.add(name, Declared::Conditional(it)))?;
            each(pipeline, "action_calls", |name, json| {
                nodes.add(name, call(json.number_of("action_id")?, json.get("next_node"))?)
            })?;
            each(pipeline, "tables", |name, json| {
                // p4c wraps straight-line code in a table that can only run its default.
                if let Some(id) = only_action(json).filter(|_| hidden(name)) {
                    let next = json.get("next_tables").get(actions.get(id)?.text_of("name")?);
                    return nodes.add(name, call(id, next)?);
                }
                listed.extend(json.get("action_ids").items().iter().flat_map(Json::number));
                tables.push(json);
                nodes.add(name, Declared::Table(TableId::new(tables.len() - 1), json))
            })?;
            each(pipeline, "action_profiles", |name, json| self.profile(name, json))?;
        }
        each(root, "actions", |name, json| {
            let id = json.number_of("id")?;
            if called.contains(&id) && !listed.contains(&id) {
                return Ok(());
            }
            let params = json.get("runtime_data").items().iter().map(|param| {
                Ok(Param {
                    name: param.text_of("name")?.into(),
                    width: width(param.get("bitwidth"))?,
                })
            });
            let params = params.collect::<Result<_>>()?;
            let action = Action { name: name.into(), params, body: self.body(json)? };
            self.actions.add(id, self.program.actions.push(action))
        })?;
        for json in tables {
            let name = json.text_of("name")?;
            let table =
                self.table(name, json).map_err(|it| it.within(format!("table `{name}`")))?;
            self.tables.add(name, self.program.tables.push(table))?;
        }
        self.program.ingress = self.control(pipelines[0], &nodes)?;
        self.program.egress = self.control(pipelines[1], &nodes)?;
        Ok(())
    }

    fn control(
        &mut self,
        json: &'j Json<'j>,
        nodes: &Index<&'j str, Declared<'j>>,
    ) -> Result<Control> {
        let mut labels = Labels::default();
        let mut control = Control { entry: labels.node(json.get("init_table"))?, ..<_>::default() };
        while let Some(&name) = labels.names.get(control.nodes.len()) {
            let node = self.node(nodes.get(name)?, &mut labels);
            control.nodes.push(node.map_err(|error| error.within(format!("node `{name}`")))?);
        }
        Ok(control)
    }

    fn node(&mut self, declared: Declared<'j>, labels: &mut Labels<'j>) -> Result<Node> {
        Ok(match declared {
            Declared::Call(action, next) => {
                Node::Run { body: self.body(action)?, next: labels.node(next)? }
            }
            Declared::Conditional(json) => Node::Branch {
                condition: self.value(json.get("expression"))?,
                then: labels.node(json.get("true_next"))?,
                otherwise: labels.node(json.get("false_next"))?,
            },
            Declared::Table(table, json) => {
                Node::Apply { table, next: self.next(&self.program.tables[table], json, labels)? }
            }
        })
    }

    fn next(&self, table: &Table, json: &'j Json<'j>, labels: &mut Labels<'j>) -> Result<Next> {
        let next = json.get("next_tables");
        if matches!(next, Json::Object(members) if members.iter().any(|it| it.0 == "__HIT__")) {
            let (hit, miss) = (labels.node(next.get("__HIT__"))?, next.get("__MISS__"));
            return Ok(Next::Hit { hit, miss: labels.node(miss)? });
        }
        self.spend(table.actions.len().pow(2) / 64)?;
        let cases = table.actions.iter().map(|&it| next.get(&self.program.actions[it].name));
        let cases = cases.map(|name| labels.node(name)).collect::<Result<Vec<_>>>()?;
        let default = table.default.as_ref().map(|call| call.action);
        let none = match table.actions.iter().position(|&action| Some(action) == default) {
            Some(position) => cases[position],
            None => labels.node(json.get("base_default_next"))?,
        };
        let same = cases.iter().all(|&case| case == none);
        Ok(if same { Next::Always(none) } else { Next::Action { cases, none } })
    }
}

/// The action of a table that has no keys, and nothing to count or pass to it.
fn only_action(table: &Json) -> Option<u32> {
    let default = table.get("default_entry");
    let plain = [table.get("key"), table.get("entries"), default.get("action_data")]
        .iter()
        .all(|list| list.items().is_empty())
        && !table.get("with_counters").is_true()
        && table.get("direct_meters").is_null()
        && table.get("next_tables").get("__MISS__").is_null();
    default.get("action_id").number().ok().filter(|_| plain)
}
