//! From a switch's composition to the members, chains and wires of its pipeline.

use std::cell::OnceCell;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use p4weave_linker::MemberName;
use p4weave_model::{Alias, Code, Config, Digest, ObjectKey, OrdMap, Run, Step, Switch};

use crate::pipelines::digest_of;
use crate::site::Needs;
use crate::{Blueprint, Instance, Site, Versioned, Versions};

/// Ends the state key of a member that a shadow's copies run. Its registers start as a copy of
/// those under the rest of the key, and then go their own way.
pub const APART: &str = "#shadow";

pub(super) fn compose(
    switch: &Arc<Switch>,
    programs: &OrdMap<ObjectKey, Versioned>,
    needs: &Needs,
) -> Site {
    let mut blueprint =
        Blueprint { cpu_port: switch.cpu_port, features: needs.features, ..<_>::default() };
    blueprint.features.shadow &= switch.cpu_port.is_some();
    let (mut members, mut twins) = (BTreeMap::new(), BTreeMap::new());
    let composition = switch.composition.clone().unwrap_or_default();
    for (alias, linked) in &composition.programs {
        let (key, Some(program)) = (&linked.program, programs.get(&linked.program)) else {
            continue;
        };
        // A wire is no table entry, so only a member of another name can be wired another way.
        let wires = composition.wires.iter().filter(|it| it.from.0 == *alias || it.to.0 == *alias);
        let wires: Vec<_> = wires.collect();
        let mut add = |version: Digest, code: &Code, apart: bool| {
            let mark = digest_of(&(key, version, &wires, apart));
            let name = MemberName::from(format!("{alias}@{}", mark.short()));
            let state = format!("{alias}={key}{}", if apart { APART } else { "" });
            let instance = Instance { program: key.clone(), version, code: code.digest(), state };
            blueprint.members.insert(name.clone(), instance);
            name
        };
        let (version, code) = (program.versions.first, &program.program.code);
        let second =
            program.iter().nth(1).map(|(it, code, _)| add(it, code, needs.shadowed.contains(key)));
        members.insert(alias.clone(), Versions { first: add(version, code, false), second });
        if switch.cpu_port.is_some() && has_state(code) && needs.shadowed.iter().any(|it| it != key)
        {
            twins.insert(alias.clone(), add(version, code, true));
        }
    }
    for wire in &composition.wires {
        let ends = |(alias, field): &(Alias, String)| -> Vec<_> {
            let names =
                members.get(alias).into_iter().flat_map(Versions::iter).chain(twins.get(alias));
            names.map(|name| (name.clone(), field.clone())).collect()
        };
        for from in ends(&wire.from) {
            blueprint.wires.extend(ends(&wire.to).into_iter().map(|to| [from.clone(), to]));
        }
    }
    blueprint.options = composition.options.clone();
    if switch.target == p4weave_model::Target::Tofino {
        blueprint.options.profile.get_or_insert_default();
    }
    let (switch, shadowed) = (switch.clone(), needs.shadowed.clone());
    let mut site = Site { switch, blueprint: Arc::new(blueprint), members, shadowed, twins };
    let default = composition.default_chain.iter().filter_map(|name| composition.chains.get(name));
    let chains = chains(default.chain(composition.chains.values()).collect(), &site);
    Arc::make_mut(&mut site.blueprint).chains = chains;
    site
}

fn has_state(code: &Code) -> bool {
    let program = &code.compiled().program;
    program.registers.len() + program.counters.len() + program.meters.len() + program.digests.len()
        > 0
}

/// The orders that routes run on each composition's switches, the commonest first. They are counted
/// for a whole composition, so that its switches still share one pipeline; and only when needed.
#[derive(Default)]
pub(super) struct Habits(OnceCell<BTreeMap<String, Vec<Vec<Step<Alias>>>>>);

impl Habits {
    const LIMIT: usize = 16;

    pub fn teach(&self, site: &mut Site, config: &Config) {
        let all = self.0.get_or_init(|| Self::count(config));
        let orders = site.switch.composition.as_ref().and_then(|it| all.get(&it.name));
        let mut habits = chains(orders.into_iter().flatten().collect(), site);
        habits.retain(|habit| !site.blueprint.chains.contains(habit));
        Arc::make_mut(&mut site.blueprint).habits = habits;
    }

    fn count(config: &Config) -> BTreeMap<String, Vec<Vec<Step<Alias>>>> {
        let mut counts = BTreeMap::<_, usize>::new();
        for route in config.routes.values() {
            for hop in &route.path {
                let composition =
                    config.switches.get(&hop.switch).and_then(|it| it.composition.as_ref());
                if let (Some(composition), Run::Programs(own)) = (composition, &hop.run) {
                    let required =
                        if route.tenant.is_some() { &composition.required[..] } else { &[] };
                    *counts.entry((&composition.name, required, own)).or_default() += 1;
                }
            }
        }
        let mut counts: Vec<_> = counts.into_iter().collect();
        counts.sort_by_key(|&(_, count)| Reverse(count));
        let mut all = BTreeMap::<_, Vec<_>>::new();
        for ((name, required, own), _) in counts {
            let order = required.iter().chain(own.iter().filter(|alias| !required.contains(alias)));
            let orders = all.entry(name.clone()).or_default();
            orders.extend(
                (orders.len() < Self::LIMIT).then(|| order.cloned().map(Step::Run).collect()),
            );
        }
        all
    }
}

/// The orders in a site's members, and then each again through every second version.
fn chains(named: Vec<&Vec<Step<Alias>>>, site: &Site) -> Vec<Vec<Step<MemberName>>> {
    let seconds =
        site.members.values().filter_map(|it| site.blueprint.members.get(it.second.as_ref()?));
    let trials: BTreeSet<_> = seconds.map(|it| &it.program).chain(&site.shadowed).collect();
    let mut chains = Vec::new();
    for trial in std::iter::once(None).chain(trials.into_iter().map(Some)) {
        let name = |alias: &Alias| site.member(alias, trial).cloned().ok_or(());
        for chain in &named {
            let steps = chain.iter().map(|step| step.try_map(name)).collect::<Result<Vec<_>, _>>();
            let fresh = steps.ok().filter(|steps| !steps.is_empty() && !chains.contains(steps));
            chains.extend(fresh);
        }
    }
    chains
}
