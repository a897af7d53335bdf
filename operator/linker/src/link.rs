//! The steps of a link, in order.

use std::collections::BTreeMap;

use p4weave_ir::Compiled;
use p4weave_model::Step;

use crate::analysis::Effect;
use crate::fusion::Fusion;
use crate::host::{Guest, Host, Needs};
use crate::interface::schedule::Schedule;
use crate::interface::{Interface, MemberInterface, RegisterInfo};
use crate::sharing::Sharing;
use crate::table_sharing::TableSharing;
use crate::tenant::{Tenant, position};
use crate::{Features, LinkError, MemberReport, Pipeline, Report, Request, Size};
use crate::{p4info, parallel, splitting, stages, wires};

/// The most cells, and the most bits, that one command reads or writes. Hardware reaches only one
/// cell of an array in a pass.
const BATCH_CELLS: u32 = 32;
const BATCH_BITS: u32 = 8192;

/// Links the members of a request into one pipeline.
pub fn link(request: &Request) -> Result<Pipeline, LinkError> {
    weave(request).map_err(|error| match error {
        LinkError::Internal(_) => blame(request).unwrap_or(error),
        error => error,
    })
}

/// Finds a member that makes a malformed pipeline even alone, as one at the edge of a limit can, so
/// that the others need not wait for it.
fn blame(request: &Request) -> Option<LinkError> {
    request.members.iter().find_map(|member| {
        let (members, options) = (vec![member.clone()], request.options.clone());
        match weave(&Request { members, options, cpu_port: request.cpu_port, ..Request::default() })
        {
            Err(LinkError::Internal(cause)) => {
                Some(LinkError::Unlinkable { member: member.name.clone(), cause })
            }
            _ => None,
        }
    })
}

fn weave(request: &Request) -> Result<Pipeline, LinkError> {
    let mut tenants = tenants(request)?;
    let chains = chains(request, &tenants)?;
    let inputs = wires::resolve(&request.wires, &tenants)?;
    let neighbours = chains.iter().flat_map(|chain| {
        let members: Vec<_> = chain.iter().flat_map(Step::programs).copied().collect();
        members.windows(2).map(|pair| (pair[0], pair[1])).collect::<Vec<_>>()
    });
    let mut sharing =
        Sharing::new(&mut tenants, request.options.parser_sharing, &neighbours.collect::<Vec<_>>());

    let fusion = Fusion {
        tenants: &tenants,
        sharing: &sharing,
        enabled: request.options.fusion,
        chains: &chains,
    };
    let mut schedule = fusion.schedule(&inputs);
    let placements: Vec<_> = (0..tenants.len()).map(|tenant| fusion.placement(tenant)).collect();
    let tables = TableSharing::new(&tenants, &placements, &chains, &request.options, &mut schedule);
    let chains = request
        .chains
        .iter()
        .map(|chain| fusion.report(&schedule, chain))
        .collect::<Result<_, _>>()?;
    let needs = needs(&fusion, &schedule);
    let mut interface = interface(request, &tenants, schedule);

    let mut host = Host::new(&interface, needs);
    sharing.declare(&mut host.program, &tenants);
    let mut guests = Vec::new();
    for (tenant, placement) in tenants.iter().zip(placements) {
        let (slot, shared) =
            (interface.schedule.slot(tenant.name())?, sharing.headers_of(tenant.index()));
        let mut guest = host.admit(tenant, slot, placement, shared);
        guest.alternative = tables.alternatives.contains(&tenant.index());
        guests.push(guest);
    }
    wires::connect(&mut host, &mut guests, &inputs);
    assemble(&mut host, &mut guests, &sharing);
    let Host { program, declared, .. } = host;
    let p4info = p4info::describe(&program, &declared, &guests, &mut interface);
    let mut compiled = Compiled { program, p4info };
    let shared_tables = tables.merge(&guests, &mut compiled, &mut interface, &request.options);
    let split = |profile| splitting::split(&mut compiled, &mut interface, profile);
    let split_tables = request.options.profile.as_ref().map(split).unwrap_or_default();
    p4weave_ir::verify(&compiled.program)
        .map_err(|fault| LinkError::Internal(fault.to_string()))?;

    let profile = request.options.profile.clone().unwrap_or_default();
    let mapping = stages::map(&mut compiled, &interface, &profile);
    if request.options.profile.is_some() {
        mapping.check()?;
        stages::shrink_host(&mut compiled);
    }
    let describe = |tenant: &mut Tenant<'_>| MemberReport {
        name: tenant.name().clone(),
        size: Size {
            stages: stages::count(&mut tenant.program, &profile),
            ..Size::of(&tenant.member.code.compiled().program)
        },
        not_shared: sharing.refusal(tenant.index()).map(String::from),
    };
    let programs: Vec<_> = tenants.iter_mut().map(describe).collect();
    let before = programs.iter().map(|program| program.size).sum();
    let after = Size { stages: mapping.stages, ..Size::of(&compiled.program) };
    let report = Report { before, after, programs, chains, shared_tables, split_tables, mapping };
    Ok(Pipeline { compiled, interface, report, is_for_hardware: request.options.profile.is_some() })
}

fn tenants(request: &Request) -> Result<Vec<Tenant<'_>>, LinkError> {
    let mut tenants = Vec::new();
    for (number, member) in (1..).zip(&request.members) {
        if position(&tenants, &member.name).is_ok() {
            return Err(LinkError::DuplicateMember(member.name.clone()));
        }
        tenants.push(Tenant::new(member, member.code.compiled(), number));
    }
    Ok(tenants)
}

/// The chains over the tenants' positions, with each parallel step checked and in joining order.
fn chains(request: &Request, tenants: &[Tenant<'_>]) -> Result<Vec<Vec<Step<usize>>>, LinkError> {
    let resolve = |step: &Step<_>| match step.try_map(|name| position(tenants, name))? {
        Step::Parallel(branches) => {
            let branches: Vec<_> = branches.into_iter().map(|branch| &tenants[branch]).collect();
            parallel::check(&branches)
                .map(Step::Parallel)
                .map_err(|e| with_lines(&branches).unwrap_or(e))
        }
        step => Ok(step),
    };
    request.chains.iter().map(|chain| chain.iter().map(resolve).collect()).collect()
}

/// The fault of a parallel step, found again in programs that know their source lines.
fn with_lines(branches: &[&Tenant<'_>]) -> Option<LinkError> {
    let again =
        branches.iter().map(|t| Tenant::new(t.member, t.member.code.with_lines(), t.number));
    parallel::check(&again.collect::<Vec<_>>().iter().collect::<Vec<_>>()).err()
}

fn needs(fusion: &Fusion<'_>, schedule: &Schedule) -> Needs {
    let any = |test: fn(&Tenant<'_>) -> bool| fusion.tenants.iter().any(test);
    Needs {
        tasks: schedule.slots.values().map(|slot| slot.bits.len() as u32).sum(),
        dialects: fusion.sharing.dialects(),
        speculated: fusion.speculated().map(|tenant| fusion.sharing.dialect(tenant)),
        truncates: any(|tenant| tenant.traits.all.does(Effect::Truncate)),
        measures: any(|tenant| tenant.traits.measures),
        clones_in_ingress: any(|tenant| tenant.traits.clones_in_ingress()),
        punts: any(|tenant| tenant.member.code.interface().cpu_port.is_some()),
    }
}

/// The interface, but for its members' ids.
fn interface(request: &Request, tenants: &[Tenant<'_>], schedule: Schedule) -> Interface {
    let features = Features {
        shadow: request.features.shadow && request.cpu_port.is_some(),
        ..request.features
    };
    let member = |tenant: &Tenant<'_>| MemberInterface {
        name: tenant.name().clone(),
        number: tenant.number,
        ids: BTreeMap::new(),
        seats: BTreeMap::new(),
        splits: BTreeMap::new(),
        held: tenant.traits.all.writes_registers && !tenant.member.code.interface().decline_hold,
        group_tables: Vec::new(),
        session_tables: Vec::new(),
    };
    Interface {
        digest: request.digest(),
        cpu_port: request.cpu_port,
        features,
        forks: features.shadow
            || request.chains.iter().flatten().any(|step| matches!(step, Step::Copy(_))),
        members: tenants.iter().map(|tenant| (tenant.name().clone(), member(tenant))).collect(),
        schedule,
        registers: registers(
            tenants,
            if request.options.profile.is_some() { 1 } else { BATCH_CELLS },
        ),
    }
}

/// One array for each state key, name and shape.
fn registers(tenants: &[Tenant<'_>], most_cells: u32) -> Vec<RegisterInfo> {
    let mut users = BTreeMap::<_, Vec<_>>::new();
    for tenant in tenants {
        for register in tenant.program.registers.values() {
            let key = (&tenant.member.state, &register.name, register.width, register.size);
            users.entry(key).or_default().push(tenant.name().clone());
        }
    }
    let widest = users.keys().map(|key| key.2).max().unwrap_or(1).max(1);
    let info =
        |(number, ((state, name, width, size), members)): (_, ((&String, &String, _, _), _))| {
            let batch = (BATCH_BITS / widest).clamp(1, most_cells).min(size);
            RegisterInfo {
                state: state.clone(),
                name: name.clone(),
                width,
                size,
                members,
                number,
                batch,
            }
        };
    (0..).zip(users).map(info).collect()
}

fn assemble(host: &mut Host<'_>, guests: &mut [Guest<'_>], sharing: &Sharing) {
    let mut emits = sharing.emits(|tenant, header| guests[tenant].renaming.linked_header(header));
    let mut private = Vec::new();
    for guest in guests.iter_mut().filter(|guest| sharing.refusal(guest.tenant.index()).is_some()) {
        private.push(host.admit_parser(guest));
        emits.extend(&guest.rest.emits);
    }
    let dialect = host.dialect_field();
    let programs = sharing.write(&mut host.program, &private, dialect);
    host.assemble(guests, programs, emits);
}
