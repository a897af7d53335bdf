//! The independent check of a plan. It knows nothing of routes or compositions: it follows tags
//! through the layouts as a packet would, and counts entries as a switch would.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use p4weave_linker::interface::{HostTable, Tag};
use p4weave_model::{ObjectId, SwitchName};
use p4weave_p4runtime::content::{Content, Setting};

use crate::render::count_entries;
use crate::{Bank, FlowId, Group, Layout, Ledger, Part, Pipelines, Problem, Rendering};

/// bmv2 has 4,096 groups and sessions, and two pipelines' stand side by side during a swap.
const MAX_REPLICATORS: usize = 2000;
/// One program's part of those, and of bmv2's 4,096 nodes: a node is a group's ports for one instance.
const PROGRAM_REPLICATORS: usize = 512;
const PROGRAM_NODES: usize = 1024;

/// A problem, with the object at fault if one alone is.
type Finding = (Option<ObjectId>, Problem);

/// Checks one group, given the ledger before it began and after it has flipped.
pub(crate) fn check(
    before: &Ledger,
    after: &Ledger,
    group: &Group,
    cache: &Pipelines,
) -> Vec<Finding> {
    let mut findings = Vec::new();
    let mut renderings = BTreeMap::new();
    let switches =
        group.installs.keys().chain(group.flips.keys()).chain(group.changes.sites.keys());
    for layout in
        switches.collect::<BTreeSet<_>>().into_iter().filter_map(|it| after.layouts().get(it))
    {
        match Rendering::new(layout, Bank::default(), cache) {
            Ok(rendering) => {
                let found =
                    capacity(&rendering, before.layouts().get(&layout.name), group).into_iter();
                findings.extend(found.map(|(id, problem)| (id, problem.at(&layout.name))));
                renderings.insert(&layout.name, rendering);
            }
            Err(error) => findings.push((None, Problem::from(error).at(&layout.name))),
        }
    }
    for (id, flow) in group.changes.present_flows() {
        let owned = |tag| {
            before.live().flow(id).is_some_and(|it| it.paths.iter().any(|path| path.tag == tag))
        };
        let tags = flow.paths.iter().map(|path| path.tag);
        let reused = tags.filter(|&tag| before.is_reserved(tag) && !owned(tag));
        let reused = reused.map(|tag| Err(Problem::TagReused(tag)));
        let steering = flow.legs().map(|(tag, switch, _)| (switch, Part::Steering(tag)));
        let rules =
            flow.entrances.iter().map(|it| (&it.switch, Part::Classifier(it.selector.clone())));
        let rendered = steering.chain(rules).map(|(switch, part)| match renderings.get(switch) {
            Some(it) => it.try_items(&part).map(drop).map_err(|it| Problem::from(it).at(switch)),
            None => Ok(()),
        });
        let walks = flow.entrances.iter().map(|it| walk(after, id, &it.switch, it.verdict.tag));
        if let Err(problem) = reused.chain(rendered).chain(walks).collect::<Result<(), _>>() {
            findings.push((Option::from(id.clone()).map(ObjectId::Route), problem));
        }
    }
    findings
}

/// Follows a tag for as long as the rules, not a program, choose the port.
fn walk(ledger: &Ledger, flow: &FlowId, start: &SwitchName, mut tag: Tag) -> Result<(), Problem> {
    let (mut switch, mut seen) = (start, Vec::new());
    let mut dead_end = Problem::NoWayOut.at(start);
    loop {
        let Some(layout) = ledger.layouts().get(switch) else { return Err(dead_end) };
        let Some((owner, leg)) = layout.steering(tag) else { return Err(dead_end) };
        let here = |problem| Problem::AtHop {
            hop: seen.len(),
            switch: switch.clone(),
            problem: Box::new(problem),
        };
        if seen.contains(&(switch, tag)) {
            return Err(here(Problem::Loop));
        } else if owner != flow && *owner != FlowId::Unclaimed {
            return Err(here(Problem::TagReused(tag)));
        }
        let link = leg.fixed.and_then(|port| Some((port, layout.fittings.links.get(&port)?)));
        let Some((port, end)) = link else {
            return match leg.next_link {
                Some(port) => Err(here(Problem::WrongLink(port, switch.clone()))),
                None if leg.fixed.is_none() && leg.steps.is_empty() => Err(here(Problem::NoWayOut)),
                None => Ok(()),
            };
        };
        dead_end = here(Problem::BlackHole { port, peer: end.switch.clone() });
        if !ledger
            .layouts()
            .get(&end.switch)
            .is_some_and(|it| it.fittings.links.contains_key(&end.port))
        {
            return Err(dead_end);
        }
        seen.push((switch, tag));
        tag = leg.off_path.filter(|_| leg.next_link != Some(port)).unwrap_or(tag);
        switch = &end.switch;
    }
}

fn capacity(rendering: &Rendering, before: Option<&Layout>, group: &Group) -> Vec<Finding> {
    let Layout { name, fittings, classifier, steering, .. } = &rendering.layout;
    let mut findings = Vec::new();
    let mut count = |culprit: Option<ObjectId>, table: &str, size: u64, entries: usize| {
        if entries as u64 > size {
            findings.push((culprit, Problem::Overfull { table: table.to_owned(), size, entries }));
        }
    };
    for (table, entries) in
        [(HostTable::Classify, classifier.len()), (HostTable::Steer, steering.len())]
    {
        let size = rendering.table_size(table.id()).unwrap_or(table.capacity() as usize);
        count(None, table.name(), size as u64, entries);
    }
    if !group.changes.is_structural() {
        return findings;
    }
    let mut greedy = Vec::new();
    // What fitted this very pipeline before need not be counted again.
    let before = before.filter(|before| before.fittings.blueprint == fittings.blueprint);
    for (member, instance) in &fittings.blueprint.members {
        let counted = before.and_then(|it| it.fittings.entries.get(member)?.last());
        let newest = fittings.entries.get(member).and_then(|layers| layers.last());
        let newest = newest.filter(|newest| !counted.is_some_and(|it| Arc::ptr_eq(it, newest)));
        let (Some(entries), Some(code)) = (newest, fittings.codes.get(&instance.code)) else {
            continue;
        };
        let entries = entries.on(name);
        greedy.extend(is_greedy(&entries).then(|| ObjectId::Program(instance.program.clone())));
        let counts = count_entries(entries.keys());
        for table in &code.compiled().p4info.tables {
            let Some(preamble) = &table.preamble else { continue };
            let culprit = Some(ObjectId::Program(instance.program.clone()));
            let entries = counts.get(&preamble.id).copied().unwrap_or(0);
            let linked = rendering.pipeline.interface.member(member).ok();
            let share = linked.and_then(|it| it.share_of(it.linked_id(preamble.id)?));
            count(
                culprit,
                &preamble.name,
                share.map_or(table.size.unsigned_abs(), u64::from),
                entries,
            );
        }
    }
    let problem = || Problem::TooManyReplicas { groups: PROGRAM_REPLICATORS, nodes: PROGRAM_NODES };
    findings.extend(greedy.iter().map(|program| (Some(program.clone()), problem())));
    if greedy.is_empty() && fittings.replicators(name).len() > MAX_REPLICATORS {
        findings.push((None, Problem::TooManyReplicators(MAX_REPLICATORS)));
    }
    findings
}

/// Whether a program would leave its neighbours too little of the switch's replication engine.
fn is_greedy(entries: &Content) -> bool {
    let nodes = |key| match entries.get(key) {
        Some(Setting::Multicast(replicas) | Setting::Session { replicas, .. }) => {
            BTreeSet::from_iter(replicas.iter().map(|replica| replica.instance)).len()
        }
        _ => 0,
    };
    entries.replicators().count() > PROGRAM_REPLICATORS
        || entries.replicators().map(nodes).sum::<usize>() > PROGRAM_NODES
}
