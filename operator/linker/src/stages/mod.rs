//! Estimates how a pipeline would lie on the stages of a hardware target. The vendor's compiler has
//! the last word.

mod memory;
mod order;

use std::collections::{BTreeMap, BTreeSet};

use p4weave_ir::visit::Walk;
use p4weave_ir::*;
use p4weave_model::TargetProfile;
use p4weave_p4runtime::config::Object;
use serde::{Deserialize, Serialize};

use self::memory::Stages;
pub(crate) use self::memory::{rows_in_a_stage, widest_key};
use crate::analysis::Usage;
use crate::interface::{HostTable, Interface};
use crate::tenant::qualify;
use crate::{LinkError, MemberName};

/// Where a pipeline's tables would be.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Mapping {
    pub profile: String,
    /// Always true: it is here for those who read the report.
    pub estimate: bool,
    pub stages: u32,
    /// The bits of the fields that ingress or egress touches.
    pub container_bits: u32,
    pub parser_rows: u32,
    pub tables: Vec<Placed>,
    /// What the target has too little of. Empty if the pipeline fits.
    pub shortages: Vec<Shortage>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Placed {
    pub table: String,
    /// Several, if the table is too large or too wide for one stage.
    pub parts: Vec<Part>,
}

/// Some of a table's entries, or some of the bits of their keys, in one stage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Part {
    /// Counted from 0.
    pub stage: u32,
    pub entries: u32,
    pub key_bits: u32,
    pub sram_blocks: u32,
    pub tcam_blocks: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shortage {
    pub resource: String,
    pub needed: u64,
    pub available: u64,
    /// Who uses it, and how much, the most first.
    pub users: Vec<(String, u64)>,
}

impl std::fmt::Display for Shortage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let users: Vec<_> =
            self.users.iter().take(8).map(|(user, used)| format!("{user} {used}")).collect();
        write!(
            f,
            "it needs {} {} and has {} (used by {})",
            self.needed,
            self.resource,
            self.available,
            users.join(", ")
        )
    }
}

/// A host table's size on hardware, where bmv2's would take every stage.
pub(crate) fn hardware_size(table: HostTable) -> u32 {
    table.capacity().min(if table == HostTable::Steer { 4096 } else { 512 })
}

/// Gives the host's tables their sizes for hardware.
pub(crate) fn shrink_host(Compiled { program, p4info }: &mut Compiled) {
    for info in &mut p4info.tables {
        let Some(host) = HostTable::with_id(info.id()) else { continue };
        info.size = hardware_size(host).into();
        let tables = program.tables.values_mut().filter(|table| table.name == host.name());
        tables.for_each(|table| table.size = hardware_size(host));
    }
}

/// The stages that a program would take alone.
pub(crate) fn count(program: &mut Program, profile: &TargetProfile) -> u32 {
    let mut stages = Stages::new(profile);
    order::place(program, &|table| table.size, &mut stages);
    stages.used()
}

pub(crate) fn map(
    Compiled { program, p4info }: &mut Compiled,
    interface: &Interface,
    profile: &TargetProfile,
) -> Mapping {
    let hosts: BTreeMap<_, _> = p4info
        .tables
        .iter()
        .filter_map(|t| Some((t.name(), HostTable::with_id(t.id())?)))
        .collect();
    let size =
        |table: &Table| hosts.get(&table.name[..]).map_or(table.size, |&host| hardware_size(host));
    let mut stages = Stages::new(profile);
    order::place(program, &size, &mut stages);

    let mut usage = Usage::of(&mut program.actions);
    program.tables.walk(&mut usage);
    [&mut program.ingress, &mut program.egress].into_iter().for_each(|c| c.nodes.walk(&mut usage));
    let touched: BTreeSet<_> = usage.reads.iter().chain(usage.writes.keys()).collect();
    let fields = touched
        .into_iter()
        .map(|&field| &program.fields[field])
        .filter(|f| f.header != Standard::HEADER);
    let bits: Vec<_> =
        fields.map(|f| (&program.headers[f.header].name[..], f.width.into())).collect();
    let rows: Vec<_> = program
        .parser
        .states
        .values()
        .map(|s| (&s.name[..], s.transitions.len().max(1) as u64))
        .collect();
    let blocks = |count: fn(&Part) -> u32| -> Vec<(&str, u64)> {
        stages
            .placed
            .iter()
            .map(|it| (&it.table[..], it.parts.iter().map(|p| u64::from(count(p))).sum()))
            .collect()
    };
    let total = |uses: &[(&str, u64)]| uses.iter().map(|(_, used)| used).sum::<u64>();
    let in_all = |blocks: u32| u64::from(blocks) * u64::from(profile.stages);
    let mut shortages = Vec::new();
    for (resource, uses, available) in [
        ("TCAM blocks", &blocks(|part| part.tcam_blocks), in_all(profile.tcam.blocks)),
        ("SRAM blocks", &blocks(|part| part.sram_blocks), in_all(profile.sram.blocks)),
        ("bits of header containers", &bits, profile.header_bits.into()),
        ("parser rows", &rows, profile.parser_rows.into()),
    ] {
        if total(uses) > available {
            let users = by_owner(interface, uses.iter().copied());
            shortages.push(Shortage {
                resource: resource.into(),
                needed: total(uses),
                available,
                users,
            });
        }
    }
    if stages.used() > profile.stages {
        let occupied = stages
            .placed
            .iter()
            .flat_map(|it| it.parts.iter().map(|p| (owner(interface, &it.table), p.stage)));
        let occupied: BTreeSet<_> = occupied.collect();
        let users = ranked(occupied.into_iter().map(|(owner, _)| (owner, 1)));
        let (needed, available) = (stages.used().into(), profile.stages.into());
        shortages.push(Shortage { resource: "stages".into(), needed, available, users });
    }
    Mapping {
        profile: profile.name.clone(),
        estimate: true,
        stages: stages.used(),
        container_bits: total(&bits).min(u32::MAX.into()) as u32,
        parser_rows: total(&rows) as u32,
        shortages,
        tables: stages.placed,
    }
}

/// The member under whose name an object stands, or else the host.
fn owner<'a>(interface: &'a Interface, object: &str) -> &'a str {
    let mut names = interface.members.keys().map(MemberName::as_str);
    let other = if object.starts_with("host.shared.") { "shared tables" } else { "the host" };
    names.find(|name| object.starts_with(&qualify(name, ""))).unwrap_or(other)
}

fn by_owner<'a>(
    interface: &Interface,
    uses: impl Iterator<Item = (&'a str, u64)>,
) -> Vec<(String, u64)> {
    ranked(uses.map(|(object, used)| (owner(interface, object), used)))
}

fn ranked<'a>(uses: impl Iterator<Item = (&'a str, u64)>) -> Vec<(String, u64)> {
    let mut totals = BTreeMap::<_, u64>::new();
    uses.filter(|(_, used)| *used > 0)
        .for_each(|(owner, used)| *totals.entry(owner).or_default() += used);
    let mut totals: Vec<_> =
        totals.into_iter().map(|(owner, used)| (owner.to_owned(), used)).collect();
    totals.sort_by_key(|&(_, used)| std::cmp::Reverse(used));
    totals
}

impl Mapping {
    pub(crate) fn check(&self) -> Result<(), LinkError> {
        if self.shortages.is_empty() {
            return Ok(());
        }
        let causes: Vec<_> = self.shortages.iter().map(Shortage::to_string).collect();
        Err(LinkError::DoesNotFit { profile: self.profile.clone(), cause: causes.join("; ") })
    }
}
