//! Makes one table, keyed by program, of compatible tables of members that never share a pass.
//!
//! Members that stand side by side in the pipeline, and that no chain fuses, form a *bay*: the host
//! runs at most one of them in a pass. Each member of a bay is merged in turn into those before it.
//! The pairs of tables that could merge are the vertices of a graph, two pairs conflict if they
//! have a table in common or would be met in opposite orders, and the heaviest independent set wins.

mod independent;
mod merge;

use std::collections::{BTreeMap, BTreeSet};

use p4weave_ir::*;
use p4weave_model::{LinkOptions, Step};
use p4weave_p4runtime::config::Object;

pub use self::independent::{Graph, IndependentSet};
use crate::host::Placement;
use crate::interface::schedule::{Schedule, Task};
use crate::interface::shared::Form;
use crate::tenant::Tenant;

/// Each table is weighed against no more than this many others, the nearest in size.
const PARTNERS: usize = 4;

#[derive(Default)]
pub(crate) struct TableSharing {
    /// The tables that become one, as tenants' positions and their own ids.
    groups: Vec<(Form, Vec<(usize, TableId)>)>,
    /// The tenants that the host may skip to only if it has not run the one before.
    pub(crate) alternatives: BTreeSet<usize>,
}

/// What tables must have in common to be merged.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Shape {
    in_egress: bool,
    form: Form,
    keys: Vec<(MatchKind, u32)>,
}

/// A table that may be shared, or several that already are.
struct Group {
    shape: Shape,
    size: u32,
    tables: Vec<(usize, TableId)>,
    /// The groups that some packet may meet after this one, as bits.
    later: BigUint,
}

impl Group {
    fn precedes(&self, other: usize) -> bool {
        self.later.bit(other as u64)
    }
}

impl TableSharing {
    /// Chooses what to merge, and takes from the schedule the fusions that this rules out.
    pub(crate) fn new(
        tenants: &[Tenant<'_>],
        placements: &[Placement],
        chains: &[Vec<Step<usize>>],
        options: &LinkOptions,
        schedule: &mut Schedule,
    ) -> Self {
        let mut sharing = Self::default();
        if !options.table_sharing || tenants.len() < 2 {
            return sharing;
        }
        for bay in bays(tenants, chains, schedule) {
            let mut groups = Vec::new();
            for &tenant in &bay {
                let first = groups.len();
                candidates(&tenants[tenant], placements[tenant], options, &mut groups);
                absorb(&mut groups, first);
            }
            groups.retain(|group| group.tables.len() > 1);
            let shares =
                |tenant: &usize| groups.iter().flat_map(|g| &g.tables).any(|t| t.0 == *tenant);
            let (Some(first), Some(last)) =
                (bay.iter().position(shares), bay.iter().rposition(shares))
            else {
                continue;
            };
            sharing.alternatives.extend(&bay[first + 1..=last]);
            let names: BTreeSet<_> = bay[first..=last].iter().map(|&t| tenants[t].name()).collect();
            for (_, slot) in schedule.slots.iter_mut().filter(|(name, _)| names.contains(name)) {
                slot.follows.retain(|earlier| !names.contains(earlier));
            }
            sharing.groups.extend(groups.into_iter().map(|group| (group.shape.form, group.tables)));
        }
        sharing
    }
}

fn bays(
    tenants: &[Tenant<'_>],
    chains: &[Vec<Step<usize>>],
    schedule: &Schedule,
) -> Vec<Vec<usize>> {
    let slot = |tenant: usize| &schedule.slots[tenants[tenant].name()];
    let runs =
        |chain: &[Step<usize>], tenant| chain.iter().any(|step| step.programs().contains(&tenant));
    let fused = |a: usize, b: usize| {
        slot(b).follows.contains(tenants[a].name())
            && chains.iter().any(|c| runs(c, a) && runs(c, b))
    };
    let tasks = (0..tenants.len())
        .flat_map(|t| slot(t).bits.iter().map(move |(&task, &bit)| (bit, (t, task))));
    let mut bays = vec![Vec::new()];
    for (tenant, task) in tasks.collect::<BTreeMap<_, _>>().into_values() {
        // A branch of a parallel step has tasks elsewhere in the pipeline too.
        let is_plain = task == Task::Run && slot(tenant).bits.len() == 1;
        if !is_plain || bays.last().is_some_and(|bay| bay.iter().any(|&other| fused(other, tenant)))
        {
            bays.push(Vec::new());
        }
        bays.last_mut().into_iter().for_each(|bay| bay.extend(is_plain.then_some(tenant)));
    }
    bays.retain(|bay| bay.len() > 1);
    bays
}

/// How a table's entries and default would be written in a shared table, if they can be.
fn form(tenant: &Tenant<'_>, id: TableId, next: &Next, options: &LinkOptions) -> Option<Form> {
    let (program, table) = (&tenant.program, &tenant.program.tables[id]);
    let info = &tenant.member.code.compiled().p4info;
    let info = info.tables.iter().find(|info| info.name() == table.name)?;
    let is_plain = info.direct_resource_ids.is_empty()
        && table.profile.is_none()
        && table.entries.is_empty()
        && !table.idle_timeout
        && !table.keys.is_empty()
        && table.keys.iter().all(|key| program.key_width(key) <= 1024);
    // A default that can be changed is an entry that matches all, and so counts as a hit.
    let tells_a_miss = matches!(next, Next::Hit { .. });
    if !is_plain || (tells_a_miss && !table.const_default) {
        return None;
    }
    match table.keys.iter().map(|key| key.kind).max()? {
        MatchKind::Exact if table.const_default => Some(Form::Exact),
        // Hardware would have to move the table to its scarce ternary memory.
        MatchKind::Exact if options.profile.is_some() => None,
        MatchKind::Exact | MatchKind::Lpm => Some(Form::Prefix),
        MatchKind::Ternary | MatchKind::Range => Some(Form::Ranked),
    }
}

/// Appends a group for each of a tenant's tables that could be shared.
fn candidates(
    tenant: &Tenant<'_>,
    placement: Placement,
    options: &LinkOptions,
    groups: &mut Vec<Group>,
) {
    let (program, first) = (&tenant.program, groups.len());
    for (control, is_egress) in [(&program.egress, true), (&program.ingress, false)] {
        // Where egress runs straight after ingress, all of its tables come later.
        let inline = (first..groups.len()).filter(|_| placement == Placement::Inline);
        let after = inline.fold(BigUint::ZERO, |bits, group| bits | BigUint::from(1u8) << group);
        let mut ahead = SecondaryMap::<NodeId, BigUint>::new();
        for id in control.order().into_iter().rev() {
            let successors = control.nodes[id].successors().into_iter().flatten();
            let mut later = successors.fold(after.clone(), |bits, next| bits | &ahead[next]);
            if let Node::Apply { table, next } = &control.nodes[id]
                && let Some(form) = form(tenant, *table, next, options)
            {
                let keys = program.tables[*table]
                    .keys
                    .iter()
                    .map(|key| (key.kind, program.key_width(key)));
                let mut keys: Vec<_> = keys.collect();
                keys.sort();
                let shape =
                    Shape { in_egress: is_egress && placement == Placement::Queued, form, keys };
                let (size, tables) = (program.tables[*table].size, vec![(tenant.index(), *table)]);
                groups.push(Group { shape, size, tables, later: later.clone() });
                later.set_bit(groups.len() as u64 - 1, true);
            }
            ahead[id] = later;
        }
    }
}

/// Merges the groups from `first` on, which are one tenant's, into those before them.
fn absorb(groups: &mut [Group], first: usize) {
    let mut pairs = Vec::new();
    for new in first..groups.len() {
        let fits =
            |&old: &usize| !groups[old].tables.is_empty() && groups[old].shape == groups[new].shape;
        let mut partners: Vec<_> = (0..first).filter(fits).collect();
        // Among equals, the one at the same place in its program is likely the same table.
        let place = |group: usize| groups[group].tables[0].1.index();
        partners.sort_by_key(|&old| {
            (groups[old].size.abs_diff(groups[new].size), place(old).abs_diff(place(new)))
        });
        pairs.extend(partners.into_iter().take(PARTNERS).map(|old| (old, new)));
    }
    let weight = |&(old, new): &(usize, usize)| {
        let width: u32 = groups[new].shape.keys.iter().map(|(_, width)| width).sum();
        u64::from(width) * u64::from(groups[old].size.min(groups[new].size)) + 1
    };
    let mut conflicts = Graph::new(pairs.iter().map(weight).collect());
    for (i, &(a, b)) in pairs.iter().enumerate() {
        for (j, &(c, d)) in pairs[..i].iter().enumerate() {
            let crosses = (groups[a].precedes(c) && groups[d].precedes(b))
                || (groups[c].precedes(a) && groups[b].precedes(d));
            if a == c || b == d || crosses {
                conflicts.connect(i, j);
            }
        }
    }
    for (old, new) in
        conflicts.heaviest_independent_set().vertices.into_iter().map(|pair| pairs[pair])
    {
        // Three pairs can make a cycle though no two of them do.
        if groups[old].precedes(new) || groups[new].precedes(old) {
            continue;
        }
        let later = &groups[old].later | &groups[new].later;
        let through = &later | BigUint::from(1u8) << old | BigUint::from(1u8) << new;
        for group in groups.iter_mut().filter(|group| group.precedes(old) || group.precedes(new)) {
            group.later |= &through;
        }
        let mut moved = std::mem::take(&mut groups[new].tables);
        groups[old].tables.append(&mut moved);
        groups[old].later = later;
    }
}
